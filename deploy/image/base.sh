#!/usr/bin/env bash
# Make the image's Debian system, without erpscreen, in FOLDER/root. The Pi's boot files go into
# FOLDER/unpacked. Usage: base.sh FOLDER. Needs root. $MIRROR chooses another Debian mirror.
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
base=${1:?Usage: base.sh FOLDER} mirror=${MIRROR:-http://deb.debian.org}
components="main non-free-firmware"
packages=(
    systemd-sysv udev dbus kmod linux-image-arm64 initramfs-tools zstd firmware-brcm80211
    wireless-regdb wpasupplicant iproute2 avahi-daemon dropbear-bin
    cryptsetup-bin dmsetup fdisk e2fsprogs rauc rauc-service gpg
    python3 libstdc++6 libportaudio2 alsa-utils
)

rm -rf --one-file-system "$base"
mkdir -p "$base/unpacked"
# The boot files' packages are only unpacked, as their scripts would manage the boot partition.
# The others are for building one module.
unpacked='raspi-firmware u-boot-rpi linux-source-6.1 linux-kbuild-6.1'
# shellcheck disable=SC2016
unpacked+=' linux-headers-$kernel linux-headers-${kernel%-arm64}-common'
# shellcheck disable=SC2016
mmdebstrap --architectures=arm64 --variant=essential --include="${packages[*]}" \
    --dpkgopt="$here/dpkg.cfg" \
    --setup-hook='mkdir -p "$1/etc/initramfs-tools/conf.d" "$1/usr/share/initramfs-tools/modules.d"' \
    --setup-hook='printf "MODULES=list\nBUSYBOX=n\nRESUME=none\nFSTYPE=ext4\n" >"$1/etc/initramfs-tools/conf.d/erpscreen"' \
    --setup-hook="upload '$here/initramfs-modules' /usr/share/initramfs-tools/modules.d/erpscreen" \
    --customize-hook="kernel=\$(ls \"\$1/lib/modules\") && cd '$base' &&
        APT_CONFIG=\$MMDEBSTRAP_APT_CONFIG apt-get download $unpacked" \
    bookworm "$base/root" \
    "deb $mirror/debian bookworm $components" \
    "deb $mirror/debian bookworm-updates $components" \
    "deb $mirror/debian-security bookworm-security $components"
for deb in "$base"/*.deb; do dpkg-deb -x "$deb" "$base/unpacked"; done

# Debian's kernel leaves out the driver that reports a weak power supply, so it is built here.
kernel=$(ls "$base/root/lib/modules") sources=$base/unpacked/usr/src
mkdir "$base/module"
tar -C "$base/module" -xf "$sources"/linux-source-6.1.tar.xz --occurrence --strip-components=3 \
    linux-source-6.1/drivers/hwmon/raspberrypi-hwmon.c
echo "obj-m := raspberrypi-hwmon.o" >"$base/module/Kbuild"
QEMU_LD_PREFIX=$base/root make --silent -C "$sources/linux-headers-$kernel" \
    -f "$sources/linux-headers-${kernel%-arm64}-common/Makefile" \
    M="$base/module" ARCH=arm64 CROSS_COMPILE=aarch64-linux-gnu- modules
install -D -m 644 -t "$base/root/lib/modules/$kernel/extra" "$base/module/raspberrypi-hwmon.ko"
chroot "$base/root" depmod "$kernel"
rm -r "$base"/*.deb "$base/module" "$sources"
touch "$base/complete"
