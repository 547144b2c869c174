# shellcheck shell=bash disable=SC2154
# `init` and `check`. Whatever is live runs in network namespaces.

scenario_names() {
    evpnprobe init --list | cut -d' ' -f1
}

# sheet_of PROFILE: leaves the device's tasks in "sheet", as lines of "name: value"
sheet_of() {
    exits 0 evpnprobe check "$@" --json
    jq -r '.device[] | .task, (.values[] | "\(.name): \(.value)")' out >sheet
}

# sheet_has LINE...
sheet_has() {
    local line
    for line; do
        grep -qxF -- "$line" sheet || problem "expected the line \"$line\" in:"$'\n'"$(head -c 4000 sheet)"
    done
}

test_first_every_command_has_examples() {
    local command
    for command in $(evpnprobe --help | grep -oP '^  \K[a-z]+'); do
        exits 0 evpnprobe "$command" --help
        sed -n '/^Examples:/,$p' out | grep -q "evpnprobe $command" || problem "$command --help has no examples"
        evpnprobe help "$command" | cmp - out
    done
}

test_first_init_lists_every_shipped_profile() {
    same "$(scenario_names)" "$(basename -s .yaml "$root"/profiles/*.yaml | LC_ALL=C sort)"
    scenario_names | still_there scenarios.txt
    exits 0 evpnprobe init --list
    same "$(grep -cvE '^[a-z0-9-]+ +[A-Z].*\.$' out)" 0
}

test_first_every_scenario_passes_check_and_runs() {
    local name
    for name in $(scenario_names); do
        exits 0 evpnprobe init "$name" "$name.yaml"
        cmp "$name.yaml" "$root/profiles/$name.yaml"
        exits 0 evpnprobe check "$name.yaml"
        exits 0 evpnprobe check "$name.yaml" --json
        mv out plan.json
        true_of plan.json '(.cables == []) == (.device == []) and (has("live") | not)'
        if jq -e '.cables != [] and any(.cables[]; .interface) and any(.suites[]; .runs)' plan.json >/dev/null; then
            exits 0 evpnprobe test "$name.yaml" --simulate --json
            same "$(jq -c '[.tests[].suite] | unique' out)" "$(jq -c '[.suites[] | select(.runs).name] | sort' plan.json)"
            true_of out '.summary.pass > 0'
        elif [[ $name == flows ]]; then
            # The reference PE is no switch. test_first_live_flows_cross_a_switch has one.
            exits 3 evpnprobe run "$name.yaml" --simulate --duration 1s
            holds out "1000 sent, 0 delivered"
        else
            exits 0 evpnprobe run "$name.yaml" --simulate --duration 10s
        fi
    done
}

test_first_init_overwrites_only_by_force() {
    echo mine >router.yaml
    exits 2 evpnprobe init vxlan router.yaml
    holds err "router.yaml is there already; choose another name, or pass --force"
    same "$(cat router.yaml)" mine
    ln -s nowhere link.yaml
    exits 2 evpnprobe init vxlan link.yaml
    test ! -e nowhere
    exits 0 evpnprobe init --force vxlan router.yaml
    evpnprobe init vxlan | cmp - router.yaml
}

test_first_bad_usage_is_explained() {
    exits 2 evpnprobe init
    holds err "port-active "
    exits 2 evpnprobe init vxaln
    holds err "did you mean 'vxlan'"
    exits 2 evpnprobe init p2mp
    holds err "try p2mp-head or p2mp-tails"
    exits 2 evpnprobe init vxlan a b
    holds err "got 'b' as well"
    exits 2 evpnprobe init vxlan missing/a.yaml
    holds err "missing/a.yaml"
    exits 2 evpnprobe check
    holds err "check needs a profile"
    evpnprobe init vxlan | sed 's/multiplier/multipler/' >a.yaml
    exits 2 evpnprobe check a.yaml --json
    holds err "a.yaml:11:"
    holds err "did you mean 'multiplier'"
    same "$(cat out)" ""
    evpnprobe init vxlan | sed $'s/^version: /version:\xc2\xa0/' >pasted.yaml
    exits 2 evpnprobe check pasted.yaml
    holds err "line 3 has a no-break space"
    exits 2 evpnprobe check a.yaml --wait 1s
    holds err "--wait needs --live"
    exits 2 evpnprobe check a.yaml --live --wait 0s
    holds err "expected 100ms to 1h"
}

