# shellcheck shell=bash
# keepalived, single hop over IPv4.
add_namespaces tester dut
cable tester eth1 dut eth1
address dut eth1 192.0.2.2/24
start_keepalived dut <<'END'
bfd_instance tester {
    neighbor_ip 192.0.2.1
    source_ip 192.0.2.2
    min_rx 100
    min_tx 100
    multiplier 3
}
END
cat >profile.yaml <<'END'
version: 1
interface: eth1
local: {ip: 192.0.2.1/24}
dut: {name: keepalived, ip: 192.0.2.2}
bfd:
  - {encap: udp, interval: 100ms}
END
judge results profile.yaml
expect results 59 <<'END'
fail bfd.init-times-out
fail bfd.min-rx-zero
fail bfd.poll-on-change
warn bfd.min-rx-forgotten
warn bfd.state-sent-promptly
END
