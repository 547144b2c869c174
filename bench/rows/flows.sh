# shellcheck shell=bash
echo "Test flows, onto a veth pair"
add_pair
"${evpnprobe:?}" craft bfd --encap vxlan --vni 1..10000 -w frames.pcap 2>err
theirs=$(median_of 5 tcpreplay_rate)

# The flows ask for more than one core can send. Nothing listens at the far end, as for tcpreplay.
cat >profile.yaml <<END
version: 1
nodes:
  - {name: ce1, ports: {interface: eth1}}
  - {name: ce2, ports: {interface: eth2}}
flows: {from: ce1, to: ce2, size: 116, rate: 1000000, count: 4}
END
cable near eth2 far eth2
run_flows() {
    "$evpnprobe" run profile.yaml --duration 4s --io "$1" || (($? == 3))
}
export -f run_flows
export evpnprobe
figure "tcpreplay --topspeed --preload-pcap" "%.0f frames/s" "$theirs"
for io in ring xdp; do
    ours=$(median_of 3 rate_of bash -c "run_flows $io")
    figure "evpnprobe run --io $io, four flows" "%.0f frames/s" "$ours"
    target "  Our rate over tcpreplay's" %.2f "$ours / $theirs" ">= 2"
done
