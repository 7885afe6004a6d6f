#!/usr/bin/env bash
# Build the folder from which install.sh works without a network.
# Usage: build-wheels.sh FOLDER [RELEASE]
# With a RELEASE of Raspberry Pi OS, such as bookworm, it is for a 64-bit Pi, whatever this machine
# is. Without one it is for this machine's own processor and system.
set -euo pipefail

source=$(cd "$(dirname "$0")/.." && pwd)
python=${PYTHON:-/usr/bin/python3}
mkdir -p "${1:?Usage: build-wheels.sh FOLDER [RELEASE]}"
folder=$(cd "$1" && pwd) release=${2:-}
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
bin=$scratch/venv/bin wheels=$scratch/wheels
PATH=$PATH:/usr/sbin
# PortAudio and its libraries are the only packages that Raspberry Pi OS Lite lacks.
debs=(libportaudio2 libjack-jackd2-0 libopus0 libsamplerate0)

lacks() {
    echo "Building needs more packages; run: sudo apt-get install $*" >&2
    exit 2
}

for_this_machine() {
    "$bin/pip" wheel --quiet --prefer-binary --wheel-dir "$wheels" "$scratch"/erpscreen-*.tar.gz
    (cd "$wheels" && apt-get download -qq "${debs[@]}" 2>/dev/null) ||
        echo "Warning: PortAudio's packages could not be fetched; run apt-get update, and build again." >&2
}

for_a_pi() {
    local cache=$source/build/packages-$release headers=$scratch/headers
    local archives=$cache/var/cache/apt/archives
    if [ ! -e "$cache/complete" ]; then
        echo "Fetching the ARM packages of $release."
        mkdir -p "$cache"
        debootstrap --download-only --arch=arm64 --variant=minbase --include=libpython3-dev,libportaudio2 \
            "$release" "$cache" ${MIRROR:+"$MIRROR"} >"$scratch/log" 2>&1 || {
            echo "They could not be fetched ($(tail -n 1 "$scratch/log"));" \
                "check the network and the release's name." >&2
            exit 2
        }
        touch "$cache/complete"
    fi
    dpkg-deb -x "$archives"/libpython3.*-dev_*.deb "$headers"
    local version
    version=$(basename "$headers"/usr/include/python3.*) version=${version#python}
    local tag=cp${version/./} compiler=aarch64-linux-gnu-gcc

    CC=$compiler LDSHARED="$compiler -shared" _PYTHON_HOST_PLATFORM=linux-aarch64 \
        CFLAGS="-DNDEBUG -I$headers/usr/include/python$version -idirafter $headers/usr/include" \
        SETUPTOOLS_EXT_SUFFIX=.cpython-${tag#cp}-aarch64-linux-gnu.so \
        "$bin/pip" wheel --quiet --no-deps --no-cache-dir --wheel-dir "$scratch/own" "$scratch"/erpscreen-*.tar.gz
    "$bin/wheel" tags --remove --python-tag "$tag" --abi-tag "$tag" "$scratch"/own/*.whl >/dev/null

    local platforms=(--platform linux_aarch64 --platform manylinux2014_aarch64)
    for glibc in {17..36}; do platforms+=(--platform "manylinux_2_${glibc}_aarch64"); done
    "$bin/pip" download --quiet --dest "$wheels" --only-binary :all: --python-version "$version" \
        "${platforms[@]}" "$scratch"/own/*.whl
    for name in "${debs[@]}"; do cp "$archives/$name"_*.deb "$wheels"; done
}

"$python" -m venv "$scratch/venv" >/dev/null || lacks python3-venv
if [ -n "$release" ]; then
    { command -v aarch64-linux-gnu-gcc && command -v debootstrap; } >/dev/null ||
        lacks gcc-aarch64-linux-gnu libc6-dev-arm64-cross debootstrap debian-archive-keyring
else
    command -v cc >/dev/null || lacks build-essential python3-dev
fi
"$bin/pip" install --quiet build wheel
"$bin/python" -m build --sdist --outdir "$scratch" "$source" >/dev/null
if [ -n "$release" ]; then for_a_pi; else for_this_machine; fi

rm -f "$folder"/*.whl "$folder"/*.deb
cp "$wheels"/* "$folder"
find "$source/deploy" -maxdepth 1 -type f -exec cp -t "$folder" {} +
echo "Copy $folder to the device, and run there: sudo bash install.sh"
