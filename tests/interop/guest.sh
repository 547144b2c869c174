#!/bin/bash
# Debian's kernel under qemu, for what the host's kernel may lack: bonds, VRFs, MPLS and SRv6.
#
# A lab sources this after namespaces.sh. The guest sees the host's files read-only, so the host's
# FRR and iproute2 run in it unchanged, and shares the folder NAME.guest with it as /run/lab.
#
# A profile's hook runs this as a program: guest.sh FOLDER/NAME COMMAND...

guest_sources=$(dirname "$(realpath "${BASH_SOURCE[0]}")")
guest_modules=(virtio_pci virtio_net 9pnet_virtio 9p bonding bridge 8021q vxlan vrf dummy veth
    mpls_router mpls_iptunnel mpls_gso sch_netem)

download_guest_kernel() {
    local package
    rm -f linux-image-*.deb
    package=$(apt-cache depends linux-image-amd64 | awk '$1 == "Depends:" { print $2; exit }')
    [[ -n $package ]] && apt-get -qq -o APT::Sandbox::User=root download "$package" &&
        mv linux-image-*.deb kernel.deb
}

# Makes vmlinuz and initramfs in the current folder.
build_guest_image() {
    local version module count=100
    [[ $(uname -m) == x86_64 ]] || { echo "the guest runs the host's programs, so it needs x86-64" >&2; return 1; }
    if [[ ! -f kernel.deb ]] && ! download_guest_kernel; then
        apt-get update -qq # the lists are missing, or name a kernel that has been replaced
        download_guest_kernel || { echo "cannot download Debian's linux-image-amd64" >&2; return 1; }
    fi
    rm -rf kernel root
    mkdir -p kernel/usr/lib root/{bin,modules,host}
    ln -s usr/lib kernel/lib # Debian 12 packs the modules under /lib, and 13 under /usr/lib
    dpkg-deb --fsys-tarfile kernel.deb | tar -x -C kernel --keep-directory-symlink --wildcards \
        './boot/vmlinuz-*' '*/modules.builtin*' '*/modules.order' '*/kernel/'{net,lib,fs,crypto,drivers/virtio} \
        '*/kernel/drivers/net/'{bonding,vxlan} \
        '*/kernel/drivers/net/'{virtio_net,net_failover,vrf,dummy,veth}'.ko*'
    version=$(basename kernel/lib/modules/*)
    depmod -b kernel "$version"
    modprobe -C /dev/null -d kernel -S "$version" --show-depends -a "${guest_modules[@]}" |
        awk '$1 == "insmod" && !seen[$2]++ { sub(/.*\/lib\/modules\//, ""); print $1 }' >modules.txt
    while read -r module; do
        cp "kernel/lib/modules/$module" "root/modules/$((count++))-${module##*/}"
    done <modules.txt
    cp "$(command -v busybox)" root/bin/busybox
    install -m 755 "$guest_sources/guest_init.sh" root/init
    cp "kernel/boot/vmlinuz-$version" vmlinuz
    (cd root && find . | cpio --quiet -o -H newc) >initramfs.new
    mv initramfs.new initramfs
    rm -rf kernel root modules.txt
}

# prepare_guest_image CACHE: labs run at once, so the first builds and the others wait.
prepare_guest_image() (
    set -eo pipefail
    renice -n 10 -p $BASHPID >/dev/null
    mkdir -p "$1"
    cd "$1"
    exec {lock}>lock
    flock "$lock"
    [[ initramfs -nt $guest_sources/guest.sh && initramfs -nt $guest_sources/guest_init.sh ]] ||
        build_guest_image
)

# guest_accelerator KERNEL: inside a virtual machine, KVM may open and then never run the guest.
# A kernel without a root file system panics at once, which ends qemu.
guest_accelerator() {
    if timeout -s KILL 5 qemu-system-x86_64 -nodefaults -display none -no-reboot -m 512 -accel kvm \
        -kernel "$1" -serial stdio -append 'console=ttyS0 panic=-1' </dev/null 2>/dev/null |
        grep 'Kernel panic' >/dev/null; then
        echo kvm
    else
        echo tcg
    fi
}

guest_is_running() {
    [[ -s $1.guest/pid ]] && kill -0 "$(<"$1.guest/pid")" 2>/dev/null
}

# await_guest NAME FILE SECONDS: until the guest has written the file
await_guest() {
    local deadline=$((SECONDS + $3))
    until [[ -s $2 ]]; do
        if ! guest_is_running "$1" || ((SECONDS > deadline)); then
            echo "the guest $1 has stopped, or did not answer in $3 s; see $1.guest/*.log" >&2
            return 1
        fi
        sleep 0.02
    done
}

