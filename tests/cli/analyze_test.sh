# shellcheck shell=bash disable=SC2154
# `analyze` on our samples, on public captures, and on bad input.

# What must not depend on how the capture was taken.
story_of() {
    evpnprobe analyze "$@" --json | jq -c '[.counts.bfd, [.findings[] | .rule, .count],
        [.sessions[] | [.ends[] | .address, .packets, .interval_us], [.outages[] | .quiet_first, .diag]]]'
}

test_analyze_samples_are_current_and_match_their_golden_output() {
    "$root/scripts/make-captures" "$program" made
    diff -r -x README.md made "$root/captures" || problem "run 'make captures' if the change is meant"
    local capture
    for capture in made/*.pcap; do
        exits "$([[ $capture == */bad-* ]] && echo 1 || echo 0)" evpnprobe analyze "$capture"
    done
}

test_analyze_tells_an_outage() {
    exits 0 evpnprobe analyze "$root/captures/good-outage.pcap" --json
    true_of out '.findings == [] and (.sessions | length == 1) and (.sessions[0] |
        all(.ends[]; .interval_us == 100000 and .detection_us == 300000 and .gaps.min_us >= 75000 and .gaps.jitter_us > 0) and
        (.outages[0] | .declared_by == "192.0.2.2" and .quiet_first == "192.0.2.1" and .diag == 1 and
            .detected_after_us >= 300000 and .detected_after_us < 301000 and .duration_us > 1000000))'
    same "$(fields "$root/captures/good-outage.pcap" 'bfd.diag == 1' frame.number | head -n 1)" "$(jq '.sessions[0].outages[0].frame' out)"
}

test_analyze_groups_findings_by_rule() {
    exits 1 evpnprobe analyze "$root/captures/bad-source-port.pcap" --json
    true_of out '.findings | length == 1 and (.[0] | .rule == "bfd.source-port" and .spec == "RFC 5881" and
        .section == "4" and .level == "MUST" and .senders == ["192.0.2.2"])'
    fields "$root/captures/bad-source-port.pcap" 'udp.srcport == 35747' frame.number >numbers
    same "$(jq '.findings[0].count' out)" "$(wc -l <numbers)"
    same "$(jq '.findings[0].frames[]' out)" "$(head -n 10 numbers)"
}

test_analyze_names_the_ach_type_that_a_device_uses() {
    exits 0 evpnprobe analyze "$root/captures/other-ach-type.pcap" --json
    true_of out '.findings | length == 1 and .[0].level == "note" and (.[0].detail | contains("got 0x7ffa"))'
    exits 0 evpnprobe analyze "$root/captures/other-ach-type.pcap" --code-point ach-type=0x7ffa --json
    true_of out '.findings == [] and .counts.bfd > 0'
}

test_analyze_tells_one_story_on_every_link_and_mirror() {
    local sample capture expected
    for sample in good-outage good-vxlan bad-no-gal; do
        mkdir $sample
        /usr/bin/python3 "$root/tests/cli/rewrap.py" "$root/captures/$sample.pcap" $sample
        expected=$(story_of "$root/captures/$sample.pcap") || true
        for capture in "$sample"/*.pcap; do
            [[ $capture == */not-bfd-* ]] || same "$capture $(story_of "$capture")" "$capture $expected"
        done
    done
    same "$(story_of good-outage/not-bfd-icmp.pcap)" "[0,[],[]]"
    exits 3 evpnprobe analyze good-outage/not-bfd-link.pcap
    holds out "The link type is not one that evpnprobe reads"
    # One file with interfaces of three link types, and one with several sections.
    mergecap -w mixed.pcapng good-outage/{raw,cooked2,erspan2}.pcap
    exits 0 evpnprobe analyze mixed.pcapng --json
    true_of out '.findings == [] and (.sessions | length == 1) and .notes[0].note == "duplicates" and .notes[0].count * 3 == .counts.bfd * 2'
    editcap good-outage/hdlc.pcap a.pcapng
    editcap good-vxlan/raw.pcap b.pcapng
    cat a.pcapng b.pcapng >sections.pcapng
    exits 0 evpnprobe analyze sections.pcapng --json
    true_of out '.findings == [] and (.sessions | length == 2) and .notes[0].note == "time-backwards"'
}

