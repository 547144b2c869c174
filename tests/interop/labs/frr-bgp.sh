# shellcheck shell=bash
# The suite `bgp` against FRR as a route reflector. It resets an iBGP session for flaws that RFC 7606
# and RFC 9252 have it overlook. It loses a per-EVI route's label, a prefix's gateway and ESI, and L2 SIDs.
# shellcheck source=tests/interop/speakers.sh
source "${here:?}/speakers.sh"
add_namespaces tester dut
cable tester eth1 dut eth1
address tester eth1 192.0.2.1/24 192.0.2.3/24
address dut eth1 192.0.2.2/24
start_bgpd dut <<'END'
router bgp 65000
 bgp router-id 192.0.2.2
 no bgp default ipv4-unicast
 neighbor clients peer-group
 neighbor clients remote-as 65000
 neighbor clients passive
 neighbor 192.0.2.1 peer-group clients
 neighbor 192.0.2.3 peer-group clients
 address-family l2vpn evpn
  neighbor clients activate
  neighbor clients route-reflector-client
 exit-address-family
exit
END
reflector_profile FRR >profile.yaml
judge results profile.yaml
expect results 29 <<'END'
fail bgp.discards-bad-aggregate
fail bgp.keeps-first-attribute
fail bgp.withdraws-bad-communities
fail bgp.withdraws-bad-origin
fail bgp.withdraws-bad-service-tlv
fail bgp.keeps-first-service-tlv
warn bgp.reflects-labels on 12
warn bgp.reflects-fields
warn bgp.reflects-sids
END
