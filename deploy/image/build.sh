#!/usr/bin/env bash
# Build the card image and the update, as FOLDER/erpscreen.img.xz and FOLDER/erpscreen.raucb.
# Usage: build.sh FOLDER KEYS. Needs root. KEYS holds the key that signs updates, or gets a new one.
set -euo pipefail
umask 022
PATH=$PATH:/usr/sbin
here=$(cd "$(dirname "$0")" && pwd)
deploy=$(dirname "$here")
work=$(dirname "$deploy")/build/image
out=${1:?Usage: build.sh FOLDER KEYS} keys=${2:?Usage: build.sh FOLDER KEYS}
base=$work/base root=$work/root card=$work/card parts=$work/parts
python=${PYTHON:-/usr/bin/python3}

fail() {
    echo "Error: $*" >&2
    exit 2
}

check_this_machine() {
    local packages=(
        mmdebstrap debootstrap arch-test qemu-user-static binfmt-support gcc-aarch64-linux-gnu
        libc6-dev-arm64-cross python3-venv genimage dosfstools mtools u-boot-tools rauc
        squashfs-tools xz-utils openssl
    )
    dpkg -s "${packages[@]}" >/dev/null 2>&1 ||
        fail "Building needs more packages; run: sudo apt-get install ${packages[*]}"
    [ "$(id -u)" = 0 ] || fail "This must run as root; put sudo before it."
    arch-test arm64 >/dev/null ||
        fail "This machine cannot run ARM programs; run: sudo update-binfmts --enable qemu-aarch64"
}

make_keys() {
    mkdir -p "$keys"
    chmod 700 "$keys"
    openssl req -x509 -newkey rsa:3072 -nodes -days 36500 -subj "/CN=erpscreen updates" \
        -keyout "$keys/key.pem" -out "$keys/certificate.pem" 2>/dev/null
    echo "Made a key for updates in $keys. Keep it secret and safe: these boxes accept no other."
}

install_erpscreen() {
    local prefix=/opt/erpscreen/current
    local site=$prefix/lib/python3.11/site-packages platforms=(--platform linux_aarch64)
    for glibc in {17..36}; do platforms+=(--platform "manylinux_2_${glibc}_aarch64"); done
    "$deploy/build-wheels.sh" "$work/wheels" bookworm >/dev/null
    "$python" -m venv --clear "$work/venv"
    "$work/venv/bin/pip" install --quiet --no-index --no-deps --no-compile --target "$root$site" \
        --python-version 3.11 --platform manylinux2014_aarch64 "${platforms[@]}" "$work"/wheels/*.whl
    rm -r "${root:?}$site/bin"
    find "$root$site" -name direct_url.json -delete
    find "$root$site" -type d -name tests -prune -exec rm -r {} +
    mkdir "$root$prefix/bin"
    ln -s /usr/bin/python3 "$root$prefix/bin/python"
    echo "home = /usr/bin" >"$root$prefix/pyvenv.cfg"
    printf '#!%s\nfrom erpscreen.cli import main\nmain()\n' "$prefix/bin/python" >"$root$prefix/bin/erpscreen"
    chmod 755 "$root$prefix/bin/erpscreen"
    # The system is read-only, so Python could keep nothing that it compiled later.
    local compile=(-m compileall -q -j 0 --invalidation-mode unchecked-hash)
    if "$python" -V | grep -q ' 3\.11\.'; then
        "$python" "${compile[@]}" -s "$root" -p / "$root$site"
    else
        chroot "$root" python3 "${compile[@]}" "$site"
    fi
}

configure_system() {
    cp -r "$here/root/." "$root"
    install -D -m 755 "$deploy/erpscreen" "$root/usr/local/bin/erpscreen"
    install -m 644 "$deploy/erpscreen.service" "$root/etc/systemd/system"
    install -m 644 "$deploy/70-erpscreen.rules" "$root/etc/udev/rules.d"
    install -m 644 "$deploy/journald.conf" "$root/etc/systemd/journald.conf.d/erpscreen.conf"
    install -m 644 "$deploy/avahi.xml" "$root/etc/avahi/services/erpscreen.service"
    install -m 644 "$keys/certificate.pem" "$root/etc/rauc/keyring.pem"
    mkdir -p "$root"/{state,media,boot/card,var/lib/erpscreen}
    ln -s /state/dropbear "$root/etc/dropbear"
    ln -s /run/erpscreen/wifi.conf "$root/etc/wpa_supplicant/wpa_supplicant-wlan0.conf"
    # Nothing may be shared between boxes, or come from the machine that built them.
    : >"$root/etc/machine-id"
    : >"$root/etc/resolv.conf"
    ln -sf /etc/machine-id "$root/var/lib/dbus/machine-id"
    rm -f "$root/etc/apt/sources.list"
    find "$root"/var/{log,cache} -type f -delete
    touch "$root/usr/lib/clock-epoch"
    chroot "$root" systemd-sysusers
    chroot "$root" systemctl --quiet enable systemd-networkd erpscreen{,-helper,-self-check,-ssh}
    chroot "$root" systemctl --quiet enable erpscreen-helper.socket
    chroot "$root" systemctl --quiet mask getty.target getty@ serial-getty@ systemd-{logind,firstboot} \
        systemd-networkd-wait-online wpa_supplicant alsa-{restore,state} e2scrub_reap \
        {dpkg-db-backup,e2scrub_all}.timer
}

make_partitions() {
    local megabytes
    megabytes=$(du -sm "$root" | cut -f1)
    mke2fs -q -t ext4 -O ^has_journal -m 0 -L system -d "$root" "$parts/system.img" $((megabytes * 11 / 10))M
    mke2fs -q -t ext4 -L state "$parts/state.img" 32M
    truncate -s 32M "$parts/data.img"

    cp "$here"/card/* "$base"/unpacked/usr/lib/raspi-firmware/{start4*.elf,fixup4*.dat} "$card"
    cp "$base"/unpacked/usr/lib/u-boot/rpi_arm64/u-boot.bin "$root"/usr/lib/linux-image-*/broadcom/*.dtb "$card"
    cp "$base/unpacked/usr/share/doc/raspi-firmware/copyright" "$card/firmware-licence.txt"
    sed -i 's/$/\r/' "$card/erpscreen.txt"
    printf '%-2046s\r\n' "The box has not been switched on yet." >"$card/status.txt"
    mkimage -A arm64 -T script -C none -d "$here/boot.cmd" "$card/boot.scr" >/dev/null
}

check_this_machine
[ -e "$keys/key.pem" ] || make_keys
[ -e "$base/complete" ] || "$here/base.sh" "$base"
rm -rf --one-file-system "$root" "$card" "$parts" "$work/tmp"
mkdir -p "$card" "$parts" "$out"
cp -a "$base/root" "$root"
install_erpscreen
configure_system
make_partitions
genimage --loglevel 0 --config "$here/genimage.cfg" --rootpath "$card" --inputpath "$parts" \
    --outputpath "$parts" --tmppath "$work/tmp"
version=$(basename "$work"/wheels/erpscreen-*.whl | cut -d- -f2)
"$here/update.sh" "$parts/system.img" "$version" "$keys" "$out/erpscreen.raucb"
xz -1 --threads=0 --stdout "$parts/erpscreen.img" >"$out/erpscreen.img.xz"
ls -lh "$out"/erpscreen.{img.xz,raucb}
