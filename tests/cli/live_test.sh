# shellcheck shell=bash disable=SC2154
# Two instances on a veth pair, each in a network namespace of its own.

# veth_pair [BFD_ITEM [MORE_YAML]]
veth_pair() {
    near_and_far
    cable near eth1 far eth1
    local item=${1:-'{encap: vxlan, vni: 100, interval: 100ms}'}
    cat >profile.yaml <<END
version: 1
interface: eth1
local: {ip: [192.0.2.1/24, "2001:db8::1/64"]}
dut: {ip: [192.0.2.2, "2001:db8::2"]}
bfd: [$item]
${2:-}
END
}

start_reference() {
    start_inside far "$program" run profile.yaml --reference --duration 60s --events far.jsonl "$@" >far.txt 2>&1
    reference=$!
    eventually test -e far.jsonl
}

test_live_every_io_path_with_tags_and_both_families() {
    local io
    veth_pair "{encap: udp, family: ipv6}, {encap: vxlan, vni: 5, family: ipv6}, {encap: mpls, evpn-label: 99}" "vlan: [10, 20]"
    for io in ring pcap xdp; do
        rm -f far.jsonl
        start_reference --io $io
        exits 0 inside near "$program" run profile.yaml --io $io --duration 2s --json --pcap $io.pcapng
        true_of out '.bfd.up == 3 and .bfd.timeouts == 0 and .tester.lost_frames == 0'
        same "$(fields $io.pcapng 'udp || mpls' frame.packet_flags_direction ieee8021ad.id vlan.id | sort -u)" \
            $'0x00000001 10 20\n0x00000002 10 20'
        kill "$reference"
        wait "$reference"
    done
}

test_live_ctrl_c_sends_admin_down() {
    veth_pair
    start_reference
    start_inside near "$program" run profile.yaml >out
    local near=$!
    eventually grep -q -- '-> Up' far.txt
    kill -INT $near
    wait $near
    holds out "1 of 1 session Up"
    eventually grep -q 'Up -> Down: the peer is AdminDown (administratively down)' far.txt
}

test_live_capture_survives_a_kill() {
    veth_pair
    start_reference
    start_inside near "$program" run profile.yaml --pcap a.pcapng >out
    local near=$!
    eventually grep -q -- '-> Up' out
    eventually env LC_ALL=C grep -qaP '\x20\xc0\x03\x18' a.pcapng
    kill -KILL $near
    wait $near || true
    fields a.pcapng 'bfd.sta == 3' vxlan.vni >seen
    holds seen 100
}

test_live_thousands_of_sessions() {
    veth_pair "{encap: vxlan, vni: 1, count: 2000, interval: 500ms}"
    start_reference
    exits 0 inside near "$program" run profile.yaml --duration 4s --json
    true_of out '.bfd | .up == 2000 and .timeouts == 0'
}

test_live_fault_is_found_and_an_interrupt_keeps_the_results() {
    veth_pair
    start_reference --fault takes-multipoint
    start_inside near "$program" test profile.yaml --only bfd.discard-multipoint --only bfd.long-outage --out results >out
    local near=$! status=0
    eventually grep -q FAIL out
    kill -INT $near
    wait $near || status=$?
    same $status 1
    same "$(jq -r '.tests[] | "\(.verdict)"' results/results.json | xargs)" "fail inconclusive"
}

test_live_craft_resolves_the_neighbor_and_sends() {
    veth_pair
    start_reference --pcap far.pcap
    exits 0 inside near "$program" craft bfd --encap vxlan --dst 192.0.2.2 --vni 100..109 -i eth1
    holds out "Sent 10 frames on eth1"
    eventually grep -q 'Down -> Init' far.txt
    kill "$reference"
    wait "$reference" || true
    same "$(fields far.pcap 'bfd && ip.src == 192.0.2.1' vxlan.vni | xargs)" "$(seq -s ' ' 100 109)"
    exits 3 inside near "$program" craft bfd --dst 192.0.2.99 -i eth1
    holds err "no ARP reply from 192.0.2.99"
}

