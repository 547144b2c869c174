# shellcheck shell=bash

segment_profile=${root:?}/profiles/port-active.yaml

# play PROFILE ARGUMENT...
play() {
    exits 0 evpnprobe run "$@" --simulate --duration 15s --json
}

# Prints the shipped profile with these keys in place of the segment's algorithm and preference.
segment_with() {
    local keys
    keys=$(printf '        %s\\n' "$@")
    sed -e '/ preference: 100/d' -e "s/^ *algorithm: .*/$keys/" "$segment_profile"
}

test_flows_measure_a_failure_between_emulated_nodes() {
    cat >lab.yaml <<'END'
version: 1
nodes:
  - {name: a, ports: [{name: x}, {name: y}], bonds: {ports: [x, y]}}
  - {name: b, ports: [{name: x}, {name: y}], bonds: {ports: [x, y]}}
  - {name: c, ports: {name: z, ip: "2001:db8::1/64", gateway: "2001:db8::2"}}
  - {name: d, loopback: "2001:db8:1::1", ports: {name: z, ip: "2001:db8::2/64"}}
  - {name: e, ports: {name: z}}
flows:
  - {from: a, to: b, start: 1s, duration: 10s, vlan: [10, 20]}
  - {from: c, to: d, start: 1s, duration: 10s}
  - {from: c, to: d, start: 1s, duration: 1s, kind: multicast, rate: 100}
END
    play lab.yaml --fail b@2s+1s --fail a/x@6s
    true_of out '.flows[0] | .sent == 10000 and .duplicates == 0 and (.outages.longest_us - 1000000 | fabs) < 3000'
    true_of out '.flows[1] | .delivered == 10000'
    true_of out '.flows[2] | .delivered == 100 and .misdelivered == 100'
    true_of out '[.links[] | select(.node == "b") | .status] == ["link down", "in use"]'
}

test_port_active_fails_over_and_the_frames_decode() {
    play "$segment_profile" --fail ce/to-device@8s --pcap run.pcapng
    true_of out '.segments[0] | .role == "df" and .port_mode and .df == "192.0.2.1"'
    true_of out '.flows | all(.lost < 5 and .duplicates == 0)'
    true_of out '[.flows[0].links[].at] == ["to-device", "peer-ce"]'
    fields run.pcapng 'vxlan && udp.dstport == 60606' vxlan.vni | sort -u >vnis
    holds vnis 10010
    fields run.pcapng 'mpls.label == 7120' mpls.bottom | sort -u >labels
    holds labels 1
    fields run.pcapng 'lacp.actor.sysid == 00:00:5e:00:53:aa' lacp.actor.state.synchronization | sort -u >states
    holds states 0
    holds states 1
}

test_a_standby_can_keep_its_link_down() {
    segment_with "algorithm: highest-preference" "preference: 100" "standby: link-down" >lab.yaml
    play lab.yaml
    true_of out '[.links[] | select(.node == "ce") | .status] == ["in use", "link down"]'
    play lab.yaml --fail ce/to-device@8s
    true_of out '.segments[0].role == "df" and (.flows | all(.lost < 5))'
    exits 0 evpnprobe test lab.yaml --simulate --suite port-active --json
    true_of out '[.tests[] | select(.verdict != "pass") | [.id, .verdict]] == [["port-active.local-bias", "skip"]]'
}

test_a_standby_that_only_blocks_fails_nothing() {
    segment_with "algorithm: highest-preference" "preference: 100" "standby: blocked" >lab.yaml
    exits 3 evpnprobe test lab.yaml --simulate --suite port-active --json
    true_of out '.tests | map(select(.verdict != "pass" and (.id | test("standby|local-bias") | not)))
        | length > 0 and all(.verdict == "inconclusive" and (.detail | test("CE uses both links")))'
}

test_failover_does_not_depend_on_the_tests_before_it() {
    local before
    segment_with "algorithm: highest-preference" "preference: 100" "standby: blocked" >lab.yaml
    for before in es-route esi-per-port df-forwards blocks-to-ce blocks-from-ce mass-withdraw; do
        exits 0 evpnprobe test lab.yaml --simulate --json --only "port-active.$before" \
            --only port-active.failover-link --only port-active.failover-peer
        true_of out '.summary.pass == 3'
    done
}

test_a_legacy_pe_elects_per_tag() {
    segment_with "legacy: true" "mode: all-active" >lab.yaml
    play lab.yaml
    true_of out '.segments[0] | .members[0].algorithm == "none" and (.port_mode | not)
        and [.tags[] | [.tag, .role == "df"]] == [[10, true], [11, false], [20, true]]'
}

