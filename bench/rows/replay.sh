# shellcheck shell=bash
echo "replay, onto a veth pair"
add_pair
"${evpnprobe:?}" craft bfd --encap vxlan --vni 1..10000 --gap 500us -w frames.pcap 2>err

theirs=$(median_of 5 tcpreplay_rate)
figure "tcpreplay --topspeed --preload-pcap" "%.0f frames/s" "$theirs"
for io in ring xdp; do
    ours=$(median_of 5 rate_of "$evpnprobe" replay frames.pcap -i eth1 --topspeed --loop 200 --io $io)
    figure "evpnprobe replay --topspeed --io $io" "%.0f frames/s" "$ours"
    target "  Our rate over tcpreplay's" %.2f "$ours / $theirs" ">= 2"
done

# timing_errors FILE COMMAND...: how far each frame arrives from its place in the capture, in us
timing_errors() {
    local file=$1
    shift
    start_inside far taskset -c 1 timeout 30 tcpdump -Z root -n -i eth1 -c 10000 --nano -w heard.pcap udp 2>tcpdump.log
    eventually grep -q listening tcpdump.log
    inside near taskset -c 0 "$@" >out 2>err || problem "$* failed: $(tail -n 3 err)"
    wait $! || problem "tcpdump missed frames of $*"
    rm tcpdump.log
    # The first frame's own delay is no error of the others, so the median offset is taken out.
    tcpdump -r heard.pcap -n -q -ttttt --nano udp 2>/dev/null |
        awk '/^ ?00:00:/ { split($1, t, ":"); printf "%.1f\n", t[3] * 1e6 - 500 * n++ }' | sort -g >offsets
    awk -v middle="$(percentile 50 offsets)" '{ printf "%.1f\n", $1 - middle }' offsets | tr -d - | sort -g >"$file"
}

timing_errors theirs tcpreplay -q -i eth1 --preload-pcap frames.pcap
timing_errors ours "$evpnprobe" replay frames.pcap -i eth1
echo "  10,000 frames, 500 us apart: distance from the recorded time"
for rank in 50 99; do
    figure "  tcpreplay, ${rank}th percentile" "%.1f us" "$(percentile $rank theirs)"
    target "  evpnprobe, ${rank}th percentile" "%.1f us" "$(percentile $rank ours)" "<= $(percentile $rank theirs)"
done