test_live_arp_is_left_to_a_host_that_has_the_address() {
    veth_pair
    address near eth1 192.0.2.1/24
    start_inside near "$program" run profile.yaml --duration 20s --events near.jsonl >near.txt
    eventually test -e near.jsonl
    exits 0 inside far "$program" run profile.yaml --reference --duration 2s --pcap far.pcap
    same "$(fields far.pcap 'arp.opcode == 2 && arp.src.proto_ipv4 == 192.0.2.1' frame.number | wc -l)" \
        "$(fields far.pcap 'arp.opcode == 1 && arp.dst.proto_ipv4 == 192.0.2.1' frame.number | wc -l)"
}

test_live_without_privilege_or_link_exits_3() {
    veth_pair
    local io as_nobody=(setpriv --reuid=65534 --regid=65534 --clear-groups)
    install -m 755 "$program" copy
    for io in ring pcap xdp; do
        exits 3 inside near "${as_nobody[@]}" ./copy test profile.yaml --io $io
        holds err "sudo setcap cap_net_raw+ep $PWD/copy"
    done
    # That capability must be enough.
    start_reference
    for io in ring pcap xdp; do
        exits 0 inside near "${as_nobody[@]}" --inh-caps=+net_raw --ambient-caps=+net_raw \
            env ASAN_OPTIONS=detect_leaks=0 ./copy run profile.yaml --io $io --duration 2s
    done
    inside far ip link set eth1 down
    eventually bash -c "ip netns exec $namespace_prefix-near ip link show eth1 | grep -q NO-CARRIER"
    exits 3 inside near "$program" test profile.yaml
    holds err "has no carrier"
    inside near ip link set eth1 down
    exits 3 inside near "$program" test profile.yaml
    holds err "sudo ip link set eth1 up"
}

# Thousands of sessions make the ring's slots small.
test_live_jumbo_frames_arrive_whole() {
    local io count end
    veth_pair
    for end in near far; do
        inside $end ip link set eth1 mtu 9000
    done
    evpnprobe craft bfd --encap vxlan --vlan 7 --padding 0,100,1900,8000 -w sent.pcap
    cp profile.yaml one.yaml
    for io in ring pcap xdp; do
        for count in 1 9000; do
            rm -f far.jsonl
            sed "s/vni: 100/vni: 1, count: $count/" one.yaml >profile.yaml
            start_inside far "$program" run profile.yaml --io $io --events far.jsonl --pcap heard.pcap >far.txt 2>&1
            eventually test -e far.jsonl
            exits 0 inside near "$program" replay sent.pcap -i eth1 --io $io --topspeed
            eventually env LC_ALL=C grep -qaP '\x00{8000}' heard.pcap
            kill $!
            wait $! || true
            same "$(fields heard.pcap bfd frame.cap_len vlan.id udp.checksum.status)" \
                "$(fields sent.pcap bfd frame.len vlan.id udp.checksum.status)"
        done
    done
}

# The tester is stopped while the flood comes, so that its ring overflows on any machine.
test_live_flood_is_named_as_the_cause() {
    veth_pair
    evpnprobe craft bfd --dst-port 9 --dst-mac 00:00:5e:00:53:99 --count 20000 -w flood.pcap
    start_reference
    start_inside near "$program" run profile.yaml --pcap heard.pcap >out
    local near=$!
    eventually grep -q -- '-> Up' out
    kill -STOP $near
    inside far "$program" replay flood.pcap -i eth1 --topspeed >flood.txt
    kill -CONT $near
    eventually sh -c 'find heard.pcap -size +100k | grep .'
    kill -INT $near
    wait $near
    holds out "eth1 was flooded with"
    grep -qE 'itself lost [0-9]{5} frames' out || problem "the losses are not told: $(cat out)"
}

test_live_never_sends_on_the_interface_that_has_the_name_as_its_address() {
    local craft=("$program" craft bfd -i 192.0.2.9 --dst 192.0.2.2 --dst-mac 00:00:5e:00:53:01)
    veth_pair
    cable near 192.0.2.9 far eth2
    address near eth1 192.0.2.9/24
    exits 3 inside near "${craft[@]}" --io pcap
    # libnet 1.1 picks eth1, and 1.3 picks lo.
    grep -qE "libnet takes 192.0.2.9 for an address, and picks (eth1|lo); use --io ring" err || problem "$(cat err)"
    exits 0 inside near "${craft[@]}" --io ring
}
