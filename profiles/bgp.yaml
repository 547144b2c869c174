# BGP EVPN: the device as a peer, as a reflector, and with BFD from routes.
# pe1 sends routes and runs BFD; pe2 sees what the device passes on. The host must have both nodes'
# addresses. See docs/howto/bgp.md, and evpnprobe-bgp(5) for the keys.
version: 1
dut: {ip: 192.0.2.2}          # the neighbor of both nodes
nodes:
  - name: pe1
    ports: {interface: eth1, ip: 192.0.2.1/24}
    bgp:
      as: 65000               # iBGP; for eBGP, list neighbors, each with its AS
      reflects: true          # the device has this node as a reflector client
      routes:                 # drop each 'bfd' if the device has no BFD from routes
        - {type: imet, vni: 100, bfd: {interval: 100ms}}
        - {type: mac-ip, vni: 100, mac: "00:00:5e:00:53:01", count: 10, bfd: {interval: 100ms}}
  - name: pe2
    ports: {interface: eth1, ip: 192.0.2.3/24}
    bgp: {as: 65000, reflects: true}
