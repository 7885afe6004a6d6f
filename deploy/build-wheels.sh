#!/usr/bin/env bash
# Build the folder from which install.sh works without a network.
# Run it on a connected machine with the same processor type and OS release as the device.
set -euo pipefail

source=$(cd "$(dirname "$0")/.." && pwd)
python=${PYTHON:-/usr/bin/python3}
mkdir -p "${1:?Usage: build-wheels.sh FOLDER}"
folder=$(cd "$1" && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

if ! "$python" -m venv "$scratch/venv" >/dev/null || ! command -v cc >/dev/null; then
    echo "Building needs more packages; run: sudo apt-get install build-essential python3-dev python3-venv" >&2
    exit 2
fi
"$scratch/venv/bin/pip" install --quiet build
"$scratch/venv/bin/python" -m build --sdist --outdir "$scratch" "$source" >/dev/null
"$scratch/venv/bin/pip" wheel --quiet --prefer-binary --wheel-dir "$scratch/wheels" "$scratch"/erpscreen-*.tar.gz
# PortAudio and its libraries are the only packages that Raspberry Pi OS Lite lacks.
(cd "$scratch/wheels" && apt-get download -qq libportaudio2 libjack-jackd2-0 libopus0 libsamplerate0 2>/dev/null) ||
    echo "Warning: PortAudio's packages could not be fetched; run apt-get update, and build again." >&2

rm -f "$folder"/*.whl "$folder"/*.deb
cp "$scratch"/wheels/* "$source"/deploy/* "$folder"
echo "Copy $folder to the device, and run there: sudo bash install.sh"
