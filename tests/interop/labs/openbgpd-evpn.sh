# shellcheck shell=bash
# The suite `bgp` against OpenBGPD as a reflector of EVPN routes. It resets the session on a
# plain ES or A-D route, so what it does with their communities cannot be told.
# Needs Debian 13.
# shellcheck source=tests/interop/speakers.sh
source "${here:?}/speakers.sh"
add_namespaces tester dut
cable tester eth1 dut eth1
address tester eth1 192.0.2.1/24 192.0.2.3/24
address dut eth1 192.0.2.2/24
start_openbgpd_reflector dut <<'END'
announce EVPN
neighbor 192.0.2.1
neighbor 192.0.2.3
END
reflector_profile OpenBGPD >profile.yaml
stop_damping dut
judge results profile.yaml
expect results 27 <<'END'
fail bgp.discards-bad-aggregate
fail bgp.keeps-first-attribute
fail bgp.reflects-route-types
fail bgp.refuses-hold-time
fail bgp.skips-unknown-route
fail bgp.withdraws-bad-origin
fail bgp.withdraws-no-origin
inconclusive bgp.reflects-carving-time
inconclusive bgp.reflects-df-election
inconclusive bgp.reflects-l2-attr
END
