# shellcheck shell=bash
echo "The most single-hop sessions that BIRD and FRR hold at 50 ms x 3, each on one core"
# shellcheck source=tests/interop/devices.sh
source "${here:?}/../tests/interop/devices.sh"

# Our addresses step from 2001:db8::1:1. A session that is not offered still costs the device a
# packet a second, so the ceilings are not far above the limits.
peers() {
    local i
    for ((i = 1; i <= $1; i++)); do
        printf '2001:db8::1:%x\n' "$i"
    done
}

# prepare CEILING
prepare() {
    local mac
    add_namespaces near far
    keep_cores_awake
    cable near eth1 far eth1
    address far eth1 2001:db8::2/64
    # Fixed neighbours do not count against the kernel's limit on learnt ones.
    mac=$(inside near cat /sys/class/net/eth1/address)
    peers "$1" | sed "s/.*/neighbour add & lladdr $mac dev eth1 nud permanent/" | inside far ip -batch -
    cat >profile.yaml <<END
version: 1
interface: eth1
local: {ip: "2001:db8::1:1/64"}
dut: {ip: "2001:db8::2"}
bfd: [{encap: udp, interval: 50ms, count: $1}]
test: {hold: 3s, startup: 4s, resolution: 10}
END
}

# search DEVICE DEADLINE: that many seconds into the row, an interrupt keeps the figures so far.
search() {
    local pid name seconds=$(($2 - SECONDS))
    ((seconds > 0)) || problem "$1 took too long to start"
    for pid in $(ip netns pids "${namespace_prefix:?}-far"); do
        taskset -a -p -c 1 "$pid" >/dev/null
    done
    inside near timeout --preserve-status -s INT "$seconds" taskset -c 0 "${evpnprobe:?}" \
        test profile.yaml --suite scale --json >"$1.json" 2>"$1.err" ||
        (($? == 3)) || problem "evpnprobe failed: $(tail -n 3 "$1.err")"
    remove_namespaces
    jq -e '.tests[0].figures.held > 0' "$1.json" >/dev/null || problem "$1: $(jq -r '.tests[0].detail' "$1.json")"
    figure "$1: sessions held" %.0f "$(jq '.tests[0].figures.held' "$1.json")"
    if jq -e '.tests[1].figures.samples > 0' "$1.json" >/dev/null; then
        for name in min median p99 max; do
            figure "  Detection time, $name" "%.1f ms" "$(jq ".tests[1].figures.${name}_us" "$1.json") / 1000"
        done
    fi
    jq -r '.tests[] | "    \(.verdict): \(.detail)"' "$1.json"
}

SECONDS=0
ulimit -n 16384 # both keep a socket for each session

ceiling=${BENCH_BIRD_CEILING:-8000}
prepare "$ceiling"
start_bird far <<END
router id 192.0.2.2;
protocol device {}
protocol bfd {
    interface "eth1" { interval 50 ms; multiplier 3; };
$(peers "$ceiling" | sed 's/.*/    neighbor & dev "eth1" local 2001:db8::2;/')
}
END
disown $! # or the shell would report its end
bird_has_all() { (($(birdc -s bird.sock show bfd sessions | grep -c ' Down ') == ceiling)); }
eventually bird_has_all
search BIRD 145

ceiling=${BENCH_FRR_CEILING:-3200}
prepare "$ceiling"
cat >bfdd.conf <<END
bfd
 profile fast
  transmit-interval 50
  receive-interval 50
 exit
$(peers "$ceiling" | sed 's/.*/ peer & local-address 2001:db8::2 interface eth1\n  profile fast\n exit/')
exit
END
# In one transaction: line by line, as vtysh gives them, so many peers take minutes. The last
# command waits until they are read. bfdd is no daemon, for the sake of keep_cores_awake.
inside far timeout 90 bash -ec '
    mount -t tmpfs tmpfs /run
    mount -t tmpfs tmpfs /var/tmp
    install -d -o frr -g frr /run/frr
    install -o frr bfdd.conf /run/frr
    /usr/lib/frr/zebra -d -f /dev/null -P 0
    /usr/lib/frr/bfdd --tcli -f /run/frr/bfdd.conf -P 0 &
    until [[ -S /run/frr/bfdd.vty ]]; do sleep 0.1; done
    vtysh -c "show bfd peers brief"' >frr.log 2>&1 || problem "FRR did not start: $(tail -n 3 frr.log)"
grep -q "Session count: $ceiling" frr.log || problem "FRR did not take all $ceiling sessions"
search FRR 290
