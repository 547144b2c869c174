# shellcheck shell=bash disable=SC2154
# What only --io xdp has. The tests that every path must pass are with their commands.

# listen_far COUNT: for that many BFD frames. heard_vnis waits for them.
listen_far() {
    rm -f tcpdump.err
    start_inside far timeout 20 tcpdump -Z root -i eth1 -c "$1" -w far.pcap udp 2>tcpdump.err
    listener=$!
    eventually grep -q listening tcpdump.err
}

heard_vnis() {
    wait "$listener" || problem "too few frames arrived"
    fields far.pcap vxlan vxlan.vni >heard
}

# replay_failing STATUS ERRNO CALLS FRAMES_HEARD: those calls of sendto fail, as they would for a busy or downed card.
# The first few are netlink's, so CALLS is counted from the first on the AF_XDP socket.
replay_failing() {
    local replay=("$program" replay in.pcap -i eth1 --io xdp --topspeed --json) traced before
    traced=(inside near "${NO_LEAK_CHECK[@]}" strace -o trace -e trace=sendto)
    exits 0 "${traced[@]}" "${replay[@]}"
    before=$(grep -c nlmsg trace)
    listen_far "$4"
    exits "$1" "${traced[@]}" -e "inject=sendto:error=$2:when=$((before + ${3%..*}))..$((before + ${3#*..}))" "${replay[@]}"
    holds trace "NULL, 0) = -1 $2"
    heard_vnis
}

test_xdp_waits_for_a_busy_driver() {
    veth_pair
    evpnprobe craft bfd --encap vxlan --vni 1..600 -w in.pcap
    replay_failing 0 EAGAIN 2..4 600
    true_of out '.frames == 600'
    same "$(cat heard)" "$(seq 600)"
}

test_xdp_frames_that_were_refused_never_leave_later() {
    veth_pair
    evpnprobe craft bfd --encap vxlan --vni 1..600 -w in.pcap
    replay_failing 3 ENETDOWN 2..3 536
    true_of out '.frames == 536 and .unsent.refused == 64 and .bytes == 536 * 116'
    same "$(cat heard)" "$(seq 32 && seq 97 600)"
}

test_xdp_recovers_from_a_ring_full_of_refused_frames() {
    veth_pair
    evpnprobe craft bfd --encap vxlan --vni 1..600 -w in.pcap
    replay_failing 3 ENETDOWN 2..11 344
    true_of out '.frames == 344 and .unsent.refused == 256'
    same "$(cat heard)" "$(seq 32 && seq 289 600)"
}

test_xdp_says_why_it_cannot_start() {
    local craft=(craft bfd -i eth1 --io xdp --dst 192.0.2.2 --dst-mac 00:00:5e:00:53:01)
    veth_pair
    install -m 755 "$program" copy
    exits 3 inside near prlimit --memlock=65536 setpriv --reuid=65534 --regid=65534 --clear-groups \
        --inh-caps=+net_raw --ambient-caps=+net_raw "${NO_LEAK_CHECK[@]}" ./copy "${craft[@]}"
    holds err "which 'ulimit -l' does not allow; try --io ring"
    start_inside near "$program" run profile.yaml --io xdp --events near.jsonl --duration 60s >near.txt
    eventually test -e near.jsonl
    exits 3 inside near "$program" "${craft[@]}"
    holds err "cannot send by AF_XDP on eth1: another AF_XDP socket has its first queue"
    kill $!
    wait $! || true
    exits 0 inside near "$program" "${craft[@]}"
}