test_analyze_reads_gzip_and_pipes_and_filters() {
    local capture=$root/captures/good-outage.pcap expected
    expected=$(story_of "$capture")
    editcap "$capture" a.pcapng
    gzip -k a.pcapng
    same "$(story_of a.pcapng.gz)" "$expected"
    same "$(gzip <"$capture" | story_of -)" "$expected"
    same "$(dd bs=7 status=none <a.pcapng | story_of -)" "$expected"
    exits 0 evpnprobe analyze a.pcapng --filter 'src host 192.0.2.2 and udp' --json
    same "$(jq .counts.bfd out)" "$(fields a.pcapng 'ip.src == 192.0.2.2' frame.number | wc -l)"
    same "$(jq '.sessions[0].outages[0].frame' out)" "$(fields a.pcapng 'bfd.diag == 1' frame.number | head -n 1)"
    true_of out '.findings == [] and .notes[0].note == "one-direction"'
}

test_analyze_filters_the_loopback_of_any_system() {
    local file
    evpnprobe craft bfd --encap udp -w 4.pcap
    evpnprobe craft bfd --encap udp --src 2001:db8::1 -w 6.pcap
    with_scapy <<'END'
v4, v6 = (frames(name)[0][14:] for name in ('4.pcap', '6.pcap'))
for name, order, link, family in (('mac', '<I', 0, 30), ('freebsd', '>I', 0, 28), ('openbsd', '>I', 108, 24)):
    write(name + '.cap', [struct.pack(order, 2) + v4, struct.pack(order, family) + v6, b'\0\0'], link)
END
    for file in mac.cap freebsd.cap openbsd.cap; do
        exits 0 evpnprobe analyze $file --filter 'udp port 3784' --json
        true_of out '.counts.bfd == 2'
        exits 0 evpnprobe analyze $file --filter ip6 --json
        true_of out '.counts.bfd == 1'
    done
}

test_analyze_verifies_authentication() {
    local type
    for type in simple keyed-md5 meticulous-sha1; do
        evpnprobe craft bfd --auth $type --key right --count 3 --gap 900ms -w a.pcap
        exits 0 evpnprobe analyze a.pcap --key other --key right --json
        true_of out '.findings == [] and .sessions[0].ends[0].auth.verified == 3'
        ! grep -q right out || problem "the key is in the output"
        exits 0 evpnprobe analyze a.pcap --key wrong-one --json
        true_of out '[.findings[] | .rule, .level] == ["bfd.auth-digest", "note"]'
        exits 0 evpnprobe analyze a.pcap
        holds out "Authentication is not verified"
    done
    evpnprobe craft bfd --auth meticulous-sha1 --key forged --sequence 4 -w b.pcap
    editcap -t 2.7 b.pcap later.pcap
    mergecap -a -w both.pcap a.pcap later.pcap
    exits 1 evpnprobe analyze both.pcap --key-hex 7269676874 --json
    true_of out '[.findings[] | .rule, .level, .frames] == ["bfd.auth-digest", "MUST", [4]]'
}

