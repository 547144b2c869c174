# shellcheck shell=bash disable=SC2154
# A device that answers nothing, and one that answers only ARP or with ICMP errors, must pass nothing.
add_namespaces tester dut
cable tester eth1 dut eth1
cat >profile.yaml <<'END'
version: 1
interface: eth1
local: {ip: 192.0.2.1/24}
dut: {ip: 192.0.2.2}
bfd:
  - {encap: vxlan, vni: 100, interval: 100ms}
END

expect_no_verdict() {
    local start=$SECONDS
    judge "$1" profile.yaml --io "$2"
    ((status == 3 && SECONDS - start < 30)) || problem "exit status $status after $((SECONDS - start)) s"
    jq -e --arg reason "$3" '.summary.pass + .summary.fail + .summary.warn == 0 and
        (.not_up[0].reason | contains($reason))' "$1/results.json" >/dev/null ||
        problem "expected no verdict because of \"$3\"; see $PWD/$1.txt"
}

expect_no_verdict no-arp ring "no ARP reply from 192.0.2.2"
address dut eth1 192.0.2.2/24
expect_no_verdict no-vxlan ring "UDP port 4789, with ICMP port unreachable"
# The port is open, and packets with another VNI are dropped in silence.
inside dut ip link add vxlan999 up type vxlan id 999 dstport 4789
expect_no_verdict no-bfd pcap "no BFD has come from 192.0.2.2, although 192.0.2.2 answers ARP"
