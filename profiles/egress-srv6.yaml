# Egress protection over SRv6, with the device as the protector, pe2.
# See docs/howto/egress.md, and evpnprobe-egress(5) for the keys.
#   evpnprobe run PROFILE --simulate --duration 12s --fail pe1/ce2-pe1@6s+3s
#
#                      pe1 -- ce1
#                     /   `---------------.
#   ce4 -- pe3 -- plr                     ce2
#                     \                   /
#                      eth1 -- device -- eth2
#                                  `---- eth3 -- ce3
version: 1
egress:
  encap: srv6
  dut: protector
  vlan: 10
  approach: 2                 # 1 if a bypassed packet has the sender's own SID
  ndf-bias: false             # true if the device, as non-DF, delivers rerouted BUM
  route-target: "65000:100"
  segment: {esi: "00:11:22:33:44:55:66:77:88:99", lacp-system: "00:00:5e:00:53:aa"}
  # Each of the device's links, and our interface that is cabled to it.
  interfaces: {plr-pe2: eth1, ce2-pe2: eth2, ce3-pe2: eth3}
  # An update source carries BGP and the bypass, and lies outside the locators.
  # If it is no End SID, give the PE a bypass-sid.
  protected: {locator: "2001:db8:1::/48", update-source: "2001:db8:ff::1"}
  protector: {locator: "2001:db8:2::/48", update-source: "2001:db8:ff::2"}
  ingress: {locator: "2001:db8:3::/48"}

flows:
  - {name: unicast, from: ce4, to: ce2, count: 2, start: 5s}
