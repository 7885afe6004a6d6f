#!/usr/bin/env bash
# Install or upgrade erpscreen on 64-bit Raspberry Pi OS or Debian. It is safe to run again, and
# never touches the data. Beside wheels from build-wheels.sh it needs no network.
set -euo pipefail
umask 022

here=$(cd "$(dirname "$0")" && pwd)
python=${PYTHON:-/usr/bin/python3}
prefix=/opt/erpscreen
data=/var/lib/erpscreen

fail() {
    echo "Error: $*" >&2
    exit 2
}

is_installed() {
    [ "$(dpkg-query -W -f '${db:Status-Status}' "$1" 2>/dev/null)" = installed ]
}

install_packages() {
    local missing=()
    for package in "$@"; do is_installed "$package" || missing+=("$package"); done
    if [ ${#missing[@]} -gt 0 ]; then
        apt-get update -qq
        apt-get install -y -qq --no-install-recommends "${missing[@]}"
    fi
}

# A 64-bit kernel under a 32-bit system is common on a Pi, so it is Python that is asked.
bits=$("$python" -c 'import struct; print(8 * struct.calcsize("P"))') || fail "Python 3 is missing; install python3."
[ "$bits" = 64 ] ||
    fail "This Python is $bits-bit, and ONNX Runtime exists only for 64; install the 64-bit Raspberry Pi OS."
"$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' ||
    fail "Python 3.11 or later is needed; install a newer OS."
[ "$(id -u)" = 0 ] || fail "This must run as root; put sudo before it."
has_systemd=$([ -d /run/systemd/system ] && echo yes || true)
if [ -n "$has_systemd" ] && systemctl -q is-active erpscreen && compgen -G "$data/visits/*/journal" >/dev/null; then
    fail "A visit is under way; run this again when it has ended."
fi

export DEBIAN_FRONTEND=noninteractive
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
wheels=$here
if compgen -G "$here/erpscreen-*.whl" >/dev/null; then
    debs=()
    for deb in "$here"/*.deb; do
        [ ! -e "$deb" ] || [ "$(dpkg-deb -f "$deb" Architecture)" = "$(dpkg --print-architecture)" ] ||
            fail "These files are for another processor than this $(dpkg --print-architecture); see docs/installer.md."
        if [ -e "$deb" ] && ! is_installed "$(dpkg-deb -f "$deb" Package)"; then debs+=("$deb"); fi
    done
    [ ${#debs[@]} = 0 ] || dpkg -i "${debs[@]}"
    install_packages python3-venv libportaudio2 alsa-utils avahi-daemon gpg
else
    install_packages python3-venv libportaudio2 alsa-utils avahi-daemon gpg build-essential python3-dev
    wheels=$scratch
    PYTHON=$python bash "$here/build-wheels.sh" "$wheels" >/dev/null
fi

id erpscreen >/dev/null 2>&1 || useradd --system --user-group --home-dir "$data" --shell /usr/sbin/nologin erpscreen
for group in dialout audio input; do
    groupadd --system --force "$group"
    usermod --append --groups "$group" erpscreen
done
install -d -m 700 -o erpscreen -g erpscreen "$data"

# Each release has its own environment, and is switched to only once its model is seen to run.
release=$prefix/$({
    "$python" -V
    cat "$wheels"/*.whl
} | sha256sum | cut -c1-12)
if [ ! -e "$release/complete" ]; then
    rm -rf "$release"
    "$python" -m venv "$release"
    if ! "$release/bin/pip" --isolated install --quiet --no-index --find-links "$wheels" erpscreen; then
        # shellcheck source=/dev/null
        codename=$(. /etc/os-release && echo "$VERSION_CODENAME") || true
        fail "The wheels do not fit this system; build them with: make wheels RELEASE=$codename"
    fi
    "$release/bin/erpscreen" model verify --data "$scratch" \
        "$release"/lib/*/site-packages/erpscreen_models/default.bundle
    sync
    touch "$release/complete"
fi
earlier=$(readlink "$prefix/current" || true)
ln -sfn "$release" "$prefix/next"
mv -T "$prefix/next" "$prefix/current"
if [ "$earlier" != "$release" ]; then
    find "$prefix" -mindepth 1 -maxdepth 1 -type d ! -path "$release" ! -path "${earlier:-none}" -exec rm -rf {} +
fi

install -D -m 755 "$here/erpscreen" /usr/local/bin/erpscreen
install -D -m 644 "$here/erpscreen.service" /etc/systemd/system/erpscreen.service
install -D -m 644 "$here/70-erpscreen.rules" /etc/udev/rules.d/70-erpscreen.rules
install -D -m 644 "$here/journald.conf" /etc/systemd/journald.conf.d/erpscreen.conf
install -D -m 644 "$here/avahi.xml" /etc/avahi/services/erpscreen.service
[ -e "$data/erpscreen.sqlite" ] || /usr/local/bin/erpscreen setup-code >/dev/null
systemctl --quiet enable erpscreen
if [ -n "$has_systemd" ]; then
    if systemctl -q is-active systemd-udevd; then # a container has none
        udevadm control --reload
        udevadm trigger --subsystem-match=tty --subsystem-match=usb-serial --subsystem-match=usb --action=change
    fi
    systemctl daemon-reload
    systemctl restart systemd-journald erpscreen
fi
sync

echo "erpscreen $(/usr/local/bin/erpscreen --version) is installed. Checking the equipment:"
status=0
/usr/local/bin/erpscreen doctor --strict --no-press || status=$?
case $status in
    0) echo "Every check passed." ;;
    1) echo "The device is NOT READY for a visit. Settings, Guided set-up on its page puts that right." ;;
    *) fail "The checks could not be run; the message above says why." ;;
esac
echo
/usr/local/bin/erpscreen address
[ ! -e "$data/setup-code" ] || echo "The set-up code is $(cat "$data/setup-code")"
