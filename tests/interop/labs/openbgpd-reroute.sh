# shellcheck shell=bash
# OpenBGPD as the route reflector for SRv6 routes.
# shellcheck source=tests/interop/speakers.sh
source "${here:?}/speakers.sh"
add_namespaces tester dut
cable tester eth1 dut eth1
address tester eth1 2001:db8::1/64 2001:db8::3/64
address dut eth1 2001:db8::2/64
start_openbgpd_reflector dut <<END
announce IPv6 vpn
$(by_release '' 'announce EVPN')
neighbor 2001:db8::1
neighbor 2001:db8::3
END
judge results "$here/../../profiles/reroute-reflector.yaml" --only 'reroute.reflects-*'
expect results "$(by_release 3 4)" </dev/null
