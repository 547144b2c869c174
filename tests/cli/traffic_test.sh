# shellcheck shell=bash disable=SC2154
# What `analyze` and the plugin make of data packets.

# spliced FILE, with a kind of frame and its options on each line of stdin
spliced() {
    local options
    while read -ra options; do
        evpnprobe craft "${options[@]}" --hex
    done | /usr/bin/python3 "$root/tests/cli/splice.py" "$@"
}

# traffic_of STATUS [CHANGE]..., with the lines for `spliced` on stdin
traffic_of() {
    spliced a.pcap "${@:2}"
    exits "$1" evpnprobe analyze a.pcap --json
}

# routed_hop FROM TO FUNCTION TTL [OPTION]...
routed_hop() {
    echo "bypass --form reroute --src 2001:db8:0:$1::1 --sid 2001:db8:0:$2:$3:: --inner-ttl $4 --sequence 0" \
        "--src-mac 00:00:5e:00:53:0$1 --dst-mac 00:00:5e:00:53:0$2 ${*:5}"
}

# bridged_hop FROM TO [OPTION]...
bridged_hop() {
    echo "bypass --src 192.0.2.$1 --dst 192.0.2.$2 --sequence 0 --src-mac 00:00:5e:00:53:0$1 ${*:3}"
}

routed_round() {
    routed_hop 1 2 100 63
    local ttl
    for ttl in "$@"; do
        routed_hop 2 3 "${function:-100}" "$ttl"
        routed_hop 3 2 "${function:-100}" $((ttl - 1))
    done
}

two_sid_routes() {
    local pe
    for pe in 2 3; do
        echo "bgp --route vpnv4 --src 2001:db8::$pe --sid 2001:db8:0:$pe:100::,End.DT46,48/16/16/0" \
            "--sid 2001:db8:0:$pe:101::,End.DT46.Reroute,48/16/16/0"
    done
}

test_traffic_shows_a_routed_loop_hop_by_hop() {
    routed_round 62 60 | traffic_of 1
    true_of out '[.findings[].rule] == ["reroute.seen-loop"] and .findings[0].frames == [4] and .flows[0].fates.looped == 1 and
        (.loops | length == 1 and (.[0] | .certain and .kind == "routed" and [.hops[].ttl] == [63, 62, 61, 60, 59] and
            .hops[2].tunnel.to == "2001:db8:0:2:100::"))'
    # Any other packet has to come round twice.
    routed_round 62 60 | traffic_of 0 foreign
    true_of out '.loops == [] and .flows == [] and .findings == []'
    routed_round 62 60 58 | traffic_of 1 foreign
    true_of out '.loops[0].certain and .findings[0].frames == [6]'
}

test_traffic_finds_loops_without_a_falling_ttl() {
    local round
    round=$(bridged_hop 1 2 && bridged_hop 2 1)
    printf '%s\n' "$round"{,,} | traffic_of 1
    true_of out '[.findings[].rule] == ["egress.seen-loop"] and .loops[0].kind == "endless"'
    printf '%s\n' "$round"{,,,}{,,} | traffic_of 0 foreign
    true_of out '.findings == [] and [.loops[].certain] == [false]'
    bridged_hop 3 1 --ttl 64,62,60 | traffic_of 0
    true_of out '[.findings[] | [.rule, .level]] == [["egress.seen-micro-loop", "SHOULD"]] and .loops[0].kind == "underlay"'
    echo "bypass --form context-label --sequence 0 --ttl 9,7,5" | traffic_of 0 foreign
    true_of out '.loops[0] | .certain and .hops[0].tunnel.labels == [1000, 100]'
    bridged_hop 3 1 --inner-ttl 64,62,60 | traffic_of 0 foreign bare
    true_of out '[.findings[] | [.rule, .level]] == [["reroute.seen-other-loop", "note"]]'
}