test_first_check_turns_bfd_round() {
    cat >a.yaml <<'END'
version: 1
interface: eth1
vlan: [10, 20]
local: {ip: 192.0.2.1/24, gateway: 192.0.2.9, loopback: 198.51.100.1}
dut: {ip: 198.51.100.2}
code-points: {ach-type: 0x7ff9}
bfd:
  - {encap: mpls, evpn-label: 3000, local-evpn-label: 4000, count: 5, lsp-label: [16, 17], multiplier: 4,
     tx-interval: 50ms, rx-interval: 70ms, discriminator: 100, remote-discriminator: 200, dut-role: passive}
  - {encap: vxlan, traffic: ingress-replication, vni: 7, local-vni: 8, outer-source-port: [50000, 50007]}
END
    sheet_of a.yaml --code-point vxlan-port=8472
    sheet_has "towards eth1, VLAN [10, 20]: 192.0.2.9/24, outer EtherType 0x88a8 (on the device, or on a router between)" \
        "on a loopback: 198.51.100.2" "route: to 198.51.100.1 via 192.0.2.1" \
        "Run EVPN BFD over MPLS for unicast: 5 sessions (bfd[0])" \
        "transmit interval: 70 ms" "receive interval: 50 ms" "multiplier: 4" "role: passive" \
        "its discriminator: 200 to 204" "peer's discriminator: 100 to 104" \
        "EVPN label in: 3000 to 3004" "EVPN label out: 4000 to 4004" "transport label in: 16 over 17" \
        "VNI in: 7" "VNI out: 8" "outer source ports in: 50000, 50007, with a session for each"
    holds sheet "ach-type: 0x7ff9,"
    holds sheet "vxlan-port: 8472,"
    holds sheet "vxlan-multicast-mac: 01:00:5e:90:00:04,"
    true_of out '.host == [] and .cables[0].ports[0].vlans == [10, 20]'
    exits 0 evpnprobe check a.yaml -i eth7
    holds out "192.0.2.1/24, VLAN 10.20, gateway 192.0.2.9, loopback 198.51.100.1"
    holds out "towards eth7"
    holds out "no: needs a tree under 'p2mp'"
}

