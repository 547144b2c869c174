# shellcheck shell=bash disable=SC2154
# Captures of sound devices that could be taken for broken ones, each beside one that is broken.

# timeline FILE, with "START_MS COUNT GAP_MS CRAFT_OPTION..." for each series of BFD packets on stdin.
# The gaps are shortened by up to a quarter, as a sender's jitter would. LABEL=N puts a packet under that label.
timeline() {
    local start count gap options label
    while read -r start count gap options; do
        label=$(grep -oP 'LABEL=\K\d+' <<<"$options" || echo 0)
        # shellcheck disable=SC2086 # the options are meant to be split
        echo "$start $count $gap $label $(evpnprobe craft bfd ${options% LABEL=*} --hex)"
    done >series
    /usr/bin/python3 - "$1" <<'END'
import random, struct, sys
random.seed(1)
packets = []
for *numbers, text in map(str.split, open('series')):
    time_ms, count, gap_ms, label = map(int, numbers)
    frame = bytes.fromhex(text)
    if label:
        frame = frame[:12] + struct.pack('!HI', 0x8847, label << 12 | 0x1ff) + frame[14:]
    for _ in range(count):
        packets.append((int(time_ms * 1000), frame))
        time_ms += gap_ms * random.uniform(0.76, 0.99)
with open(sys.argv[1], 'wb') as out:
    out.write(struct.pack('<IHHQII', 0xa1b2c3d4, 2, 4, 0, 65535, 1))
    for time_us, frame in sorted(packets):
        out.write(struct.pack('<IIII', 1 + time_us // 10**6, time_us % 10**6, len(frame), len(frame)) + frame)
END
}

# finds "RULE LEVEL ..." ANALYZE_ARGUMENT...
finds() {
    evpnprobe analyze "${@:2}" --json >out || (($? == 1))
    same "$(jq -r '[.findings[] | select(.level != "note" or $all) | .rule, .level] | join(" ")' \
        --argjson all "${WITH_NOTES:-true}" out)" "$1"
}

UP='--state up --interval 100ms'

test_analyze_keeps_apart_mpls_sessions_that_share_a_discriminator() {
    local mpls="--encap mpls --evpn-label 3000 $UP" label
    local ours="$mpls --src 198.51.100.1 --my-disc 7"
    for label in 16002 16003; do
        timeline a.pcap <<END
0 40 100 $ours --lsp-label 16002 --your-disc 21 --src-port 50000
13 40 100 $ours --lsp-label $label --your-disc 31 --src-port 50001
30 40 100 $mpls --src 198.51.100.2 --lsp-label 16001 --my-disc 21 --your-disc 7
43 40 100 $mpls --src 198.51.100.3 --lsp-label 16001 --my-disc 31 --your-disc 7
END
        WITH_NOTES=false finds "" a.pcap
        true_of out '[.sessions[] | [.ends[].packets]] == [[40, 40], [40, 40]]'
    done
    timeline a.pcap <<END
0 10 100 $ours --lsp-label 16002 --your-disc 21 --src-port 50000
900 10 100 $ours --lsp-label 16002 --your-disc 21 --src-port 50001
END
    finds "bfd.source-port-stable MUST" a.pcap
}

test_analyze_allows_a_popped_lsp_to_name_its_lost_peer() {
    local to_1 to_2 expected
    while IFS='|' read -r to_1 to_2 expected; do
        timeline a.pcap <<END
0 10 100 --src 198.51.100.1 $to_2 --my-disc 1 --your-disc 2 $UP
10 13 100 --src 198.51.100.2 $to_1 --my-disc 2 --your-disc 1 $UP
1100 3 1000 --src 198.51.100.2 $to_1 --my-disc 2 --your-disc 1 --state down --diag 1
3800 3 1000 --src 198.51.100.2 $to_1 --my-disc 2 --state down --diag 1
END
        WITH_NOTES=false finds "$expected" a.pcap
    done <<'END'
--dst 127.0.0.1 --ttl 1|--dst 127.0.0.1 --ttl 1|
--dst 198.51.100.1|--dst 198.51.100.2|bfd.your-discriminator-reset MUST
END
}

test_analyze_notes_a_sender_so_slow_that_packets_seem_lost() {
    local gap expected
    while read -r gap expected; do
        timeline a.pcap <<END
0 120 100 --src 192.0.2.1 --dst 192.0.2.2 --my-disc 1 --your-disc 2 $UP
10 $((12000 / gap)) $gap --src 192.0.2.2 --dst 192.0.2.1 --my-disc 2 --your-disc 1 $UP
END
        finds "$expected" a.pcap
    done <<'END'
100
140 bfd.tx-interval-max MUST
170 bfd.tx-interval-max note
200 bfd.tx-interval-max note
END
}

test_analyze_cannot_know_the_receivers_own_mac() {
    local mac expected
    while read -r mac expected; do
        evpnprobe craft bfd --encap vxlan --traffic ingress-replication --vni 100 --src 192.0.2.1 --dst 192.0.2.2 \
            --inner-dst-mac "$mac" -w a.pcap
        finds "$expected" a.pcap --profile "$root/profiles/ingress-replication.yaml"
    done <<'END'
00:00:5e:00:53:77 bfd.vxlan-bum-mac note
00:00:5e:00:52:02 bfd.vxlan-bum-mac MUST
END
}

test_analyze_follows_a_trees_unicast_packets_under_a_label() {
    local tail='--multihop --src 198.51.100.2 --dst 198.51.100.1 --my-disc 5 --your-disc 9 --state down --diag 1'
    local head='--multihop --src 198.51.100.1 --dst 198.51.100.2 --my-disc 9 --your-disc 5 --state down --tx-interval 100ms'
    local label
    for label in 0 16001; do
        timeline a.pcap <<END
0 30 100 --encap mpls --traffic p2mp --src 198.51.100.1 --my-disc 9 --state up --tx-interval 100ms --rx-interval 1s
1000 1 0 $tail --poll 1 LABEL=$label
1001 1 0 $head --final 1 LABEL=$label
1020 1 0 $head --poll 1 LABEL=$label
1021 1 0 $tail --final 1 LABEL=$label
END
        finds "" a.pcap
        jq -c '.sessions, .trees[0].tails' out >"story-$label"
    done
    holds story-0 198.51.100.2
    diff story-0 story-16001
}