test_analyze_leaves_to_a_note_what_one_frame_cannot_decide() {
    local options expected
    while IFS='|' read -r options expected; do
        # shellcheck disable=SC2086 # the options are meant to be split
        evpnprobe craft bfd $options -w a.pcap
        same "$options: $(evpnprobe analyze a.pcap --json | jq -r '[.findings[] | .rule, .level] | join(" ")')" "$options: $expected"
    done <<'END'
--count 100|
--state up --interval 100ms --gap 90ms --count 40|bfd.jitter note
--encap vxlan --vni 1..100|
--encap vxlan --dialect ovs --outer-src-port 50000|
--encap vxlan --dialect rfc8971 --outer-src-port 4000|bfd.rfc7348-source-port SHOULD
--encap vxlan --outer-src-port 4000|bfd.rfc7348-source-port SHOULD
--encap vxlan --outer-src-port 4000 --traffic ingress-replication|bfd.vxlan-source-port MUST
--encap vxlan --outer-src-port 4000 --inner-src 203.0.113.1 --inner-dst 203.0.113.2 --inner-dst-mac 02:00:00:00:00:01|
--encap vxlan --outer-dst-port 8472|bfd.vxlan-destination-port note
--encap vxlan --traffic ingress-replication --inner-dst-mac 00:00:0e:90:00:04|bfd.vxlan-bum-mac note
--encap vxlan --outer-ttl 60|
--encap vxlan --ttl 254|bfd.ttl MUST
--ttl 254|bfd.ttl note
--ttl 64|bfd.ttl MUST
--ttl 60 --multihop|
--ttl 1 --dst 127.0.0.1|
--udp-checksum 7|bfd.datagram note
--ip-checksum 0|bfd.datagram note
--truncate 50|
--dst-port 3785 --src-port 1|
--dst-port 6784 --src-port 1|
--src-port 7784 --dst-port 50000 --demand|
--encap mpls --omit gal --omit ach --omit inner-ethernet --ttl 1|
--encap mpls --omit inner-ethernet --omit ip --ach-type 7|
--encap mpls --lsp-label 16 --lsp-ttl 3|
END
}

test_analyze_gives_what_it_has_of_a_file_that_is_cut_off() {
    local whole=$root/captures/bad-source-port.pcap file
    editcap "$whole" whole.pcapng
    head -c -30 "$whole" >a.pcap
    head -c -30 whole.pcapng >a.pcapng
    gzip <"$whole" | head -c -30 >a.pcap.gz
    for file in a.pcap a.pcapng a.pcap.gz; do
        exits 1 evpnprobe analyze $file --json
        holds err "warning: the capture is cut off or damaged after frame $(jq .frames out)"
        true_of out '.counts.bfd > 10 and .warning != null'
    done
}

test_analyze_survives_damaged_files() {
    editcap "$root/captures/good-mpls.pcap" a.pcapng
    /usr/bin/python3 - a.pcapng "$root/captures/good-outage.pcap" <<'END'
import random, sys
random.seed(1)
for number in range(150):
    data = bytearray(open(sys.argv[1 + number % 2], "rb").read())
    for _ in range(random.choice([1, 5, 200])):
        data[random.randrange(random.choice([200, len(data)]))] = random.choice([0, 255, random.randrange(256)])
    open(f"damaged-{number}", "wb").write(data)
END
    local file status
    for file in damaged-*; do
        status=0
        timeout 20 "$program" analyze "$file" >out 2>err || status=$?
        if ((status > 3)) || grep -q 'Sanitizer\|runtime error' err; then
            problem "$file: exit status $status: $(head err)"
        fi
    done
}

test_analyze_refuses_what_is_not_a_capture() {
    local words message
    : >empty
    echo 'these are words' | tee words.txt | gzip >words.gz
    printf 'PK\3\4' >a.zip
    cp "$root/captures/good-vxlan.pcap" a.pcap
    while IFS='|' read -r words message; do
        # shellcheck disable=SC2086 # the words are meant to be split
        exits 2 evpnprobe analyze $words
        holds err "$message"
        same "$(cat out)" ""
    done <<'END'
|analyze needs a capture
missing.pcap|cannot read missing.pcap: No such file
.|Is a directory
empty|empty is not a capture in pcap or pcapng format: it is empty
words.txt|words.txt is not a capture
words.gz|words.gz is not a capture
a.zip|it is a zip archive
a.pcap udp|a BPF filter goes after --filter
a.pcap --filter port|the filter 'port' is not valid BPF
a.pcap --key-hex xy|--key-hex: expected 1 to 20 bytes
a.pcap --profile words.txt|words.txt:1:
END
}