test_first_check_gives_the_values_of_each_protocol() {
    local profiles=$root/profiles
    sheet_of "$profiles/p2mp-head.yaml"
    sheet_has "Be an active tail of multipoint BFD over VXLAN (tree)" "head: 192.0.2.1" "tail: 192.0.2.2" "group to join: 233.252.0.1"
    sheet_of "$profiles/p2mp-tails.yaml"
    sheet_has "head: 2001:db8::2" "tails: 2001:db8::1000 to 2001:db8::13e7" "P2MP LSP label out: 17000" "poll interval: 1 s"
    sheet_of "$profiles/bgp.yaml"
    sheet_has "Have an iBGP session with pe2" "its AS: 65000" "neighbor: 192.0.2.3" "Accept 10 MAC/IP routes from pe1" \
        "route target: 65000:100" "passes routes on: yes: the neighbor is a route reflector client"
    holds sheet "bfd-mode-p2p: 250,"
    sheet_of "$profiles/port-active.yaml"
    sheet_has "VLAN: 10 to 11" "VNI: 10010 to 10011" "route target: 65000:20" "ESI: 00:11:22:33:44:55:66:77:88:99" \
        "bond: towards eth2" "DF algorithm: highest-preference" "LACP system: 00:00:5e:00:53:aa" "LACP key: 1"
    same "$(grep -c 'EVPN instance' sheet) $(grep -c 'BGP session' sheet)" "2 2"
    true_of out '[.cables[].interface] == ["eth1", "eth2"]'
    sheet_of "$profiles/port-active-pair.yaml"
    sheet_has "links: towards eth2, eth3"
    same "$(grep -c ^ESI sheet)" 0
    sheet_of "$profiles/egress-vxlan.yaml"
    sheet_has "towards eth2: 192.0.2.1/30" "to pe1: 198.51.100.1/32 via 192.0.2.2, and as backup via 192.0.2.6" \
        "to pe1's update source: 198.51.100.11 via 192.0.2.2, with no backup"
    sheet_of "$profiles/egress-srv6.yaml"
    sheet_has "Be the protector, pe2, over SRv6" "locator: 2001:db8:2::/48" "locator to protect: 2001:db8:1::/48" \
        "bypass tunnel: from 2001:db8:ff::2 to 2001:db8:ff::1" "access for ce3: towards eth3" "LACP system: 00:00:5e:00:53:aa"
    sheet_of "$profiles/egress-mpls.yaml"
    sheet_has "to pe3: 198.51.100.3/32, label 16003 via 192.0.2.21" "to pe1: 198.51.100.1/32, label 16001 via 192.0.2.13" \
        "pe2's context label: 1002"
    sheet_of "$profiles/reroute-egress.yaml"
    sheet_has "towards eth2: 198.51.100.1/30" "SID: 2001:db8:2::4, End.DT4" \
        "Reroute SID: 2001:db8:2::104, with a function of its own" "route: to the locator 2001:db8:3::/48 via 2001:db8::3" \
        "203.0.113.0/27: route target 65000:1, SID 2001:db8:3:11::, Reroute SID 2001:db8:3:12::"
    sheet_of "$profiles/flows.yaml"
    sheet_has "east: bridged unicast from ce1 to ce2, VLAN 10 to VLAN 11"
}

test_first_check_keeps_secrets_and_runs_no_hook() {
    cat >a.yaml <<'END'
version: 1
interface: eth1
local: {ip: 192.0.2.1/24}
dut: {ip: 192.0.2.2}
bfd: [{encap: udp, auth: {type: keyed-sha1, key-id: 9, key: hush-1, also-accept: [{key-id: 4, key: hush-2}]}}]
bgp: {as: 65000, auth: {key: hush-3}, routes: [{type: imet, vni: 1, bfd: {auth: {type: simple, key: hush-4}}}]}
hooks: {set-bfd: touch hush-5}
END
    sheet_of a.yaml
    sheet_has "authentication: keyed-sha1, key id 9, with the profile's key; it may also send with key id 4" \
        "authentication: TCP MD5, with the profile's key"
    true_of out '.hooks == ["set-bfd"]'
    evpnprobe check a.yaml >>out 2>&1
    same "$(grep -c hush out)" 0
    test ! -e hush-5
}

test_first_check_prints_text_as_text() {
    local file=$'a\e[2J.yaml'
    evpnprobe init bgp >"$file"
    exits 0 evpnprobe check "$file" --interface $'e\e[H\xe2\x80\xae;id'
    holds out 'a\x1b[2J.yaml is a valid profile'
    holds out 'towards e\x1b[H\xe2\x80\xae;id'
    holds out "sudo ip address add 192.0.2.1/24 dev INTERFACE"
    same "$(LC_ALL=C grep -c '[^ -~]' out)" 0
}

test_first_check_sums_up_a_large_profile() {
    evpnprobe init vxlan | sed 's/count: 1 /count: 100000 /' >a.yaml
    sheet_of a.yaml
    sheet_has "VNI in: 100 to 100099"
    evpnprobe init port-active | sed 's/vlan: 10, vni: 10010, count: 2/vlan: 30, vni: 10010, count: 4000/' >a.yaml
    sheet_of a.yaml
    sheet_has "VLAN: 30 to 4029"
}

