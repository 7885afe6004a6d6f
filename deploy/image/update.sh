#!/usr/bin/env bash
# Sign a system as an update. Usage: update.sh SYSTEM.img VERSION KEYS FILE.raucb
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
system=${1:?Usage: update.sh SYSTEM.img VERSION KEYS FILE.raucb} version=$2 keys=$3 update=$4
content=$(mktemp -d -p "$(dirname "$system")")
trap 'rm -rf "$content"' EXIT

ln "$system" "$content/system.img"
sed "s/@VERSION@/$version/" "$here/manifest.raucm" >"$content/manifest.raucm"
rm -f "$update"
rauc bundle --cert="$keys/certificate.pem" --key="$keys/key.pem" \
    --mksquashfs-args="-comp zstd -Xcompression-level 3 -b 1M" "$content" "$update"