# no_loop [CHANGE]..., for test packets and for others
no_loop() {
    local lines kind
    lines=$(cat)
    for kind in ours foreign; do
        traffic_of 0 $kind "$@" <<<"$lines"
        true_of out '.loops == [] and .findings == []'
    done
}

test_traffic_takes_no_repeat_for_a_loop() {
    local path
    # Several capture points, with their own MACs, with one, and with none.
    bridged_hop 3 1 --ttl 64,62,60,58 --dst-mac 00:00:5e:00:53:10+1 | no_loop
    bridged_hop 3 1 --ttl 64,63,62,61 | no_loop
    bridged_hop 3 1 --ttl 64,62,60,58 | no_loop raw
    # Mirrored twice, also round a bypass that leads back to the ingress.
    path=$(bridged_hop 2 1 && bridged_hop 1 2)
    printf '%s\n' "$path"{,} | no_loop
    # Sent again and again through a bypass, and replicated.
    path=$(routed_hop 1 2 100 63 && routed_hop 2 3 101 62)
    printf '%s\n' "$path"{,,,,,} | no_loop
    path=$(bridged_hop 3 1 --bum && bridged_hop 3 2 --bum && bridged_hop 3 4 --bum)
    printf '%s\n' "$path"{,,,,,} | no_loop
    true_of out '.bypasses == []'
    path=$(bridged_hop 3 1 --vni 0 && bridged_hop 3 1 && bridged_hop 5 6)
    printf '%s\n' "$path"{,,,,,} | no_loop bare-vni-0
    # Traceroute, and ICMP errors that quote a loop.
    bridged_hop 3 1 --inner-ttl 1..9 | no_loop
    routed_round 62 60 58 | no_loop quoted
    traffic_of 0 quoted <<<"bypass --count 3"
    true_of out '.flows == []'
}

test_traffic_maps_sids_and_labels() {
    local esi=00:11:22:33:44:55:66:77:88:99
    traffic_of 0 <<END
bgp --route vpnv4 --src 2001:db8::2 --sid 2001:db8:0:2:1234::,End.DT4,48/16/16/0/16/64 --fr2 1
bgp --route imet --src 2001:db8::3 --sid 2001:db8:0:3:77::,End.DT2M,48/16/16/16/16/64
bgp --route per-es --src 2001:db8::3 --src-port 50000 --esi $esi --sid 0:0:0:0:0:9::,End.DT2M,48/16/16/16
bgp --route mac-ip --src 192.0.2.7 --label 300 --cls-label 1007
bypass --form reroute --sid 2001:db8:0:2:1234:: --fr2 0,1,2 --flow 1
bypass --form mirrored-sid --sid 2001:db8:0:3:77:: --fe2 9 --flow 2
bypass --form context-label --lsp-label 16 --context-label 1007 --evpn-label 300 --control-word --flow 3
END
    true_of out '[.flows[].runs[].tunnels[0].meaning] | .[0:4] == ["End.DT4 of 2001:db8::2", "End.DT4.Reroute of 2001:db8::2, Arg.FR2 1", null,
        "End.DT2M of 2001:db8::3, Arg.FE2 9 for segment '$esi'"] and (.[4] | startswith("context label 1007 of 192.0.2.7, then its MAC/IP"))'
    true_of out '.findings == [] and [.bypasses[] | [.reason, .frames]] == [["reroute-sid", [6]]]'
}

test_traffic_takes_sids_from_a_profile() {
    tshark -r "$root/captures/good-reroute-drop.pcap" -Y '!tcp' -w a.pcap 2>/dev/null
    exits 0 evpnprobe analyze a.pcap --json
    true_of out '.services == [] and [.bypasses[].reason] == ["readdressed"]'
    exits 0 evpnprobe analyze a.pcap --json --profile "$root/profiles/reroute-drop.yaml"
    true_of out '[.bypasses[] | [.reason, .tunnel.meaning]] == [["reroute-sid", "End.DT46.Reroute of 2001:db8:3::1"]]'
}