# Two namespaces with four cables between them, and the scenario in profile.yaml.
first_lab() {
    near_and_far
    local i
    for i in 1 2 3 4; do
        cable near "eth$i" far "eth$i"
    done
    evpnprobe init "$1" >profile.yaml
}

# Does to the host what `check` says.
prepare_host() {
    local words
    evpnprobe check profile.yaml --json | jq -r '.host[].command' | while read -ra words; do
        inside near "${words[@]:1}"
    done
}

# play_device PROFILE [OPTION...]
play_device() {
    rm -f far.jsonl
    start_inside far "$program" run "$@" --duration 60s --events far.jsonl >far.txt 2>&1
    device=$!
    eventually test -e far.jsonl || problem "$(cat far.txt)"
}

stop_device() {
    kill -KILL "$device"
    wait "$device" 2>/dev/null || true
}

# is_ready CHECKS [OPTION...]: exactly these kinds of check ran, and all passed
is_ready() {
    exits 0 inside near "$program" check profile.yaml --live --wait 15s --json "${@:2}"
    true_of out '.ready and all(.live[]; .result == "ok")'
    same "$(jq -r '[.live[].check] | unique | join(" ")' out)" "$1"
}

# is_not_ready CHECK CAUSE CURE [WAIT]: that check failed, and no other kind did
is_not_ready() {
    exits 3 inside near "${first_as[@]}" "${first_program:-$program}" check profile.yaml --live --wait "${4:-1s}" --json
    true_of out '.ready == false'
    jq '[.live[] | select(.result == "fail")]' out >failed
    true_of failed "length > 0 and all(.[]; .check == \"$1\")"
    jq -r '.[].detail' failed >causes
    jq -r '.[] | .cure // .detail' failed >cures
    holds causes "$2"
    holds cures "$3"
}

test_first_live_scenarios_without_bgp_are_ready() {
    local name
    first_lab plain
    for name in plain multihop vxlan mpls p2mp-head reroute-egress; do
        evpnprobe init "$name" >profile.yaml
        play_device profile.yaml --reference
        is_ready "interface neighbor"
        is_ready "interface neighbor" --io pcap
        stop_device
    done
    same "$(jq -r '.live[] | select(.check == "neighbor").subject' out | sort)" \
        $'device 198.51.100.1 on eth2\ndevice 2001:db8::2 on eth1\ndevice 2001:db8:ce::1 on eth2'
}

test_first_live_flows_cross_a_switch() {
    first_lab flows
    inside far ip link add switch up type bridge
    inside far ip link set eth1 master switch
    inside far ip link set eth2 master switch
    is_ready interface
    exits 0 inside near "$program" run profile.yaml --duration 2s
    same "$(grep -cE '^flow .* sent, [1-9][0-9]* delivered' out)" 3
}

test_first_live_port_active_is_ready_and_nothing_comes_up() {
    first_lab port-active
    prepare_host
    address far eth1 192.0.2.2/24
    play_device profile.yaml --reference
    is_ready "bgp host-address interface lacp neighbor"
    json_keys <out | still_there check-json-keys.txt
    exits 0 inside near "$program" check profile.yaml --live --wait 15s
    holds out "ok    LACP on eth2: heard system 00:00:5e:00:53:aa, priority 32768, key 1"
    holds out "ok    BGP from remote to 192.0.2.2: takes our OPEN; AS 65000, router id 192.0.2.2, evpn"
    holds out "The lab is ready."
    eventually grep -q "Administrative Shutdown" far.jsonl
    same "$(grep -ciE '"to": ?"(established|in use)"' far.jsonl)" 0
}

