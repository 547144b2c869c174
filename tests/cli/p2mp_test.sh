# shellcheck shell=bash disable=SC2154
# Multipoint trees, as a user runs them.

# tree_profile ITEM
tree_profile() {
    cat >tree.yaml <<END
version: 1
interface: eth1
local: {ip: [192.0.2.1/24, "2001:db8::1/64"]}
dut: {ip: [192.0.2.2, "2001:db8::2"]}
p2mp: [{name: t, interval: 100ms, $1}]
END
}

test_p2mp_vxlan_frames_and_joins_in_tshark() {
    tree_profile 'role: tail, encap: vxlan, group: 233.252.0.129, vni: 7, head-discriminator: 9, tail-discriminator: 4'
    exits 0 evpnprobe run tree.yaml --simulate --duration 2s --fail 't/tree,forward@1s' --pcap v4.pcap
    same "$(fields v4.pcap 'bfd.flags.m == 1' eth.dst ip.dst vxlan.vni udp.dstport bfd.flags.d bfd.your_discriminator | sort -u)" \
        "01:00:5e:7c:00:81,01:00:5e:90:00:04 233.252.0.129,233.252.0.129 7 4789,3784 1 0x00000000"
    same "$(fields v4.pcap 'bfd.flags.m == 0 && bfd.flags.p == 1' ip.dst udp.dstport bfd.sta bfd.diag bfd.your_discriminator | uniq -c | tr -s ' ')" \
        " 3 192.0.2.2 4784 0x01 0x01 0x00000009"
    same "$(fields v4.pcap igmp igmp.record_type igmp.maddr igmp.checksum.status ip.checksum.status | uniq)" \
        $'4 233.252.0.129 1 1\n3 233.252.0.129 1 1'

    tree_profile 'role: tail, encap: vxlan, group: "ff3e::db8:0:1", vni: 7'
    exits 0 evpnprobe run tree.yaml --simulate --duration 1s --pcap v6.pcap
    same "$(fields v6.pcap 'icmpv6.type == 143' icmpv6.mldr.mar.record_type icmpv6.mldr.mar.multicast_address icmpv6.checksum.status | uniq)" \
        $'4 ff3e::db8:0:1 1\n3 ff3e::db8:0:1 1'
    same "$(fields v6.pcap vxlan eth.dst | sort -u)" "33:33:00:00:00:01,01:00:5e:90:00:04"
}

test_p2mp_craft_builds_each_mpls_form() {
    local form
    for form in evpn ip non-ip; do
        exits 0 evpnprobe craft bfd --encap mpls --traffic p2mp --form $form --lsp-label 17000 --src 2001:db8::1 --dst 2001:db8::2 -w $form.pcap
        exits 0 evpnprobe analyze $form.pcap --json
        true_of out '.findings == [] and .trees[0].head == "2001:db8::1"'
    done
    same "$(fields ip.pcap bfd mpls.label ipv6.dst ipv6.hlim udp.dstport)" "17000 100:0:0:1::1 1 3784"
    same "$(fields non-ip.pcap mpls mpls.label pwach.channel_type)" "17000,13 0x0013"
    exits 2 evpnprobe craft bfd --encap vxlan --form ip --hex
    holds err "--form"
}

test_p2mp_a_tail_that_stays_down_says_why() {
    tree_profile 'role: tail, encap: vxlan, group: 233.252.0.1, vni: 7'
    exits 3 evpnprobe run tree.yaml --simulate --duration 1s --fault head-names-itself --json
    true_of out '.p2mp[0].not_up | contains("your-discriminator: advertised")'
    exits 3 evpnprobe run tree.yaml --simulate --duration 1s --fail t@0s
    holds out "our branch of the tree is cut"
    exits 2 evpnprobe run tree.yaml --simulate --duration 1s --fail t/sideways@1s
    holds err "expected tree, forward or reverse"
}

test_p2mp_a_profile_runs_only_the_suites_that_it_has_entries_for() {
    exits 0 evpnprobe test "$root/profiles/p2mp-head.yaml" --simulate --json
    true_of out '[.tests[].suite] | unique == ["p2mp"]'
    exits 3 evpnprobe test "$root/profiles/plain.yaml" --simulate --suite p2mp --json
    true_of out '.summary.skip == (.tests | length)'
}

test_p2mp_live_a_thousand_tails() {
    veth_pair
    tree_profile 'role: tail, encap: mpls, lsp-label: 99, evpn-label: 100, mode: composite-poll, multiplier: 10, src: "2001:db8::1000", count: 1000'
    start_inside far "$program" run tree.yaml --reference --duration 60s --events far.jsonl >far.txt 2>&1
    exits 0 inside near "$program" run tree.yaml --duration 5s --fail 't:7,900-901@3s' --json
    true_of out '.p2mp[0] | .up == 997 and .down == 3'
    same "$(jq -r 'select(.to == "reported-down") | .tail' far.jsonl | sort | xargs)" "2001:db8::1006 2001:db8::1383 2001:db8::1384"
}

# A silent head's discriminator is not unique: its packets alone carry it, with the tree.
test_p2mp_analyze_keeps_apart_what_shares_a_heads_discriminator() {
    local head=(craft bfd --encap mpls --traffic p2mp --src 192.0.2.1 --dst 192.0.2.2 --my-disc 1 --state up --rx-interval 0s)
    exits 0 evpnprobe "${head[@]}" -w head.pcap
    exits 0 evpnprobe craft bfd --encap udp --src 192.0.2.2 --dst 192.0.2.1 --my-disc 2 --your-disc 1 --state init -w peer.pcap
    { cat head.pcap && tail -c +25 peer.pcap; } >both.pcap
    exits 0 evpnprobe analyze both.pcap --json
    true_of out '.findings == [] and .trees[0].tails == []'
}
