# shellcheck shell=bash
# keepalived, single hop over IPv6, where its default hop limit is 64.
add_namespaces tester dut
cable tester eth1 dut eth1
address dut eth1 2001:db8::2/64
start_keepalived dut <<'END'
bfd_instance tester {
    neighbor_ip 2001:db8::1
    source_ip 2001:db8::2
    min_rx 100
    min_tx 100
    multiplier 3
}
END
cat >profile.yaml <<'END'
version: 1
interface: eth1
local: {ip: "2001:db8::1/64"}
dut: {name: keepalived, ip: "2001:db8::2"}
bfd:
  - {encap: udp, interval: 100ms}
END
judge results profile.yaml
expect results 57 <<'END'
fail bfd.discard-low-ttl
fail bfd.ttl
fail bfd.init-times-out
fail bfd.min-rx-zero
fail bfd.poll-on-change
warn bfd.min-rx-forgotten
warn bfd.state-sent-promptly
END