test_first_live_egress_is_ready_once_the_host_is_prepared() {
    first_lab egress-srv6
    address far eth1 2001:db8:f:2::2/64
    address far lo 2001:db8:ff::2/128
    inside far ip route add 2001:db8::/32 via 2001:db8:f:2::1
    sed 's/^egress:/&\n  side: device/; /^flows:/,$d' profile.yaml >device.yaml
    play_device device.yaml
    prepare_host
    is_ready "bgp host-address host-route interface lacp neighbor"
    inside near ip route delete 2001:db8:ff::2/128
    is_not_ready host-route "this host has none" "sudo ip route add 2001:db8:ff::2/128 via 2001:db8:f:2::2 dev eth1" 5s
    inside near ip route add 2001:db8:ff::2/128 dev eth4
    is_not_ready host-route "would send BGP by eth4, and not by eth1" "sudo ip route" 5s
    true_of out 'all(.live[] | select(.check == "bgp"); .result == "skip")'
}

test_first_live_a_second_evpnprobe_can_be_the_plr() {
    first_lab egress-vxlan
    sed 's/^egress:/&\n  side: device/; /^flows:/,$d' profile.yaml >device.yaml
    sheet_of device.yaml
    sheet_has "Be another evpnprobe, with this profile and 'side: tester'"
    play_device device.yaml
    prepare_host
    is_ready "host-address interface neighbor"
}

test_first_live_links_that_are_not_ready() {
    first_lab plain
    address far eth1 192.0.2.2/24
    is_ready "interface neighbor"
    install -m 755 "$program" copy
    local first_as=(setpriv --reuid=65534 --regid=65534 --clear-groups) first_program=./copy
    is_not_ready privilege "no privilege to use interface eth1" "sudo setcap cap_net_raw+ep $PWD/copy"
    first_as=()
    inside far ip link set eth1 down
    eventually inside near grep -qvx up /sys/class/net/eth1/operstate
    is_not_ready carrier "has no carrier" "check the cable"
    inside near ip link set eth1 down
    is_not_ready interface "eth1 is down" "sudo ip link set eth1 up"
    true_of out '.live[1] | .check == "neighbor" and .result == "skip"'
    inside near ip link delete eth1
    is_not_ready interface "there is no interface 'eth1'; this host has: lo, eth2" "Name the Ethernet interface"
    sed -i '/^interface/d' profile.yaml
    is_not_ready interface "no interface is named" "pass --interface"
    exits 3 inside near "$program" check profile.yaml --live
    holds out "The lab is not ready: 1 check failed."
}

test_first_live_neighbors_that_are_not_ready() {
    first_lab plain
    is_not_ready neighbor "no answer to ARP in 1 s" "Give the far end of this cable 192.0.2.2/24 with no VLAN"
    sed 's/192.0.2.2/192.0.2.7/' profile.yaml >device.yaml
    play_device device.yaml --reference
    is_not_ready neighbor "no answer to ARP" "192.0.2.7 was heard there" 3s
    stop_device
    sed '$a vlan: 30' profile.yaml >device.yaml
    play_device device.yaml --reference
    is_not_ready neighbor "no answer to ARP" "heard with VLAN 30, and the profile has no VLAN" 3s
    stop_device
    sed -i 's/^dut: {/&mac: "00:00:5e:00:53:02", /' profile.yaml
    exits 0 inside near "$program" check profile.yaml --live
    holds out "skip  device 192.0.2.2 on eth1: not asked, since the profile gives its MAC"
    evpnprobe init multihop >profile.yaml
    is_not_ready neighbor "no answer to ND" "2001:db8:1::fe/64 with VLAN 100"
    true_of failed '.[0].subject == "gateway 2001:db8:1::fe on eth1, VLAN 100"'
}

# bgp_profile SETTINGS
bgp_profile() {
    printf 'version: 1\ninterface: eth1\nlocal: {ip: 192.0.2.1/24}\ndut: {ip: 192.0.2.2}\nbgp: {%s}\n' "$1"
}

