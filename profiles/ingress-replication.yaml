# EVPN BFD for BUM over VXLAN: the device replicates to two tails.
# See docs/howto/bfd.md, and evpnprobe-profile(5) for the keys.
version: 1
interface: eth1               # cabled to the device
local: {ip: 192.0.2.1/24}     # the first tail's VTEP
dut: {ip: 192.0.2.2}          # the device's VTEP
bfd:
  - &tail
    name: tail-1
    encap: vxlan
    traffic: ingress-replication
    vni: 100
    interval: 100ms
  - <<: *tail                 # a copy of the entry above, with these keys changed
    name: tail-2
    src: 192.0.2.3            # the second tail's VTEP
