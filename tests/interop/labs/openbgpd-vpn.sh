# shellcheck shell=bash
# The suite `bgp` against OpenBGPD as a reflector of VPN routes. Without `holdtime min`, it accepts
# a hold time of 2 s and then spends a core on KEEPALIVEs; the lab openbgpd-evpn shows that.
# shellcheck source=tests/interop/speakers.sh
source "${here:?}/speakers.sh"
add_namespaces tester dut
cable tester eth1 dut eth1
address tester eth1 192.0.2.1/24 192.0.2.3/24
address dut eth1 192.0.2.2/24
start_openbgpd_reflector dut <<'END'
holdtime min 3
announce IPv4 vpn
neighbor 192.0.2.1
neighbor 192.0.2.3
END
cat >profile.yaml <<'END'
version: 1
dut: {name: OpenBGPD, ip: 192.0.2.2}
test: {startup: 8s}
nodes:
  - name: pe1
    ports: {interface: eth1, ip: 192.0.2.1/24}
    bgp:
      as: 65000
      families: [vpnv4]
      reflects: true
      connect-retry: 1s
      routes: {type: vpnv4, label: 100, prefix: 198.51.100.0/24}
  - name: pe2
    ports: {interface: eth1, ip: 192.0.2.3/24}
    bgp: {as: 65000, families: [vpnv4], reflects: true}
END
judge results profile.yaml
expect results 12 </dev/null