# bgp_device SETTINGS [OPTION...]: the device that a profile with these settings expects
bgp_device() {
    [[ -z ${device:-} ]] || stop_device
    bgp_profile "$1" >device.yaml
    play_device device.yaml --reference "${@:2}"
}

test_first_live_bgp_with_a_late_refusal_or_a_missing_capability() {
    first_lab plain
    bgp_profile "as: 65000, families: vpnv4, routes: {type: vpnv4, label: 99, prefix: 198.51.100.0/24, next-hop: '2001:db8::1'}" >profile.yaml
    prepare_host
    address far eth1 192.0.2.2/24
    bgp_device "as: 65000, families: vpnv4" --variant no-extended-next-hop
    is_not_ready bgp "lacks the Extended Next Hop capability" "Turn extended next hop on" 5s
    bgp_device "as: 65009, families: vpnv4, neighbors: [{as: 65000}]" --variant bgp-confirms-before-checking
    is_not_ready bgp "refuses the session: OPEN Message Error, Bad Peer AS" "the neighbor 192.0.2.1 in AS 65000" 5s
}

test_first_live_bgp_that_is_not_ready() {
    first_lab plain
    bgp_profile "as: 65000" >profile.yaml
    is_not_ready host-address "this host does not have it" "sudo ip address add 192.0.2.1/24 dev eth1"
    address near eth4 192.0.2.1/24
    is_not_ready host-address "has it on eth4, not on eth1" "remove it there"
    inside near ip address flush dev eth4
    prepare_host
    address near eth4 192.0.2.2/32
    is_not_ready host-route "this host has the device's address itself, on eth4" "Choose other addresses"
    inside near ip address flush dev eth4
    inside near ip route add 192.0.2.0/25 dev eth4
    is_not_ready host-route "would send BGP by eth4, which is not in the profile" "Choose other addresses"
    inside near ip route delete 192.0.2.0/25
    is_not_ready bgp "cannot connect: No route to host" "that the device has the address 192.0.2.2" 5s
    address far eth1 192.0.2.2/24
    is_not_ready bgp "TCP port 179 refuses the connection" "Start BGP on the device, with the neighbor 192.0.2.1" 3s
    bgp_device "as: 65000, neighbors: [{as: 65009}]"
    is_not_ready bgp "the device is in AS 65009, and the profile says 65000" "Set 'as'" 5s
    bgp_device "as: 65009, neighbors: [{as: 65000}]"
    is_not_ready bgp "refuses the session: OPEN Message Error, Bad Peer AS" "the neighbor 192.0.2.1 in AS 65000" 5s
    bgp_device "as: 65000, families: vpnv4"
    is_not_ready bgp "does not offer evpn" "Activate that" 5s
    bgp_device "as: 65000, neighbors: [{src: 192.0.2.8}]"
    is_not_ready bgp "TCP connects, but the device sends no OPEN" "Give the device the neighbor 192.0.2.1" 2s
    bgp_device "as: 65000"
    install -m 755 "$program" copy
    exits 0 inside near setpriv --reuid=65534 --regid=65534 --clear-groups ./copy check profile.yaml --live
    bgp_profile "as: 65000, families: [evpn, vpnv6]" >profile.yaml
    exits 0 inside near "$program" check profile.yaml --live
    holds out "warn  BGP from local to 192.0.2.2: the device does not offer vpnv6"
    bgp_profile "as: 65000" >profile.yaml
    inside far ip route add blackhole 192.0.2.1/32
    inside near ip neighbor replace 192.0.2.2 lladdr 00:00:5e:00:53:02 dev eth1
    is_not_ready bgp "no answer from TCP port 179 in 1 s" "a route to 192.0.2.1, no filter, and no TCP MD5 key"
}

