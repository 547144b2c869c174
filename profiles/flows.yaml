# Test flows from one CE to another, through a switch or a pair of PEs.
# This is for `run` on real links: the reference PE is no switch, so in simulation nothing arrives.
# See docs/flows.md, and evpnprobe-port-active(5) for the keys.
version: 1
nodes:
  - name: ce1
    ports: [{interface: eth1}]
  - name: ce2
    ports: [{interface: eth2}]
flows:
  - {name: east, from: ce1, to: ce2, vlan: 10, count: 2, rate: 1000}
  - {name: west, from: ce2, to: ce1, vlan: 10, kind: broadcast, rate: 100}
