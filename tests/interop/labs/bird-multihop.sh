# shellcheck shell=bash
# BIRD behind a Linux router, passive, with another Detect Mult than ours.
add_namespaces tester router dut
cable tester eth1 router eth1
cable router eth2 dut eth1
address router eth1 192.0.2.254/24
address router eth2 198.51.100.254/24
address dut eth1 198.51.100.2/24
inside router sysctl -qw net.ipv4.ip_forward=1
inside dut ip route add default via 198.51.100.254
inside dut sysctl -qw net.ipv4.ip_local_port_range="49152 65535"
start_bird dut <<'END'
router id 198.51.100.2;
protocol device {}
protocol bfd {
    multihop { interval 100 ms; multiplier 5; passive; };
    neighbor 192.0.2.1 local 198.51.100.2 multihop;
}
END
cat >profile.yaml <<'END'
version: 1
interface: eth1
local: {ip: 192.0.2.1/24, gateway: 192.0.2.254}
dut: {name: BIRD, ip: 198.51.100.2}
bfd:
  - {encap: udp, multihop: true, interval: 100ms, dut-role: passive}
END
judge results profile.yaml
expect results 58 <<'END'
warn bfd.state-sent-promptly
END
