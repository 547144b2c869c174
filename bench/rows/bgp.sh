# shellcheck shell=bash
# Both ends send 100,000 routes once their BFD sessions are Up. A third process joins the near
# end's 1,000 segments and leaves again, so each is elected three times.
echo "BGP beside 1,000 BFD sessions at 50 ms x 3"
add_pair
keep_cores_awake
address near eth1 192.0.2.1/24
address far eth1 192.0.2.2/24 192.0.2.3/24
segments='segments: {esi: "00:11:22:33:44:55:66:77:00:00", algorithm: hrw, count: 1000}'
sessions='bfd: {encap: vxlan, vni: 1, interval: 50ms, count: 1000}'

# node_profile OWN_HOST BGP_KEYS OTHER_LINES...
node_profile() {
    printf 'version: 1\ndut: {ip: 192.0.2.%s}\nnodes:\n' $(($1 == 1 ? 2 : 1))
    printf '  - name: pe%s\n    ports: {interface: eth1, ip: 192.0.2.%s/24}\n' "$1" "$1"
    printf '    %s\n' "bgp: {as: 65000, $2}" "${@:3}"
}
routes='routes: {type: mac-ip, vni: 5000, mac: "02:00:5e:00:00:01", count: 100000}'
# The first connection is refused, and the second comes after connect-retry.
node_profile 1 "$routes, neighbors: [{ip: 192.0.2.2, connect-retry: 6s}, {ip: 192.0.2.3, role: passive}]" \
    "$sessions" "$segments" >near.yaml
node_profile 2 "$routes, role: passive" "$sessions" >far.yaml
node_profile 3 "role: active" "$segments" >third.yaml

start_inside near taskset -c 0 "${evpnprobe:?}" run near.yaml --json --duration 20s --events events.json \
    >near.json 2>near.log
near=$!
sleep 1
start_inside far taskset -c 1 "$evpnprobe" run far.yaml --json --duration 20s >far.json 2>far.log
far=$!
sleep 8
inside far taskset -c 1 "$evpnprobe" run third.yaml --duration 6s >third.log 2>&1 ||
    problem "the third PE failed: $(tail -n 3 third.log)"
wait_for "$near" "$far"

target "Routes sent" %.0f "$(jq '.bgp.sessions[0].routes_sent' near.json)" ">= 100000"
target "Routes taken in" %.0f "$(jq '.bgp.sessions[0].routes_received' near.json)" ">= 100000"
target "Segments elected three times" %.0f "$(jq '[.segments[] | select(.elections >= 3)] | length' near.json)" ">= 1000"
target "BFD sessions Up" %.0f "$(jq .bfd.up near.json)" ">= 1000"
target "Timeouts at both ends" %.0f "$(jq -s 'map(.bfd.timeouts) | add' near.json far.json)" "<= 0"
figure "The latest that a timer ran" "%.1f ms" "$(jq .tester.worst_lateness_us near.json) / 1000"
