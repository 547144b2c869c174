# The lab that `evpnprobe test` simulates when it is given no profile.
# It has every encapsulation and every authentication type, so that no test is skipped.
version: 1
dut:
  name: reference PE
  ip: [192.0.2.2, "2001:db8::2"]

nodes:
  - name: pe1
    ports:
      - name: core
        ip: [192.0.2.1/24, "2001:db8::1/64"]
    bfd:
      - name: vxlan
        encap: vxlan
        vni: 100
        interval: 100ms
        swapped-vni: 900
      - name: mpls
        encap: mpls
        lsp-label: 16002
        local-lsp-label: 16001
        entropy-label: [5001, 5002]
        evpn-label: 3000
        local-evpn-label: 4000
        swapped-label: 3900
        interval: 100ms
      - name: plain
        encap: udp
        interval: 100ms
      - name: multihop
        encap: udp
        multihop: true
        family: ipv6
        dut-role: passive
      - name: mpls-tail-1
        encap: mpls
        traffic: ingress-replication
        evpn-label: 3100
        esi-label: 3150
        local-evpn-label: 4100
        local-esi-label: 4150
        discriminator: 1001
        remote-discriminator: 2001
      - {name: vxlan-bum, encap: vxlan, traffic: ingress-replication, vni: 101, family: ipv6}
      - {name: rfc8971, encap: vxlan, dialect: rfc8971, multiplier: 1}
      - {name: ovs, encap: vxlan, dialect: ovs, vni: 102}
      - {name: meticulous-sha1, encap: vxlan, vni: 201, auth: {type: meticulous-sha1, key: lab-key-1}}
      - {name: keyed-sha1, encap: vxlan, vni: 202, auth: {type: keyed-sha1, key: lab-key-2}}
      - {name: meticulous-md5, encap: vxlan, vni: 203, auth: {type: meticulous-md5, key: lab-key-3}}
      - {name: keyed-md5, encap: mpls, evpn-label: 3204, auth: {type: keyed-md5, key: lab-key-4}}
      - {name: simple, encap: udp, family: ipv6, auth: {type: simple, key: lab-key-5}}
    p2mp:
      # The reference PE is a tail of these trees.
      - {name: our-vxlan-tree, role: head, encap: vxlan, group: 233.252.0.1, vni: 300, interval: 100ms}
      - name: our-mpls-tree
        role: head
        encap: mpls
        lsp-label: 17000
        evpn-label: 3300
        mode: composite-poll
      - {name: our-silent-tree, role: head, encap: mpls, form: ip, lsp-label: 17001, silent: true, interval: 1s}
      # The reference PE is the head of these trees.
      - name: its-vxlan-tree
        role: tail
        encap: vxlan
        group: "ff3e::db8:0:1"
        vni: 301
        mode: composite-poll
        interval: 100ms
        count: 2
        src: "2001:db8::100"
      - name: its-mpls-tree
        role: tail
        encap: mpls
        lsp-label: 17002
        evpn-label: 3302
        change: {after: 1500ms, interval: 1s}
      - {name: its-ip-tree, role: tail, encap: mpls, form: ip, lsp-label: 17003, interval: 1s, multiplier: 1}
      - {name: its-non-ip-tree, role: tail, encap: mpls, form: non-ip, lsp-label: 17004, return-label: 18000}

  - name: pe2
    loopback: 198.51.100.3
    ports:
      - name: tagged
        vlan: [10, 20]
        ip: 203.0.113.1/24
        gateway: 203.0.113.2
    bfd:
      - name: mpls-tail-2
        encap: mpls
        traffic: ingress-replication
        evpn-label: 3100
        local-evpn-label: 4200
        discriminator: 1002
        remote-discriminator: 2002

  # Two reflector clients, so that the second sees how the device passes on the first's routes.
  - name: pe3
    ports: {name: fabric, ip: 198.51.100.131/25, gateway: 198.51.100.130}
    bgp:
      as: 65000
      reflects: true
      routes:
        - {type: mac-ip, vni: 300, mac: "00:00:5e:00:53:01", count: 3, bfd: {name: from-mac}}
        - {type: per-evi-ad, label: 6000, esi: "00:00:00:5e:00:53:00:00:00:01", bfd: {name: from-ad}}
        - {type: imet, vni: 300, bfd: {name: from-imet}}
        - {type: imet, label: 6100, bfd: {p2mp: our-routed-tree}}
        - {type: imet, label: 6101, bfd: {p2mp: its-routed-tree}}
    p2mp:
      - {name: our-routed-tree, role: head, encap: mpls, lsp-label: 17100, evpn-label: 6100}
      - {name: its-routed-tree, role: tail, encap: mpls, lsp-label: 17101, evpn-label: 6101}

  - name: pe4
    ports: {name: fabric, ip: 198.51.100.132/25, gateway: 198.51.100.130}
    bgp: {as: 65000, reflects: true}

  # The device's peer on a Port-Active and an all-active segment, their CEs, and a remote PE with a host.
  - name: peer
    ports:
      - {name: fabric, ip: 198.51.100.133/25, gateway: 198.51.100.130}
      - {name: peer-ce}
      - {name: peer-server}
    bonds: {name: access, ports: peer-ce, system: "00:00:5e:00:53:aa"}
    bgp: {as: 65000}
    instances:
      - {vlan: 11, vni: 10011, count: 2}
      - {vlan: 20, label: 7020, route-target: "65000:20"}
    segments:
      - esi: "00:11:22:33:44:55:66:77:88:99"
        port: access
        algorithm: highest-preference
        wait: 500ms
        hold: 500ms
      - {esi: "00:00:00:5e:00:53:00:00:00:02", port: peer-server, mode: all-active, wait: 500ms}
  - name: remote
    ports:
      - {name: fabric, ip: 198.51.100.134/25, gateway: 198.51.100.130}
      - {name: remote-host}
    bgp: {as: 65000}
    instances:
      - {vlan: 11, vni: 10011, count: 2}
      - {vlan: 20, label: 7120, route-target: "65000:20"}
  - name: ce
    ports: [{name: device-ce}, {name: peer-ce}]
    bonds: {ports: [device-ce, peer-ce]}
  - name: server
    ports: [{name: device-server}, {name: peer-server}]
    bonds: {ports: [device-server, peer-server], lacp: off}
  - name: host
    ports: {name: remote-host}
