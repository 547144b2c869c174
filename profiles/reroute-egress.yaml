# SRv6 Reroute: the device is the protected PE, or the protector.
# It is PE2 in figure 1 of "SRv6 L3VPN Fast Reroute", and has no BGP. eth1 is the core, and eth2 its
# link to CE2. See docs/howto/reroute.md, and evpnprobe-reroute(5) for the keys.
#   evpnprobe run PROFILE --duration 6s --fail ce2/to-device@2s+2s
version: 1
dut:
  ip: "2001:db8::2"
  l3vpn:                      # how the device is set up; keep the sites that it has
    locator: "2001:db8:2::/48"
    preference: 200           # below PE3's 100, the device is the protector instead
    vrfs:
      - name: blue
        sites:
          - {prefix: 203.0.113.0/27, ce: &ce4 198.51.100.2, behavior: End.DT4,
             sid: "2001:db8:2::4", reroute-sid: "2001:db8:2::104"}
          - {prefix: "2001:db8:c2:1::/64", ce: &ce6 "2001:db8:ce::2", behavior: End.DT6,
             sid: "2001:db8:2::6", reroute-sid: "2001:db8:2::106"}
          - {prefix: 203.0.113.32/27, ce: *ce4, behavior: End.DT46,
             sid: "2001:db8:2::46", reroute-sid: "2001:db8:2::146"}
          - {prefix: "2001:db8:c2:2::/64", ce: *ce6, behavior: End.DT46,
             sid: "2001:db8:2::46", reroute-sid: "2001:db8:2::146"}
          - {prefix: 203.0.113.64/27, ce: *ce4, behavior: End.DX4,
             sid: "2001:db8:2::d4", reroute: none, backup: false}
          - {prefix: "2001:db8:c2:3::/64", ce: *ce6, behavior: End.DX6,
             sid: "2001:db8:2::d6", reroute: none, backup: false}
nodes:
  - name: ce1
    loopback: [192.0.2.129, "2001:db8:c1::1"]
    ports:
      - name: ce1-pe1
        ip: [198.51.100.10/30, "2001:db8:ce:1::2/64"]
        gateway: [198.51.100.9, "2001:db8:ce:1::1"]
  - name: pe1
    ports:
      - {name: core, interface: eth1, ip: "2001:db8::1/64"}
      - {name: ce1-pe1, ip: [198.51.100.9/30, "2001:db8:ce:1::1/64"]}
    l3vpn:
      locator: "2001:db8:1::/48"
      vrfs:
        - name: blue
          sites:   # SIDs 2001:db8:1:11:: and, for Reroute, 2001:db8:1:12::
            - {prefix: 192.0.2.128/25, ce: 198.51.100.10}
            - {prefix: "2001:db8:c1::/64", ce: "2001:db8:ce:1::2"}
  - name: pe3
    ports:
      - {name: core, interface: eth1, ip: "2001:db8::3/64"}
      - {name: pe3-ce2, ip: [198.51.100.5/30, "2001:db8:ce:3::1/64"]}
    l3vpn:
      locator: "2001:db8:3::/48"
      vrfs:
        - name: blue
          sites:   # SIDs 2001:db8:3:11:: and, for Reroute, 2001:db8:3:12::
            - {prefix: 203.0.113.0/27, ce: 198.51.100.6}
            - {prefix: 203.0.113.32/27, ce: 198.51.100.6}
            - {prefix: "2001:db8:c2:1::/64", ce: "2001:db8:ce:3::2"}
            - {prefix: "2001:db8:c2:2::/64", ce: "2001:db8:ce:3::2"}
  - name: ce2
    loopback: [203.0.113.1, "2001:db8:c2:1::1"]
    ports:
      - name: to-device
        interface: eth2
        mac: "00:00:5e:00:53:ce"
        ip: [198.51.100.2/30, "2001:db8:ce::2/64"]
        gateway: [198.51.100.1, "2001:db8:ce::1"]
      - name: pe3-ce2
        ip: [198.51.100.6/30, "2001:db8:ce:3::2/64"]
        gateway: [198.51.100.5, "2001:db8:ce:3::1"]
flows:
  - {name: ipv4, from: ce1, to: ce2, family: ipv4, start: 1s, rate: 1000}
  - {name: ipv6, from: ce1, to: ce2, family: ipv6, start: 1s, rate: 1000}