# start_guest NAME NAMESPACE:INTERFACE...
# The guest's eth0, eth1 and so on are cabled to new taps with these names in these namespaces.
# qemu itself runs in a new namespace NAME, so it ends with the lab. It gives way to the other labs.
# shellcheck disable=SC2154 # evpnprobe and namespace_prefix are the lab's
start_guest() {
    local name=$1 cache folder=$1.guest cards=() i mac
    local cables=("${@:2}")
    cache=${GUEST_CACHE:-$(dirname "$evpnprobe")/guest}
    prepare_guest_image "$cache"
    add_namespaces "$name"
    mkdir "$folder"
    mkfifo "$folder"/{jobs,monitor}.{in,out}
    for i in "${!cables[@]}"; do
        printf -v mac '02:00:00:00:%02x:%02x' "${#namespaces[@]}" "$i"
        # Without vnet_hdr the guest finishes its own checksums, as a router on a wire does.
        cards+=(-netdev "tap,id=tap$i,ifname=guest$i,script=no,downscript=no,vnet_hdr=off"
            -device "virtio-net-pci,id=eth$i,netdev=tap$i,mac=$mac,speed=1000,duplex=full,romfile=")
    done
    start_inside "$name" nice qemu-system-x86_64 -nodefaults -display none -no-reboot -m 512 \
        -accel "$(guest_accelerator "$cache/vmlinuz")" -kernel "$cache/vmlinuz" -initrd "$cache/initramfs" \
        -append 'console=ttyS0 quiet panic=-1 mitigations=off cryptomgr.notests no_timer_check' \
        -serial "file:$folder/console.log" -serial "pipe:$folder/jobs" -monitor "pipe:$folder/monitor" \
        -virtfs local,path=/,mount_tag=host,security_model=none,readonly=on,multidevs=remap \
        -virtfs "local,path=$folder,mount_tag=lab,security_model=none" \
        "${cards[@]}" </dev/null >"$folder/qemu.log" 2>&1
    echo $! >"$folder/pid"
    await_guest "$name" "$folder/ready" 300
    for i in "${!cables[@]}"; do
        inside "$name" ip link set "guest$i" netns "$namespace_prefix-${cables[i]%:*}" name "${cables[i]#*:}"
        inside "${cables[i]%:*}" ip link set "${cables[i]#*:}" up
    done
}

# in_guest NAME COMMAND...: gives the command's output and exit status, or 125 if the guest does
# not answer. The command gets no input, and of the environment only EVPNPROBE_*.
in_guest() {
    local name=$1 job status=125 variable
    shift
    guest_is_running "$name" || { echo "there is no running guest $name" >&2; return 125; }
    job=$(mktemp -d "$name.guest/job.XXXXXX")
    {
        for variable in "${!EVPNPROBE_@}"; do
            printf 'export %s=%q\n' "$variable" "${!variable}"
        done
        printf '%q ' exec "$@"
    } >"$job/command"
    echo "${job##*/}" 1<>"$name.guest/jobs.in"
    if await_guest "$name" "$job/status" "${GUEST_TIMEOUT:-120}"; then
        cat "$job/out"
        cat "$job/err" >&2
        status=$(<"$job/status")
        rm -rf "$job"
    fi
    return "$status"
}

# guest_script NAME [ARGUMENT...], with a script for bash on stdin, which stops at its first failure
guest_script() {
    in_guest "$1" bash -euc "$(cat)" script "${@:2}"
}

# guest_carrier NAME INTERFACE on|off: the guest sees its cable plugged in or pulled. The tap at
# the other end keeps its carrier, and falls silent.
guest_carrier() {
    echo "set_link $2 $3" 1<>"$1.guest/monitor.in"
    # The monitor's echo must not fill its pipe.
    while read -r -t 0.05 _; do :; done <>"$1.guest/monitor.out"
}

stop_guest() {
    local pid
    guest_is_running "$1" || return 0
    pid=$(<"$1.guest/pid")
    rm "$1.guest/pid"
    kill "$pid"
    wait "$pid" 2>/dev/null || true
}

if [[ ${BASH_SOURCE[0]} == "$0" ]]; then
    (($# >= 2)) || { echo "usage: guest.sh FOLDER/NAME COMMAND..." >&2; exit 2; }
    in_guest "$@"
fi