test_all_active_aliases_and_floods_once() {
    {
        segment_with "mode: all-active" | sed '/^flows:/,$d'
        echo 'flows:'
        for vlan in 10 11 20; do
            echo "  - {from: host, to: ce, vlan: $vlan, kind: broadcast, start: 5s, rate: 10}"
            for _ in {1..4}; do
                echo "  - {from: ce, to: host, vlan: $vlan, kind: broadcast, start: 5s, rate: 10}"
                echo "  - {from: host, to: ce, vlan: $vlan, start: 5s, rate: 10}"
            done
        done
    } >lab.yaml
    play lab.yaml
    true_of out '.flows | all(.lost == 0 and .duplicates == 0 and .echoed == 0)'
    true_of out '.forwarding[0].drops["split-horizon"] > 0'
    true_of out '[.flows[] | select(.kind == "unicast") | .links[].at] | unique | length == 2'
}

test_carving_time_shortens_the_outage_at_recovery() {
    play "$segment_profile" --fail ce/to-device@7s+2s
    true_of out '.flows[1].outages.longest_us > 2900000'
    segment_with "algorithm: highest-preference" "preference: 100" "carving-time: true" >lab.yaml
    play lab.yaml --fail ce/to-device@7s+2s
    true_of out '.flows[1].outages.longest_us | . > 5000 and . < 15000'
}

test_layer_3_segments_exchange_only_es_routes() {
    cat >lab.yaml <<'END'
version: 1
interface: eth1
local: {ip: 192.0.2.1/24}
dut: {ip: 192.0.2.2}
bgp: {as: 65000}
instances: {vni: 100}
segments: {esi: "00:11:22:33:44:55:66:77:88:00", layer: 3, algorithm: hrw, count: 40}
END
    play lab.yaml --pcap run.pcapng
    true_of out '.segments | length == 40 and all(.members | length == 2)
        and (map(.role) | unique) == ["backup", "df"]'
    fields run.pcapng 'bgp.evpn.nlri.rt == 1' frame.number >ad_routes
    [[ ! -s ad_routes ]] || problem "a layer 3 segment has A-D routes"
}

test_failed_bfd_takes_a_pe_off_its_segment() {
    segment_with "algorithm: highest-preference" "preference: 40000" "bfd-threshold: 1" |
        sed 's/count: 2}/count: 2, bfd: {interval: 100ms}}/' >lab.yaml
    play lab.yaml
    true_of out '.segments[0].role == "df" and .bfd.up > 0 and .flows[0].lost == 0'
    play lab.yaml --fail peer/eth1@8s
    true_of out '.segments[0].down_reason == "BFD sessions have failed"'
    true_of out '.flows[0].outages | .count == 1 and .longest_us < 400000'
}

test_a_wrong_election_is_explained() {
    exits 1 evpnprobe test --only port-active.hrw-wins --fault hrw-tag-zero --json
    true_of out '.tests[0].detail | test("hrw in Port Mode elects 192.0.2.2.*that would follow if it")'
}

test_a_device_that_is_not_on_the_segment_passes_nothing() {
    # The device's LACP gets no answer from a CE that is passive like itself.
    sed 's/bonds: \[{ports/bonds: [{lacp: passive, ports/; s/lacp-key: 1/lacp: passive/' "$segment_profile" >lab.yaml
    exits 3 evpnprobe test lab.yaml --simulate --suite port-active --json
    true_of out '.tests | all(.verdict == "inconclusive" or .id == "port-active.local-bias")'
}

test_segment_and_flow_mistakes_are_named() {
    local edit message
    while IFS='|' read -r edit message; do
        sed "$edit" "$segment_profile" >bad.yaml
        exits 2 evpnprobe run bad.yaml --simulate --duration 1s
        holds err "$message"
    done <<'END'
s/port: access/port: acess/|did you mean 'access'
s/esi: .*/esi: "00:11"/|expected ten bytes
s/algorithm: .*/algorithm: hrw/|needs 'algorithm: highest-preference'
s/vlan: 20, label: 7020/vlan: 11, label: 7020/|another instance has VLAN 11
s/vni: 10010,/vni: 10010, label: 20,/|either 'vni' for VXLAN or 'label'
s/from: host/from: hots/|no node named 'hots'
s/ports: \[peer-ce\]/ports: [nowhere]/|no port named 'nowhere'
END
}

test_check_states_the_framing_and_tag_of_an_instance() {
    sed 's/route-target: "65000:20"/&, keep-vlan-tag: true, ethernet-tag: 20/' "$segment_profile" >lab.yaml
    exits 0 evpnprobe check lab.yaml
    holds out "without a control word, and with the VLAN tag"
    holds out "Ethernet Tag in routes"
    sed -i 's/vlan: 20, label/label/' lab.yaml
    exits 2 evpnprobe check lab.yaml
    holds err "needs a 'vlan'"
}
