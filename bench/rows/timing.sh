# shellcheck shell=bash
# The plan must be known, so the far end sends without jitter. Each session has an interval of its
# own instead, spread over the range of the jitter; with equal ones, all would fall into one burst.
# The kernel stamps the packets as they reach the near end.
echo "Transmit timing, 1,000 sessions at 38 to 50 ms"
add_pair
keep_cores_awake
shortest_us=38000 step_us=12
bfd_profile "$(for ((vni = 1; vni <= 1000; vni++)); do
    ((vni == 1)) || printf '}, {'
    printf 'encap: vxlan, vni: %d, interval: %dus' $vni $((shortest_us + step_us * vni))
done)"
far_fault=no-jitter start_both_ends 15 --pcap timing.pcap
wait_for_both_ends

# The first seconds hold the Poll sequences, and the last the shutdown.
tshark -n -r timing.pcap -T fields -e vxlan.vni -e frame.time_relative \
    -Y 'ip.src == 192.0.2.2 && bfd && frame.time_relative > 4 && frame.time_relative < 14' 2>err |
    awk -v shortest=$shortest_us -v step=$step_us \
        '$1 in last { printf "%.1f\n", ($2 - last[$1]) * 1e6 - (shortest + step * $1) } { last[$1] = $2 }' |
    tr -d - | sort -g >errors
rm timing.pcap
figure "Packets" %.0f "$(wc -l <errors)"
figure "Median distance from plan" "%.0f us" "$(percentile 50 errors)"
target "99th percentile" "%.0f us" "$(percentile 99 errors)" "<= 500"
