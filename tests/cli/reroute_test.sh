# shellcheck shell=bash disable=SC2154

# play_figure_1 PROFILE FAILURE [OPTION...]
play_figure_1() {
    exits 0 evpnprobe run "$1" --simulate --duration 5s --fail "$2" "${@:3}"
}

test_reroute_loop_without_reroute_sids() {
    play_figure_1 "$root/profiles/reroute-loop.yaml" ce2@2s
    holds out ": LOOP"
    play_figure_1 "$root/profiles/reroute-loop.yaml" ce2@2s --json
    true_of out '.protection[0] | .fates.looped > 900 and .packets == (.fates | add) and
        (.paths[1] | .loops and [.hops[:4][].node] == ["pe1", "pe2", "pe3", "pe2"] and
            .hops[-1].action == "drop_hop_limit")'
}

test_reroute_clean_drop_with_reroute_sids() {
    play_figure_1 "$root/profiles/reroute-drop.yaml" ce2@2s --json
    true_of out '.protection[0] | .fates.looped == 0 and [.paths[1].hops[] | [.node, .came_to, .action]] ==
        [["pe1", null, "to_pe"], ["pe2", "2001:db8:2:11::", "to_backup"], ["pe3", "2001:db8:3:12::", "drop_rerouted"]]'
}

test_reroute_outage_against_the_budget() {
    play_figure_1 "$root/profiles/reroute-drop.yaml" pe2/pe2-ce2@2s+2s --json
    true_of out '.protection[0] | .budget_us == 50000 and ([.episodes[].verdict] | unique) == ["within_budget"] and
        (.episodes[0] | .repair == "bypass" and (.outage_us - 10000 | fabs) <= .resolution_us)'
    sed '$a test: {budget: 5ms}' "$root/profiles/reroute-drop.yaml" >strict.yaml
    play_figure_1 strict.yaml pe2/pe2-ce2@2s+2s
    holds out "the bypass took over; OVER the budget of 5 ms"
}

test_reroute_reconvergence_hides_no_missing_bypass() {
    sed 's/withdraw-after: 1s/withdraw-after: 5ms\n      backup: false/' "$root/profiles/reroute-drop.yaml" >quick.yaml
    play_figure_1 quick.yaml pe2/pe2-ce2@2s --json
    true_of out '.protection[0] | .fates.bypass == 0 and
        (.episodes[0] | .outage_us < 10000 and .repair == "reconvergence" and .verdict == "no_bypass")'
}

test_reroute_device_in_each_role() {
    local egress=$root/profiles/reroute-egress.yaml
    play_figure_1 "$egress" ce2/to-device@2s+2s --json --fault backup-duplicates
    true_of out '.protection | length == 2 and all(.fates.duplicated > 1900 and .fates.looped == 0)'
    sed 's/preference: 200/preference: 50/' "$egress" >protector.yaml
    play_figure_1 protector.yaml ce2/pe3-ce2@2s+2s --json
    true_of out '.protection | all(.fates.bypass > 1900 and .fates.lost < 5)'
    play_figure_1 protector.yaml ce2@2s+2s --json --fault reroutes-twice
    true_of out '.protection | all(.fates.looped > 1900)'
    play_figure_1 "$root/profiles/reroute-ingress.yaml" pe2/pe2-ce2@4s --json
    true_of out '.protection[0].episodes[0].repair == "bypass"'
}

test_reroute_packets_and_routes_in_tshark() {
    sed 's/reroute: function/reroute: argument\n      encaps: full/' "$root/profiles/reroute-drop.yaml" >srh.yaml
    play_figure_1 srh.yaml pe2/pe2-ce2@2s --pcap run.pcapng
    same "$(fields run.pcapng ipv6.routing ipv6.dst ipv6.routing.{type,segleft,srh.addr,nxt} ip.{ttl,checksum.status} | sort -u)" \
        "2001:db8:3:11:1:: 4 0 2001:db8:3:11:1:: 4 62 1"
    local sid=bgp.prefix_sid.srv6_l3vpn
    same "$(fields run.pcapng "ipv6.src == 2001:db8::3 && $sid" $sid.{sid_value,srv6_endpoint_behavior,sid.arg_len} | sort -u)" \
        "2001:db8:3:11::,2001:db8:3:11:1:: 0x0014,0x8003 0,16"
}

test_reroute_suite_cites_frames_of_its_own_lab() {
    exits 1 evpnprobe test --only bfd.source-port --only reroute.dx4-no-second-reroute --fault dx4-reroutes-twice --out results --json
    local frame
    frame=$(jq '.tests[] | select(.verdict == "fail") | .frames[1]' out)
    same "$(fields results/evidence.pcapng "frame.number == $frame" ipv6.dst ip.dst)" "2001:db8:3:52:: 203.0.113.129"
    same "$(fields results/evidence.pcapng 'frame.time_delta < -0.001' frame.number)" ""
}

test_reroute_bypass_to_the_wrong_ce() {
    sed 's|^      - {name: pe3-ce2, ip: 198.51.100.6.*|  - {name: ce3, ports: {name: pe3-ce2, ip: 198.51.100.6/30}}|' \
        "$root/profiles/reroute-drop.yaml" >miswired.yaml
    play_figure_1 miswired.yaml pe2/pe2-ce2@2s --json
    true_of out '.protection[0] | .fates.wrong_ce > 2900 and .fates.bypass == 0 and .episodes[0].verdict == "over_budget"'
}

test_reroute_pes_that_share_a_mac_duplicate_nothing() {
    sed 's/{name: core, /&mac: "00:00:5e:00:53:01", /' "$root/profiles/reroute-ingress.yaml" >shared.yaml
    exits 0 evpnprobe run shared.yaml --simulate --duration 3200ms --json
    true_of out '.protection[0] | .packets > 100 and .fates.primary == .packets'
}