# simulated PROFILE RUN_OPTION...: a.pcap, and what `analyze` says of it in "out"
simulated() {
    exits 0 evpnprobe run "$root/profiles/$1.yaml" --simulate --pcap a.pcap "${@:2}"
    mv out run.txt
    exits 0 evpnprobe analyze a.pcap --json
    true_of out '.findings == [] and .loops == []'
}

test_traffic_agrees_with_the_egress_scenarios() {
    simulated egress-vxlan --duration 7s --fail pe1@6s
    holds run.txt "2000 delivered, 0 lost, 0 duplicated, 0 reordered, 1000 by a bypass"
    true_of out 'any(.flows[].fates; .primary == 1000 and .diverted == 1000) and all(.flows[].fates; .duplicated + .lost == 0)'
    simulated egress-srv6 --duration 6500ms --fail pe1/ce2-pe1@6s
    holds run.txt "500 by the bypass"
    true_of out 'any(.flows[].fates; .primary == 1000 and .bypass == 500) and all(.bypasses[]; .reason == "bypass-tunnel")'
    simulated egress-mpls --duration 5100ms
    exits 0 evpnprobe analyze a.pcap --filter mpls --profile "$root/profiles/egress-mpls.yaml"
    holds out "(context label 1001 of 198.51.100.1, then its unicast label)"
}

test_traffic_judges_bypasses() {
    { two_sid_routes && function=101 routed_round 62; } | traffic_of 1
    true_of out '[.findings[] | [.rule, .frames, .senders]] == [["reroute.seen-second-reroute", [5], ["2001:db8:0:3::1"]]]'
    { two_sid_routes && routed_hop 2 3 101 62 && routed_hop 3 2 101 62; } | traffic_of 0
    true_of out '.findings == []'
    local routes='bgp --route imet --vni 100 --src 192.0.2.1,192.0.2.2 --dst 192.0.2.9 --ope 192.0.2.5,192.0.2.6'
    { echo "$routes" && bridged_hop 3 1 && bridged_hop 5 6 && bridged_hop 5 6 --bum --flow 2; } | traffic_of 0
    true_of out '.findings == [] and [.bypasses[] | [.reason, .frames]] == [["bypass-tunnel", [4]]]'
    { echo "$routes" && bridged_hop 5 6 && bridged_hop 6 5; } | traffic_of 1
    true_of out '[.findings[] | [.rule, .frames]] == [["egress.seen-second-bypass", [4]]]'
    traffic_of 0 <<END
bgp --route mac-ip --src 2001:db8:0:1::1 --dst 2001:db8::9 --ope 2001:db8::1 --sid 2001:db8:0:1:100::,End.DT2U,48/16/16/0
bgp --route vpnv4 --sid 2001:db8:0:1:101::,End.DX6.Reroute
bypass --form hidden-sid
bypass --form mirrored-sid --src 2001:db8::1 --flow 2
bypass --form reroute --behavior End.DT6.Reroute,End.DT4.Reroute --flow 3
END
    true_of out '[.findings[] | [.rule, .frames]] == [["egress.seen-sid-hidden", [4]], ["reroute.seen-payload", [6]]] and
        .bypasses[0].reason == "own-sid"'
}