test_analyze_every_shared_capture() {
    local folder=$root/../shared/captures file frames bfd bgp evpn lacp
    [[ -d $folder ]] || skip "needs ../shared/captures"
    while IFS=$'\t' read -r file _ _ _ _ frames bfd bgp evpn lacp _; do
        evpnprobe analyze "$folder/$file" --json >out || (($? == 1))
        same "$file $(jq -r '[.frames, (.counts | .bfd, .bgp_messages, .evpn_routes, .lacp), "\(.warning)"] | join(" ")' out)" \
            "$file $frames $bfd $bgp $evpn $lacp null"
        jq -r --arg file "$file" '.findings[] | "\($file) \(.rule) \(.level) \(.count)"' out >>findings
    done < <(tail -n +2 "$folder/SOURCES.tsv")
    # Each was checked against the frames and the clause; see docs/interop.md.
    diff - findings <<'END'
bfd-auth-md5.pcap bfd.source-port MUST 31
bfd-auth-md5.pcap bfd.ttl MUST 31
bfd-auth-md5.pcap bfd.slow-rate MUST 30
bfd-auth-meticulous-sha1.pcap bfd.auth-sequence MUST 24
bfd-auth-meticulous-sha1.pcap bfd.source-port MUST 25
bfd-auth-meticulous-sha1.pcap bfd.ttl MUST 25
bfd-auth-meticulous-sha1.pcap bfd.slow-rate MUST 24
bfd-auth-simple.pcap bfd.source-port MUST 15
bfd-auth-simple.pcap bfd.ttl MUST 15
bfd-auth-simple.pcap bfd.slow-rate MUST 14
bfd-ospf-failover.pcapng bfd.tx-interval-min MUST 468
bfd-ospf-failover.pcapng bfd.tx-interval-min note 16
bfd-ospf-failover.pcapng bfd.detection-time note 2
bfd-ospf-failover.pcapng bfd.your-discriminator-reset note 1
bgp-addpath-rawip-no-open.pcap bgp.attribute-format MUST 1
bgp-addpath-rawip-no-open.pcap bgp.attribute-flags MUST 1
bgp-addpath-rawip-no-open.pcap bgp.attribute-once MUST 1
evpn-ryu-rt1-esi0.pcap bgp.attribute-mandatory MUST 1
evpn-ryu-rt1-esi1-lacp.pcap bgp.attribute-mandatory MUST 1
evpn-ryu-rt1-esi2-bridge.pcap bgp.attribute-mandatory MUST 1
evpn-ryu-rt1-esi3-mac.pcap bgp.attribute-mandatory MUST 1
evpn-ryu-rt1-esi4-routerid.pcap bgp.attribute-mandatory MUST 1
evpn-ryu-rt1-esi5-as.pcap bgp.attribute-mandatory MUST 1
evpn-ryu-rt2.pcap bgp.attribute-mandatory MUST 1
evpn-ryu-rt3.pcap bgp.attribute-mandatory MUST 1
END
}

test_analyze_memory_does_not_grow_with_the_file() {
    local count peaks=()
    for count in 30000 300000; do
        evpnprobe craft bfd --encap vxlan --vni 1..100 --state up --my-disc 1..100 --gap 9ms --count $count -w a.pcap
        peaks+=("$(ASAN_OPTIONS=quarantine_size_mb=0 /usr/bin/python3 -c 'import resource, subprocess, sys
subprocess.run(sys.argv[1:], stdout=open("out", "w"))
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)' "$program" analyze a.pcap)")
        holds out "$count BFD packets in 100 sessions"
    done
    ((peaks[1] < peaks[0] + 1024)) || problem "peak memory grew from ${peaks[0]} to ${peaks[1]} KiB"
}

