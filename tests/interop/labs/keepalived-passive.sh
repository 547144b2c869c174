# shellcheck shell=bash
# A passive keepalived. After a timeout it falls silent, and takes a new discriminator.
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
    passive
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
# Each discard test costs this device a slow handshake, and the other labs have them.
judge results profile.yaml --skip 'bfd.discard-*'
expect results 46 <<'END'
fail bfd.active-role
fail bfd.init-times-out
fail bfd.min-rx-zero
fail bfd.poll-on-change
warn bfd.state-sent-promptly
END