test_traffic_judges_advertisements() {
    local expected options base=2001:db8:0:1:100::,End.DT4,48/16/16/0
    while read -r expected options; do
        spliced a.pcap <<<"bgp $options"
        evpnprobe analyze a.pcap --json >out || true
        same "$options: $(jq -r '[.findings[] | .rule + "/" + .level] | join(",")' out)" "$options: ${expected#-}"
    done <<END
- --route vpnv4 --sid $base --fr2 1
- --route vpnv4 --sid 2001:db8:0:1:101::,End.DT4.Reroute
reroute.seen-sid-order/SHOULD --route vpnv4 --sid 2001:db8:0:1:101::,End.DT4.Reroute --sid $base
reroute.seen-sid-pair/SHOULD --route vpnv4 --sid $base --fr2 0
reroute.seen-sid-pair/note --route vpnv4 --sid $base --sid 2001:db8:0:1:101::,End.DX4.Reroute
reroute.seen-sid-structure/MUST --route vpnv4 --sid $base --sid 2001:db8:0:1:101::,End.DT4.Reroute,64/32/32/16
reroute.seen-sid-structure/MUST --route vpnv4 --sid $base --sid 2001:db8:0:1::,End.DT4.Reroute,48/16/16/4/20/64
- --route vpnv4 --sid 2001:db8:0:1:100::,119,48/16/16/48 --sid 2001:db8:0:1:101::,End.DT4.Reroute
reroute.seen-sid-order/SHOULD --route vpnv4 --sid 2001:db8:0:1:101::,End.DT4.Reroute --sid 2001:db8:0:1:100::,119,48/16/16/48
reroute.seen-sid-pair/SHOULD --route vpnv4 --sid 2001:db8:0:1:100::,63 --sid 2001:db8:0:1:100::,End.DT4.Reroute
egress.seen-ope-apart/MUST --route imet --vni 100 --src 192.0.2.1 --ope 192.0.2.1
- --route imet --label 100 --src 192.0.2.1 --ope 192.0.2.1
egress.seen-ope-apart/MUST --route mac-ip --ope 2001:db8:0:1::1 --sid 2001:db8:0:1:100::,End.DT2U,48/16/16/0
egress.seen-context-label/note --route imet --label 100 --cls-label 3
END
}

test_traffic_accounts_for_a_flow() {
    # A VNI of 0 stands for the frame outside its tunnel.
    traffic_of 0 bare-vni-0 by-sequence <<END
bypass --vni 0 --sequence 0..29
bypass --sequence 0..29
bypass --form tunnel --sequence 15..19
bypass --vni 0 --sequence 0..9
bypass --vni 0 --sequence 15..29
bypass --vni 0 --sequence 22..23
bypass --vni 0 --sequence 33
bypass --sequence 33
bypass --vni 0 --sequence 33
END
    true_of out '.findings == [] and (.flows[0] | [.runs[] | [.fate, .sequence, .packets]] == [["primary", 0, 10], ["lost", 10, 5],
        ["bypass", 15, 5], ["primary", 20, 2], ["duplicated", 22, 2], ["primary", 24, 6], ["unseen", 30, 3], ["primary", 33, 1]] and
        [.outages[] | [.duration_us, .resolution_us, .certain]] == [[5000, 1000, true], [3000, 1000, false]])'
}

test_traffic_says_what_it_cannot_decide() {
    traffic_of 0 <<<"bypass --sequence 0,2,1,3,7,8"
    true_of out '.flows[0] | .fates.undecided == 6 and .fates.unseen == 3 and .fates.lost == 0 and
        [.outages[].certain] == [false] and (.doubts[0] | contains("no packet arriving"))'
    traffic_of 0 <<<"bypass --dst-mac 00:00:5e:00:53:01,00:00:5e:00:53:09 --src-mac 00:00:5e:00:53:07"
    true_of out '[.flows[0].runs[].diverted] == [false, true]'
}

test_traffic_holds_more_packets_than_its_window() {
    evpnprobe craft bypass --count 60000 --flow 1..2 --vni 1..2 --sequence 0+1 -w a.pcap
    exits 0 evpnprobe analyze a.pcap --json
    true_of out '[.flows[].fates | [.undecided, .unseen]] == [[30000, 29999], [30000, 29999]] and (.flows[0].runs | length == 200)'
    evpnprobe craft bypass --vni 1..100010 -w a.pcap
    exits 0 evpnprobe analyze a.pcap --json
    true_of out '[.notes[] | [.note, .count]] == [["too-many-paths", 10]]'
}

