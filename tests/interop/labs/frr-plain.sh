# shellcheck shell=bash
# FRR, single hop over IPv4, with an IPv6 session beside it.
add_namespaces tester dut
cable tester eth1 dut eth1
address dut eth1 192.0.2.2/24 2001:db8::2/64
start_frr dut <<'END'
bfd
 peer 192.0.2.1 interface eth1
  transmit-interval 100
  receive-interval 100
 exit
 peer 2001:db8::1 local-address 2001:db8::2 interface eth1
  transmit-interval 100
  receive-interval 100
 exit
exit
END
cat >profile.yaml <<'END'
version: 1
interface: eth1
local: {ip: [192.0.2.1/24, "2001:db8::1/64"]}
dut: {name: FRR, ip: [192.0.2.2, "2001:db8::2"]}
bfd:
  - {encap: udp, interval: 100ms}
  - {encap: udp, interval: 100ms, family: ipv6}
END
judge results profile.yaml --io pcap
expect results "$(by_release 58 60)" <<'END'
fail bfd.discard-multipoint on 12
fail bfd.discard-unexpected-auth on 12
fail bfd.discard-zero-your-discriminator
fail bfd.min-rx-zero
fail bfd.slow-rate-advertised
fail bfd.restart-noticed
warn bfd.state-sent-promptly
END
