# shellcheck shell=bash
seconds=${BENCH_SECONDS:-60}
echo "Live BFD at 50 ms x 3, one core for each end of a veth pair"
add_pair
keep_cores_awake

bird_has_up() {
    (($(birdc -s near.sock show bfd sessions | grep -c ' Up ') == $1))
}

# bird_cost COUNT: two BIRDs hold that many single-hop sessions, on IPv6 documentation addresses.
bird_cost() {
    local count=$1 core=0 end other own peer i pids=()
    for end in near far; do
        if [[ $end == near ]]; then own=1 peer=2 other=far; else own=2 peer=1 other=near; fi
        inside "$end" sysctl -qw net.ipv6.conf.eth1.disable_ipv6=0
        # Fixed neighbours do not count against the kernel's limit on learnt ones.
        mac=$(inside "$other" cat /sys/class/net/eth1/address)
        for ((i = 1; i <= count; i++)); do
            echo "address add 2001:db8::$own:$i/64 dev eth1 nodad"
            echo "neighbour replace 2001:db8::$peer:$i lladdr $mac dev eth1 nud permanent"
        done | inside "$end" ip -batch -
        {
            echo "router id 192.0.2.$own; protocol device {}"
            echo 'protocol bfd { interface "eth1" { interval 50 ms; multiplier 3; };'
            for ((i = 1; i <= count; i++)); do
                echo "neighbor 2001:db8::$peer:$i dev \"eth1\" local 2001:db8::$own:$i;"
            done
            echo "}"
        } >"$end.conf"
        start_inside "$end" prlimit --nofile=8192 taskset -c $((core++)) \
            bird -f -c "$end.conf" -s "$end.sock" >"bird-$end.log" 2>&1
        pids+=($!)
    done
    eventually bird_has_up "$count" || exit
    sleep 2
    cost_us "${pids[0]}" 10
    kill "${pids[@]}"
    wait "${pids[@]}"
    for end in near far; do
        inside "$end" sysctl -qw net.ipv6.conf.eth1.disable_ipv6=1
    done
}

bird=$(bird_cost 1000) || exit
figure "BIRD, 1,000 sessions: CPU for a packet each way" "%.2f us" "$bird"

bfd_profile "encap: vxlan, vni: 1, interval: 50ms, count: 1000"
start_both_ends 15
sleep 4
cost=$(cost_us "${near:?}" 10)
wait_for_both_ends
figure "evpnprobe, 1,000 sessions over VXLAN" "%.2f us" "$cost"

# hold_sessions ENCAPSULATION
hold_sessions() {
    bfd_profile "encap: $1, interval: 50ms, count: 10000"
    start_both_ends "$seconds"
    sleep 4
    cost=$(cost_us "$near" $((seconds - 5)))
    wait_for_both_ends
    echo "  evpnprobe, 10,000 sessions over ${1%%,*} for $seconds s${io:+, --io $io}${own_macs:+, own MACs}"
    target "  Up at the end" %.0f "$(jq .bfd.up near.json)" ">= 10000"
    target "  Timeouts at both ends" %.0f "$(jq -s 'map(.bfd.timeouts) | add' near.json far.json)" "<= 0"
    figure "  CPU for a packet each way" "%.2f us" "$cost"
    target "  BIRD's CPU over ours" %.1f "$bird / $cost" ">= 10"
}

for encapsulation in "vxlan, vni: 1" "mpls, evpn-label: 1000"; do
    hold_sessions "$encapsulation"
    io=xdp own_macs=yes hold_sessions "$encapsulation"
done
