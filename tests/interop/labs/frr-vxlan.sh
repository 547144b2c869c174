# shellcheck shell=bash
# FRR on top of a Linux vxlan device. That takes its outer source ports from the ephemeral range,
# which is set here to lie below 49152. It finds our inner address by ARP inside the tunnel.
add_namespaces tester dut
cable tester eth1 dut eth1
address dut eth1 192.0.2.2/24
inside dut sysctl -qw net.ipv4.ip_local_port_range="32768 40000"
inside dut ip link add vxlan100 address 00:00:5e:00:52:02 up \
    type vxlan id 100 local 192.0.2.2 remote 192.0.2.1 dstport 4789
address dut vxlan100 203.0.113.2/24
start_frr dut <<'END'
bfd
 peer 203.0.113.1 interface vxlan100
  transmit-interval 100
  receive-interval 100
 exit
exit
END
cat >profile.yaml <<'END'
version: 1
interface: eth1
local: {ip: 192.0.2.1/24}
dut: {name: FRR on a Linux vxlan device, ip: 192.0.2.2}
bfd:
  - {encap: vxlan, vni: 100, inner-src: 203.0.113.1, inner-dst: 203.0.113.2, interval: 100ms}
END
judge results profile.yaml --io xdp
expect results "$(by_release 63 65)" <<'END'
fail bfd.vxlan-source-port
fail bfd.ignores-vxlan-reserved
fail bfd.discard-multipoint on 12
fail bfd.discard-unexpected-auth on 12
fail bfd.discard-zero-your-discriminator
fail bfd.min-rx-zero
fail bfd.slow-rate-advertised
warn bfd.state-sent-promptly
END