test_plugin_marks_rerouted_packets() {
    load_plugin
    local names=(evpnprobe.reroute.{sid,position,behavior,fr2,advertised_in}) sid=2001:db8:0:2:1234:1::
    spliced a.pcap <<END
bgp --route vpnv4 --sid 2001:db8:0:2:1234::,End.DT4,48/16/16/0/16/64 --fr2 1
bypass --form reroute --sid 2001:db8:0:2:1234:: --fr2 0,1,1 --srh none,none,full
bypass --form reroute --sid $sid --dst 2001:db8::7
bgp --route vpnv4 --src-port 50000 --sid $sid,End.DT4
bypass --form reroute --sid $sid
END
    same "$(shown a.pcap -Yevpnprobe.reroute.sid frame.number "${names[@]}")" \
        "$(printf "%s $sid %s End.DT4.Reroute 1 1\n" 3 destination 4 destination 5 segment)"
    # Only a second pass knows what BGP says later.
    { routed_hop 2 3 101 62 && two_sid_routes; } | spliced a.pcap
    same "$(plugin_tshark -r a.pcap -Y evpnprobe.reroute.sid -T fields -e frame.number)" ""
    same "$(plugin_tshark -2 -r a.pcap -Y evpnprobe.reroute.sid -T fields -e evpnprobe.reroute.advertised_in)" 3

    evpnprobe craft bypass --form reroute --sid 2001:db8::5,2001:db8:9::1,2001:db8::6 -w a.pcap
    same "$(shown a.pcap -oevpnprobe.reroute_sids:2001:db8::5=End.DX4.Reroute,2001:db8:9::/48 "${names[@]:0:3}")" \
        $'2001:db8::5 destination End.DX4.Reroute\n2001:db8:9::1 destination -\n- - -'
    exits 0 plugin_tshark -r a.pcap -o evpnprobe.reroute_sids:192.0.2.1
    holds err "expected an IPv6 address or prefix"
}

test_plugin_names_every_reroute_behavior() {
    load_plugin
    local names=(End.{DT4,DT6,DT46,DX4,DX6}.Reroute) i
    for i in {1..5}; do
        echo "bgp --route vpnv4 --src-port 5000$i --sid 2001:db8::$i,0x800$i"
    done | spliced a.pcap
    same "$(shown a.pcap evpnprobe.bgp.reroute.behavior | xargs)" "${names[*]}"
    spliced a.pcap <<<"bgp --route vpnv4 --sid 2001:db8::1,End.DT4.Reroute --sid 2001:db8::2,End.DT4"
    same "$(shown a.pcap evpnprobe.rule)" reroute.seen-sid-order
}

test_plugin_decodes_the_test_payload() {
    load_plugin
    local line='bypass --form protector,mirrored-sid,hidden-sid,context-label,reroute --flow 7 --sequence 4 --sent-us 9'
    spliced a.pcap <<<"$line"
    same "$(shown a.pcap evpnprobe.test.{flow,sequence,sent_ns} | uniq -c | xargs)" "5 7 4 9000"
    stock_tshark -nPV -r a.pcap >stock
    plugin_tshark -nPV -r a.pcap | awk '/^[^ ]|^$/ { ours = /^Test payload \(evpnprobe\)$/ } !ours' | diff stock -
    spliced a.pcap quoted <<<"$line"
    same "$(shown a.pcap evpnprobe.test.flow | sort -u)" "-"
}

test_traffic_survives_damaged_frames() {
    load_plugin
    {
        two_sid_routes
        echo "bypass --form protector,mirrored-sid,hidden-sid,context-label,reroute --count 4000 --sequence 0..40"
        echo "bypass --form reroute --sid 2001:db8:0:2:101:: --dst 2001:db8::7 --count 1000"
    } | spliced a.pcap damaged
    editcap -s 110 a.pcap cut.pcap
    mergecap -a -w all.pcapng a.pcap cut.pcap
    evpnprobe analyze all.pcapng --all >out || (($? == 1))
    holds out "Test flow 1,"
    exits 0 plugin_tshark -2nV -r all.pcapng
    same "$(grep -h 'Dissector bug' out err | grep -i evpnprobe | head -n 3)" ""
    holds out "Rerouted packet (evpnprobe)"
}
