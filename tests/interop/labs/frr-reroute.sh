# shellcheck shell=bash
# FRR as the route reflector for SRv6 routes. It resets the connection on a route with two SIDs,
# and strips the L2 Service TLV. FRR 8.4 also rewrites a single SID's behavior.
# shellcheck source=tests/interop/speakers.sh
source "${here:?}/speakers.sh"
add_namespaces tester dut
cable tester eth1 dut eth1
address tester eth1 2001:db8::1/64 2001:db8::3/64
address dut eth1 2001:db8::2/64
start_bgpd dut <<'END'
router bgp 65000
 bgp router-id 192.0.2.2
 no bgp default ipv4-unicast
 neighbor clients peer-group
 neighbor clients remote-as 65000
 neighbor clients passive
 neighbor 2001:db8::1 peer-group clients
 neighbor 2001:db8::3 peer-group clients
 address-family ipv6 vpn
  neighbor clients activate
  neighbor clients route-reflector-client
 exit-address-family
 address-family l2vpn evpn
  neighbor clients activate
  neighbor clients route-reflector-client
 exit-address-family
exit
END
judge results "$here/../../profiles/reroute-reflector.yaml" --only 'reroute.reflects-*'
expect results 0 <<'END'
fail reroute.reflects-two-sids
warn reroute.reflects-reroute-sid
warn reroute.reflects-behavior on 12
warn reroute.reflects-l2-service
END
holds results/results.json '.tests[] | select(.id == "reroute.reflects-two-sids") | .detail | test("NOTIFICATION 3/5")'
((${debian:?} == 13)) ||
    holds results/results.json '.tests[] | select(.id == "reroute.reflects-behavior") | .detail | test("0xffff")'
