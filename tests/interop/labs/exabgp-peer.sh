# shellcheck shell=bash
# The suite `bgp` against ExaBGP, which peers and reflects nothing.
# shellcheck source=tests/interop/speakers.sh
source "${here:?}/speakers.sh"
add_namespaces tester dut
cable tester eth1 dut eth1
address tester eth1 192.0.2.1/24
address dut eth1 192.0.2.2/24
start_exabgp dut 192.0.2.2 <<'END'
neighbor 192.0.2.1 {
    router-id 192.0.2.2;
    local-address 192.0.2.2;
    local-as 65000;
    peer-as 65000;
    passive true;
    family { l2vpn evpn; }
}
END
cat >profile.yaml <<'END'
version: 1
interface: eth1
local: {ip: 192.0.2.1/24}
dut: {name: ExaBGP, ip: 192.0.2.2}
test: {startup: 8s}
bgp:
  as: 65000
  connect-retry: 1s
  routes: {type: imet, vni: 100}
END
judge results profile.yaml
expect results 11 <<'END'
fail bgp.refuses-type
fail bgp.refuses-version
fail bgp.resets-repeated-reach
fail bgp.withdraws-bad-communities
END
