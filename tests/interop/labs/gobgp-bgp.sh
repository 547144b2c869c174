# shellcheck shell=bash
# The suite `bgp` against GoBGP as a route reflector. It takes a route with an EVPN community that
# it does not know as withdrawn, and keeps one with a malformed SRv6 Service TLV.
# shellcheck source=tests/interop/speakers.sh
source "${here:?}/speakers.sh"
add_namespaces tester dut
cable tester eth1 dut eth1
address tester eth1 192.0.2.1/24 192.0.2.3/24
address dut eth1 192.0.2.2/24
{
    printf '[global.config]\nas = 65000\nrouter-id = "192.0.2.2"\n'
    for client in 192.0.2.1 192.0.2.3; do
        cat <<END
[[neighbors]]
config = {neighbor-address = "$client", peer-as = 65000}
transport = {config = {passive-mode = true}}
route-reflector = {config = {route-reflector-client = true, route-reflector-cluster-id = "192.0.2.2"}}
[[neighbors.afi-safis]]
config = {afi-safi-name = "l2vpn-evpn"}
END
    done
} >reflector.toml
start_gobgp dut <reflector.toml
reflector_profile GoBGP >profile.yaml
judge results profile.yaml --skip 'bgp.refuses-*'
expect results 24 <<'END'
fail bgp.reflects-carving-time
fail bgp.reflects-df-election
fail bgp.reflects-l2-attr on 12
fail bgp.reflects-unknown-as-partial
fail bgp.skips-unknown-route
fail bgp.withdraws-bad-service-tlv
END
judge refusals profile.yaml --only 'bgp.refuses-*'
# The last test crashes GoBGP, so its failure cannot be repeated.
expect refusals 5 <<'END'
fail bgp.refuses-marker
inconclusive bgp.refuses-type
END
grep -q '^panic' gobgp.log || problem "GoBGP did not crash; see $PWD/gobgp.log"