test_first_live_bgp_with_a_passive_node_or_a_stranger() {
    first_lab plain
    bgp_profile "as: 65000, role: passive" >profile.yaml
    prepare_host
    address far eth1 192.0.2.2/24
    exits 0 inside near "$program" check profile.yaml --live --wait 500ms
    holds out "warn  BGP from local to 192.0.2.2: the device did not connect in 500 ms"
    bgp_device "as: 65000, role: passive, connect-retry: 200ms"
    is_ready "bgp host-address interface"
    install -m 755 "$program" copy
    local first_as=(setpriv --reuid=65534 --regid=65534 --clear-groups) first_program=./copy
    is_not_ready bgp "no privilege to listen on TCP port 179" "cap_net_bind_service"
    bgp_profile "as: 65000, tcp-port: 1790" >profile.yaml
    start_inside far python3 -c '
import socket
server = socket.create_server(("192.0.2.2", 1790))
server.settimeout(30)
open("listening", "w").close()
caller = server.accept()[0]
caller.sendall(b"220 this is a mail server, and no router\r\n")
caller.recv(4096)'
    eventually test -e listening
    is_not_ready bgp "what answers on TCP port 1790 is not BGP" "'tcp-port'" 5s
}

test_first_live_lacp_that_is_not_ready() {
    first_lab port-active
    prepare_host
    address far eth1 192.0.2.2/24
    sed 's/lacp-key: 1/lacp-key: 2/' profile.yaml >device.yaml
    play_device device.yaml --reference
    is_not_ready lacp "key 2, but peer is system 00:00:5e:00:53:aa, priority 32768, key 1" "Change the device's" 15s
    inside far ip link set eth2 down
    eventually inside near grep -qvx up /sys/class/net/eth2/operstate
    is_not_ready carrier "eth2 has no carrier" "may hold its bond down"
    sed -i 's/^\( *\)preference: 100/&\n\1standby: link-down/' profile.yaml
    exits 0 inside near "$program" check profile.yaml --live --wait 15s
    holds out "warn  eth2: no carrier, which is right only if the device is the standby"
    stop_device

    echo '{version: 1, nodes: [{name: ce, ports: [{interface: eth3}, {interface: eth4}], bonds: [{ports: [eth3, eth4]}]}]}' >profile.yaml
    is_not_ready lacp "no LACPDU in 1 s" "in a bond with LACP"
    sed 's/bonds: .*/bonds: [{ports: eth3, lacp-key: 5}, {ports: eth4, lacp-key: 6}]}]}/' profile.yaml >device.yaml
    play_device device.yaml
    is_not_ready lacp "key 6, but on eth3 it is" "in one bond" 15s
    stop_device
    sed 's/eth4]}/eth4], lacp: passive, rate: slow, lacp-key: 5}/' profile.yaml >device.yaml
    play_device device.yaml
    is_ready "interface lacp"
    cable near eth5 near eth6
    sed -i 's/eth3/eth5/g; s/eth4/eth6/g' profile.yaml
    is_not_ready lacp "our own LACPDU from eth6 came in" "cabled together" 15s
}

test_first_check_sends_nothing_unless_live() {
    first_lab port-active
    inside near sysctl -qw net.ipv6.conf.all.disable_ipv6=1
    prepare_host
    local counters=(inside near cat /sys/class/net/eth{1,2}/statistics/tx_packets) before
    before=$("${counters[@]}")
    exits 0 inside near "$program" check profile.yaml
    same "$("${counters[@]}")" "$before"
    exits 3 inside near "$program" check profile.yaml --live --wait 200ms
    [[ $("${counters[@]}") != "$before" ]] || problem "the counters do not show what is sent"
}

test_first_live_ends_on_an_interrupt() {
    first_lab plain
    start_inside near "$program" check profile.yaml --live --wait 1m >out
    local checker=$! status=0
    eventually inside near grep -q '^[0-9a-f]\+ ' /proc/net/packet
    kill -TERM $checker
    wait $checker || status=$?
    same $status 3
    holds out "interrupted, so answers may be missing"
}
