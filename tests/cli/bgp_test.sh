# shellcheck shell=bash disable=SC2154
# BGP in `run` and `test`, in simulation.

test_run_shows_bgp_and_records_valid_tcp() {
    sed 's/count: 10,/count: 3000,/' "$root/profiles/bgp.yaml" >profile.yaml
    evpnprobe run profile.yaml --simulate --duration 40s --pcap run.pcap --json >run.json 2>events.txt
    same "$(jq -c '[.bgp | .established, .routes_sent, .routes_received] + [.bfd | .sessions, .up]' run.json)" '[2,3001,3005,2,2]'
    grep -q 'Established: router id 192.0.2.2' events.txt || problem "no event for the neighbor"
    same "$(tshark -r run.pcap -o tcp.check_checksum:true -Y 'tcp && (_ws.malformed || tcp.analysis.flags || tcp.checksum.status != 1)' 2>/dev/null)" ""
    same "$(tshark -r run.pcap -Y 'ip.src == 192.0.2.1' -T fields -e bgp.evpn.nlri.mac_addr 2>/dev/null | tr , '\n' | sort -u | grep -c :)" 3000
    same "$(tshark -r run.pcap -Y 'bgp.type == 3 && ip.src == 192.0.2.1' -T fields -e bgp.notify.major_error -e bgp.notify.minor_error_cease 2>/dev/null)" $'6\t2'
}

test_run_says_why_a_neighbor_is_not_up() {
    status=0
    evpnprobe run "$root/profiles/bgp.yaml" --simulate --duration 10s --fault bgp-never-confirms >run.txt 2>&1 || status=$?
    same "$status" 3
    grep -q 'is not Established: TCP is up, but it has sent no KEEPALIVE' run.txt || problem "no reason is given"
}

test_run_names_the_capability_that_a_route_needs() {
    sed 's/as: 65000  .*/&\n      families: [evpn, vpnv4]/
        /type: imet/a\        - {type: vpnv4, label: 99, prefix: 198.51.100.0/24, next-hop: "2001:db8::1"}' \
        "$root/profiles/bgp.yaml" >profile.yaml
    evpnprobe run profile.yaml --simulate --duration 3s --variant no-extended-next-hop >run.txt 2>&1
    holds run.txt "our vpnv4 routes were not sent to 192.0.2.2, whose OPEN lacks the Extended Next Hop capability"
}

test_a_head_names_its_tunnel() {
    cat >profile.yaml <<'END'
version: 1
local: {ip: 192.0.2.1/24}
dut: {ip: 192.0.2.2}
p2mp: {name: tree, role: head, encap: mpls, lsp-label: 50, evpn-label: 90}
bgp: {as: 65000, routes: {type: imet, label: 90, bfd: {p2mp: tree}}}
END
    evpnprobe run profile.yaml --simulate --duration 5s --pcap run.pcap >run.txt 2>&1
    tshark -r run.pcap -Y 'ip.src == 192.0.2.1 && bgp.type == 2' -V >decoded.txt 2>/dev/null
    holds decoded.txt 'Tunnel Type: mLDP P2MP LSP (2)'
    holds decoded.txt 'Tunnel ID: Type: P2MP root node: 192.0.2.1 Id: 50'
    holds decoded.txt 'opaque value type: Generic LSP Identifier (1)'
}

test_a_result_cites_the_frames_of_its_updates() {
    exits 1 evpnprobe test --only bgp.reflects-df-election --fault bgp-drops-df-routes --out results
    local first
    first=$(jq '.tests[0].frames[0]' results/results.json)
    same "$(tshark -r results/evidence.pcapng -Y "frame.number == $first" -T fields -e bgp.evpn.nlri.rt 2>/dev/null)" 4
}

test_the_bgp_manual_names_every_key() {
    local word lists='(?s)(keys\[\] =|_KEYS +\\\n|section_(child|item)\([^;]*?\KWORDS\().*?(;|\n\n)|#define \w+_KEYS [^\\\n]*\n'
    grep -hPzo "$lists" "$root"/src/profile/{bgp_*.[ch],bfd_entry.h} | grep -aoP '"\K[a-z0-9-]+(?=")' | sort -u >words
    (($(wc -l <words) > 60)) || problem "only $(wc -l <words) keys were found in the source"
    grep -oP '^HOOK\(\w+, "\K[a-z-]+' "$root/src/profile/hooks.def" >>words
    while read -r word; do
        grep -qE "Ic (.* )?$word( |$)" "$root"/man/evpnprobe-*.5 || problem "no man page has $word"
    done <words
}

test_bgp_a_failure_while_the_session_is_stopped_spoils_no_later_test() {
    exits 0 evpnprobe test "$root/profiles/bgp.yaml" --simulate --suite bgp --fault bgp-bfd-outlives-route --json
    true_of out '.summary.inconclusive == 0 and
        (.tests[] | select(.id == "bgp.bfd-ends-with-session") | .verdict == "warn" and .attempts > 1)'
}
