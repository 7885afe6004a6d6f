# U-Boot's script. Two sectors of the card each hold one letter, as system/slots.py describes: the
# slot that is known to be good, and one to try. The second is wiped first, so it gets one try.
setexpr sector_r ${scriptaddr} + 0x100000
setexpr kernel_r ${scriptaddr} + 0x2000000
setexpr initrd_r ${scriptaddr} + 0x6000000

mw.b ${sector_r} 0 200
${devtype} read ${sector_r} 2000 1
if itest.b *${sector_r} == 62; then setenv slots "b a"; else setenv slots "a b"; fi

setenv trial
${devtype} read ${sector_r} 2001 1
if itest.b *${sector_r} == 61; then setenv trial a; fi
if itest.b *${sector_r} == 62; then setenv trial b; fi
setenv mode
if test -n "${trial}"; then
    mw.b ${sector_r} 0 200
    if ${devtype} write ${sector_r} 2001 1; then
        setenv slots "${trial} ${slots}"
        setenv mode erpscreen.trial
    fi
fi

for slot in ${slots}; do
    if test ${slot} = a; then setenv part 2; else setenv part 3; fi
    echo "erpscreen: starting slot ${slot} ${mode}"
    setenv bootargs "root=PARTUUID=e5c4ee01-0${part} ro rootwait fastboot quiet panic=5 net.ifnames=0 rauc.slot=${slot} ${mode}"
    if load ${devtype} ${devnum}:${part} ${kernel_r} /vmlinuz; then
        if load ${devtype} ${devnum}:${part} ${initrd_r} /initrd.img; then
            booti ${kernel_r} ${initrd_r}:${filesize} ${fdt_addr}
        fi
    fi
    setenv mode
done
reset
