# SRv6 Reroute: the device is the route reflector between two PEs.
# The host must have the PEs' addresses. The route starts with one SID; the tests add another.
# See docs/howto/reroute.md, and evpnprobe-reroute(5) for the keys.
#   evpnprobe test PROFILE --only 'reroute.reflects-*'
version: 1
dut: {ip: "2001:db8::2"}
nodes:
  - name: pe1
    ports: [{interface: eth1, ip: "2001:db8::1/64"}]
    bgp: {as: 65000, router-id: 192.0.2.1, families: [vpnv6, evpn], reflects: true}
    l3vpn:
      locator: "2001:db8:1::/48"
      vrfs: [{name: blue}]
  - name: pe3
    ports: [{interface: eth1, ip: "2001:db8::3/64"}]
    bgp: {as: 65000, router-id: 192.0.2.3, families: [vpnv6, evpn], reflects: true}
    l3vpn:
      locator: "2001:db8:3::/48"
      source: "2001:db8::3"
      reroute: none
      vrfs: [{name: blue, sites: [{prefix: "2001:db8:c2::/48"}]}]
