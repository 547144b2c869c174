# shellcheck shell=bash disable=SC2154
# Real loops and ICMP errors in place of a device. veth_pair is in live_test.sh.

# start_reflector [macs] [addresses]: the kernel beside it answers ARP and ND.
start_reflector() {
    address far eth1 192.0.2.2/24 2001:db8::2/64
    start_inside far python3 "$root/tests/cli/reflector.py" eth1 "$@"
    eventually test -e reflecting
}

# loop_is_found TEXT: by `run` and by `check --live`.
loop_is_found() {
    exits 3 inside near "$program" run profile.yaml --duration 1s --json
    true_of out ".bfd.up == 0 and .bfd.rx == 0 and (.loop | contains(\"$1\")) and
        all(.not_up[].reason; startswith(\"there is a loop\"))"
    exits 3 inside near "$program" check profile.yaml --live --wait 1s --json
    true_of out '[.live[] | select(.result == "fail")] | length > 0 and
        all(.check == "loop" and (.detail | startswith("there is a loop")))'
}

test_loop_live_loopback_that_swaps_everything() {
    veth_pair '{encap: udp, auth: {type: meticulous-sha1, key: a}}, {encap: udp, family: ipv6},
        {encap: vxlan, vni: 5, dialect: ovs}, {encap: mpls, evpn-label: 99}' 'test: {startup: 1s}'
    start_reflector macs addresses
    loop_is_found "bfd[0] (udp"
    true_of out '[.live[] | select(.check == "loop")] | length == 4'
    exits 3 inside near "$program" test profile.yaml --json
    true_of out '[.tests[] | select(.verdict != "skip")] | length > 40 and
        all(.verdict == "inconclusive" and (.detail | contains("there is a loop")))'
}

test_loop_live_vxlan_bridge_in_hairpin_mode() {
    veth_pair '{encap: vxlan, vni: 5, dialect: ovs}, {encap: vxlan, vni: 6, dialect: rfc8971}'
    address far eth1 192.0.2.2/24
    local vni
    for vni in 5 6; do
        inside far ip -batch - <<END
link add br$vni up type bridge
link add vx$vni up master br$vni type vxlan id $vni local 192.0.2.2 remote 192.0.2.1 dstport 4789
link set vx$vni type bridge_slave hairpin on
END
    done
    loop_is_found "hairpin"
}

test_loop_live_switch_port_in_hairpin_mode() {
    veth_pair
    inside far ip link add br0 up type bridge
    inside far ip link set eth1 master br0
    inside far ip link set eth1 type bridge_slave hairpin on
    loop_is_found "our own ARP requests for 192.0.2.2 come back on eth1"
}

test_loop_live_two_instances_with_one_seed_come_up() {
    veth_pair '{encap: udp, auth: {type: meticulous-sha1, key: a}},
        {encap: vxlan, vni: 5, dialect: ovs}, {encap: mpls, evpn-label: 99}'
    start_reference --seed 7
    exits 0 inside near "$program" run profile.yaml --seed 7 --duration 2s --json --events near.jsonl
    true_of out '.bfd.up == 3 and .loop == null'
    jq -s 'map(select(.to == "up"))' near.jsonl >up.json
    true_of up.json 'length == 3 and all(.my_disc == .your_disc)'
}

test_loop_live_icmp_error_in_place_of_bfd() {
    veth_pair '{encap: vxlan, vni: 5}, {encap: udp, family: ipv6}' 'test: {startup: 1s}'
    address far eth1 192.0.2.2/24 2001:db8::2/64
    inside far sysctl -qw net.ipv4.icmp_ratemask=0 net.ipv4.ip_forward=1
    exits 3 inside near "$program" test profile.yaml --only bfd.session-up
    holds out "192.0.2.2 answers our packets to 192.0.2.2, UDP port 4789, with ICMP port unreachable"
    holds out "UDP port 3784, with ICMPv6 port unreachable"
    exits 0 inside near "$program" check profile.yaml --live --json
    true_of out '[.live[] | select(.check == "neighbor").detail] |
        length == 2 and all(contains("port unreachable"))'
    inside far ip route add prohibit 198.51.100.0/24
    sed -i 's|^local: {|&gateway: 192.0.2.2, |; s|vni: 5|&, dst: 198.51.100.2|' profile.yaml
    exits 0 inside near "$program" check profile.yaml --live --json
    true_of out '[.live[] | select(.result == "warn")] | length == 1 and
        (.[0] | .check == "icmp" and (.detail | endswith("administratively prohibited")))'
}

test_loop_live_bgp_that_calls_itself() {
    veth_pair
    sed -i 's/^bfd:.*/bgp: {as: 65000, neighbors: [{ip: 192.0.2.2, role: both}]}/' profile.yaml
    address near eth1 192.0.2.1/24
    inside near ethtool -K eth1 tx off
    start_reflector macs addresses
    # The kernel beside the reflector would reset the connection.
    inside far ip rule add ipproto tcp blackhole
    exits 3 inside near "$program" run profile.yaml --duration 1s
    holds out "there is a loop: the BGP OPEN from 192.0.2.2 is our own"
    exits 3 inside near "$program" check profile.yaml --live --wait 2s
    holds out "BGP from local to 192.0.2.2: there is a loop"
}
