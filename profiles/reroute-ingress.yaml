# SRv6 Reroute: the device is the ingress PE.
# It is PE1 in figure 1 of "SRv6 L3VPN Fast Reroute", and learns both egress PEs' SIDs by BGP. eth1
# is the core, where the host must have 2001:db8::2 and 2001:db8::3, and eth2 is its link to CE1.
# See docs/howto/reroute.md, and evpnprobe-reroute(5) for the keys.
#   evpnprobe run PROFILE --duration 8s --fail pe2/pe2-ce2@4s+2s
version: 1
dut:
  ip: "2001:db8::1"
  l3vpn:
    locator: "2001:db8:1::/48"
    legacy: true              # the device need not know the Reroute behaviors
    vrfs: [{name: blue, sites: [{prefix: 192.0.2.128/25, ce: 198.51.100.10}]}]
nodes:
  - name: ce1
    loopback: 192.0.2.129
    ports: [{name: to-device, interface: eth2, ip: 198.51.100.10/30, gateway: 198.51.100.9}]
  - name: pe2
    ports:
      - {name: core, interface: eth1, ip: "2001:db8::2/64"}
      - {name: pe2-ce2, ip: 198.51.100.1/30}
    bgp:
      as: 65000
      router-id: 192.0.2.2
      families: vpnv4
      neighbors: [{ip: "2001:db8::1"}, {ip: "2001:db8::3", role: passive}]
    l3vpn:
      locator: "2001:db8:2::/48"
      preference: 200
      withdraw-after: 1s
      vrfs: [{name: blue, sites: [{prefix: 203.0.113.0/24, ce: 198.51.100.2}]}]
  - name: pe3
    ports:
      - {name: core, interface: eth1, ip: "2001:db8::3/64"}
      - {name: pe3-ce2, ip: 198.51.100.5/30}
    bgp:
      as: 65000
      router-id: 192.0.2.3
      families: vpnv4
      neighbors: [{ip: "2001:db8::1"}, {ip: "2001:db8::2"}]
    l3vpn:
      locator: "2001:db8:3::/48"
      withdraw-after: 1s
      vrfs: [{name: blue, sites: [{prefix: 203.0.113.0/24, ce: 198.51.100.6}]}]
  - name: ce2
    loopback: 203.0.113.1
    ports:
      - {name: pe2-ce2, ip: 198.51.100.2/30, gateway: 198.51.100.1}
      - {name: pe3-ce2, ip: 198.51.100.6/30, gateway: 198.51.100.5}
flows:
  - {from: ce1, to: ce2, start: 3s}
