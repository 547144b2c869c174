# shellcheck shell=bash
# What FRR passes on as an eBGP spine: with our next hop, as it does by default, and then with its own.
# shellcheck source=tests/interop/speakers.sh
source "${here:?}/speakers.sh"
add_namespaces tester dut
cable tester eth1 dut eth1
address tester eth1 192.0.2.1/24 192.0.2.3/24 192.0.2.4/24
address dut eth1 192.0.2.2/24
start_bgpd dut <<'END'
route-map self permit 10
 set ip next-hop 192.0.2.2
exit
router bgp 65000
 bgp router-id 192.0.2.2
 no bgp default ipv4-unicast
 no bgp ebgp-requires-policy
 neighbor leaves peer-group
 neighbor leaves remote-as external
 neighbor leaves passive
 neighbor 192.0.2.1 peer-group leaves
 neighbor 192.0.2.3 peer-group leaves
 neighbor 192.0.2.4 peer-group leaves
 address-family l2vpn evpn
  neighbor leaves activate
  neighbor 192.0.2.4 route-map self out
 exit-address-family
exit
END

# leaves RECEIVER
leaves() {
    cat <<END
version: 1
dut: {name: FRR, ip: 192.0.2.2}
test: {startup: 8s}
nodes:
  - name: leaf1
    ports: {interface: eth1, ip: 192.0.2.1/24}
    bgp:
      as: 65001
      connect-retry: 1s
      neighbors: [{as: 65000, reflects: true}]
      routes: {type: imet, vni: 100}
  - name: leaf2
    ports: {interface: eth1, ip: $1/24}
    bgp: {as: 65002, connect-retry: 1s, neighbors: [{as: 65000, reflects: true}]}
END
}
leaves 192.0.2.3 >kept.yaml
judge kept kept.yaml --only 'bgp.reflects-*' --skip bgp.reflects-sids
expect kept 7 <<'END'
warn bgp.reflects-labels on 12
warn bgp.reflects-fields
END
leaves 192.0.2.4 >changed.yaml
judge changed changed.yaml --only 'bgp.reflects-*'
expect changed 7 </dev/null
holds changed/results.json '.tests[] | select(.id == "bgp.reflects-labels") |
    .verdict == "skip" and (.detail | contains("next hop 192.0.2.2, which is lawful"))'