# bgp_capture FILE, with the options of `craft bgp` for each part on a line of stdin. The parts
# continue the stream of their sender, a second apart.
bgp_capture() {
    local options parts=() sender
    local -A sent=()
    while read -ra options; do
        sender=$(grep -oP -- '--src \K\S+' <<<"${options[*]}" || echo default)
        parts+=("part-${#parts[@]}.pcap")
        evpnprobe craft bgp "${options[@]}" --seq $((${sent[$sender]:-0} + 1)) -w part.pcap
        editcap -t ${#parts[@]} part.pcap "${parts[-1]}"
        sent[$sender]=$((${sent[$sender]:-0} + $(evpnprobe craft bgp "${options[@]}" --hex |
            awk '{ sum += length($0) / 2 - 54 } END { print sum }')))
    done
    mergecap -a -F pcap -w "$1" "${parts[@]}"
}

test_analyze_follows_a_segment_through_its_elections() {
    bgp_capture a.pcap <<END
--src 192.0.2.1 --route es --df-pref 100 --port-mode
--src 192.0.2.3 --route es --df-pref 200 --port-mode
--src 192.0.2.3 --route per-es --single-active --primary
--src 192.0.2.1 --route es --df-pref 300 --port-mode
--src 192.0.2.4 --route es
--src 192.0.2.4 --route es --withdraw
--src 192.0.2.1 --type notification --code 4
END
    exits 0 evpnprobe analyze a.pcap --json
    same "$(jq -r '.segments[0].events[] | "\(.frame) \(.event) \(.address) \(.algorithm) \(.df) \(.members | length)"' out)" \
        "1 joined 192.0.2.1 highest-preference 192.0.2.1 1
2 joined 192.0.2.3 highest-preference 192.0.2.3 2
3 per-es 192.0.2.3 highest-preference 192.0.2.3 2
4 changed 192.0.2.1 highest-preference 192.0.2.1 2
5 joined 192.0.2.4 modulo null 3
6 left 192.0.2.4 highest-preference 192.0.2.1 2
7 left 192.0.2.1 highest-preference 192.0.2.3 1"
    true_of out '.findings == [] and (.segments[0].events[4] | .per_tag and (.fallback | contains("192.0.2.4")))'
    exits 0 evpnprobe analyze a.pcap
    holds out "192.0.2.1 NOTIFICATION: Hold Timer Expired (4/0)"
    holds out "192.0.2.1 leaves: the BGP session ended"
    holds out "at the end: members 192.0.2.3; highest-preference in Port Mode; expected DF 192.0.2.3"
}

test_analyze_keeps_a_member_while_any_session_holds_its_route() {
    bgp_capture a.pcap <<END
--src 192.0.2.1 --route es --df-alg hrw --port-mode
--src 192.0.2.9 --route es --df-alg hrw --port-mode --ip 192.0.2.1 --rd 192.0.2.1:0
--src 192.0.2.1 --route es --withdraw
--src 192.0.2.9 --route es --withdraw --ip 192.0.2.1 --rd 192.0.2.1:0
END
    exits 0 evpnprobe analyze a.pcap --json
    true_of out '[.segments[0].events[] | .frame, .event] == [1, "joined", 4, "left"]'
}

test_analyze_finds_each_broken_bgp_rule_and_no_other() {
    local expected words
    while IFS='|' read -r expected words; do
        tr ';' '\n' <<<"$words" | bgp_capture a.pcap
        exits "$([[ $expected == *MUST ]] && echo 1 || echo 0)" evpnprobe analyze a.pcap --json
        same "$(jq -r '.findings[] | "\(.rule) \(.level)"' out) from $words" "$expected from $words"
    done <<'END'
|--route per-es,per-evi,mac-ip,imet,es,prefix,vpnv4,vpnv6,ipv4,ipv6 --bfd-disc 7
|--route mac-ip,vpnv4,ipv4 --path-id 1 --two-octet-as --as-path 65001
|--route es --port-mode --time-sync --carving-time 1700000000000;--route per-es --single-active --backup
|--route imet --bfd-disc 7 --bfd-mode p2mp --pmsi-type 4 --pmsi-id c0000201e9fc0001
|--route per-evi --l2-mtu 1500 --primary
|--route per-es --esi 03:00:00:5e:00:53:01:ff:ff:ff --omit esi-label
bgp.message-header MUST|--type keepalive --count 2;--type keepalive --marker 00
bgp.message-header note|--type keepalive --count 2;--type keepalive --type-code 9
bgp.open-format MUST|--type open --hold-time 2
bgp.update-format MUST|--nlri 4:00
bgp.attribute-format MUST|--origin 3
bgp.attribute-flags MUST|--attribute 0x40:4:00000001
bgp.attribute-once MUST|--attribute 0xc0:99:01 --attribute 0xc0:99:02
bgp.attribute-mandatory MUST|--omit as-path
bgp.attribute-mandatory MUST|--type open;--src 192.0.2.2 --dst 192.0.2.1 --src-port 179 --dst-port 49152 --type open;--route imet --omit local-pref
|--route imet --omit local-pref
|--type open;--src 192.0.2.2 --dst 192.0.2.1 --src-port 179 --dst-port 49152 --type open;--route imet --withdraw
bgp.attribute-internal note|--type open;--src 192.0.2.2 --dst 192.0.2.1 --src-port 179 --dst-port 49152 --type open --as 65001;--route imet
bgp.pmsi-format MUST|--route imet --pmsi-id 0102
bgp.imet-has-pmsi MUST|--route imet --omit pmsi
|--route imet --omit pmsi --attribute 0x80:9:c0000209
bgp.prefix-sid-format note|--attribute 0xe0:40:050000 --attribute 0x80:9:c0000209
bgp.tunnel-attribute-format MUST|--attribute 0xc0:23:fffe000106
bgp.prefix-sid-format MUST|--attribute 0xc0:40:050000
|--route prefix --label 0 --gateway 198.51.100.1;--route prefix --label 0 --community 060300005e005301
|--route prefix --gateway 198.51.100.1 --community 0603ffffffffffff;--route prefix --vni 1
bgp.prefix-route-index MUST|--route prefix --gateway 198.51.100.1 --esi 00:11:22:33:44:55:66:77:88:99
bgp.prefix-route-index MUST|--route prefix --vni 0
bgp.prefix-route-index MUST|--route prefix --community 0603ffffffffffff
bgp.bfd-attribute-format MUST|--bfd-disc 7 --omit bfd-source
bgp.bfd-attribute-discriminator MUST|--bfd-disc 0
bgp.bfd-attribute-mode SHOULD|--bfd-disc 7 --bfd-mode p2mp
bgp.bfd-attribute-mode SHOULD|--route imet --bfd-disc 7 --bfd-mode p2mp
bgp.bfd-attribute-mode note|--bfd-disc 7 --bfd-mode 2
bgp.es-route-rd MUST|--route es --rd 65000:1
bgp.es-route-import MUST|--route es --omit es-import
bgp.per-es-fields MUST|--route per-es --label 100
bgp.per-es-communities MUST|--route per-es --omit esi-label
port-active.df-community-once MUST|--route es --df-alg hrw --community 0606000000000000
port-active.df-reserved SHOULD|--route es --df-alg hrw --df-pref 5
port-active.df-preference-reserved SHOULD|--route es --community 0606020000010064
port-active.port-mode-ac-df MUST|--route es --port-mode --ac-df
port-active.port-mode-single-active MUST|--route es --port-mode;--route per-es
port-active.l2-attr-fields MUST|--route per-es --primary --l2-mtu 1500
port-active.l2-attr-fields note|--route per-es --primary --backup
port-active.carving-time-use note|--route es --df-alg hrw --carving-time 1700000000000
END
}

test_analyze_lists_routes_with_unknown_parts() {
    evpnprobe craft bgp --route imet --vni 5000 --community 8009010203040506 --attribute 0xc0:99:abcd -w a.pcap
    exits 0 evpnprobe analyze a.pcap --routes
    holds out "192.0.2.1 announces IMET rd 192.0.2.1:100 from 192.0.2.1"
    exits 0 evpnprobe analyze a.pcap --routes --json
    true_of out '.routes[0].attributes | contains(["community 0x8009010203040506", "attribute 99 0xabcd", "VNI 5000"])'
}

test_analyze_tells_what_lacp_did() {
    local up=active,fast,aggregatable,sync,collecting,distributing
    evpnprobe craft lacp --state $up --state $up --state active,fast,aggregatable --gap 1s -w a.pcap
    evpnprobe craft lacp --port 2 --padding 10 --count 9 --gap 1s -w b.pcap
    mergecap -w both.pcapng a.pcap b.pcap
    exits 0 evpnprobe analyze both.pcapng --json
    true_of out '.counts.lacp == 12 and ([.findings[] | .rule, .count] == ["port-active.lacpdu-layout", 9]) and
        [.lacp_ports[] | select(.actor.port == 1) | .events[] | .event, .time_us] ==
        ["in-use", 0, "out-of-sync", 2000000, "quiet", 2000000]'
}
