# shellcheck shell=bash disable=SC2154
# What `test --out` leaves for a vendor, and what `analyze` makes of it.

# own_capture ID: its path, by the results.
own_capture() {
    echo "results/$(jq -r --arg id "$1" '.tests[] | select(.id == $id) | .evidence' results/results.json)"
}

test_evidence_failure_has_a_capture_with_its_start_stimulus_and_answer() {
    exits 1 evpnprobe test --fault takes-low-ttl --only bfd.discard-low-ttl --only bfd.version --out results
    local capture url=https://datatracker.ietf.org/doc/html/rfc5881#section-5
    capture=$(own_capture bfd.discard-low-ttl)
    holds out "$capture"
    true_of results/results.json "[.tests[] | has(\"evidence\")] == [false, true] and .tests[1].url == \"$url\""
    holds results/report.html "<a href='${capture#results/}'>"
    holds results/report.html "<a href='$url'>"
    fields "$capture" frame vxlan.vni ip.ttl bfd.sta frame.comment >frames
    same "$(cut -d' ' -f1 frames | sort -u)" 100
    grep -q "0x0[01] .*the start of the BFD session" frames || problem "no start"
    grep -q "^100 255,254 0x00 .*the tester's stimulus.*Spoiled on purpose by bfd.discard-low-ttl" frames ||
        problem "no stimulus"
    grep -q "^100 255,255 0x01 .*the device's answer" frames || problem "no answer"

    exits 0 evpnprobe analyze "$capture" --json
    true_of out '(.findings | all(.level == "note")) and (.notes | any(.note == "spoiled"))'
    editcap -F pcap "$capture" unmarked.pcap
    exits 1 evpnprobe analyze unmarked.pcap
    holds out "FAIL  bfd.ttl"
}

test_evidence_late_failure_of_bgp_keeps_its_opens_and_stays_small() {
    exits 1 evpnprobe test --fault ignores-dont-preempt --suite port-active --out results
    local capture
    capture=$(own_capture port-active.tie-dont-preempt)
    (($(stat -c %s results/evidence.pcapng) > 4 << 20 && $(stat -c %s "$capture") < 1 << 20)) || problem "sizes"
    fields "$capture" 'bgp.type == 1 || bgp.evpn.nlri.rt == 4 || frame.comment' ip.src bgp.type bgp.evpn.nlri.rt frame.comment >frames
    grep -q '^192.0.2.2 1' frames || problem "no OPEN of the device"
    grep -q '^192.0.2.2 2[,2]* [0-9,]*4.*ES route' frames || problem "no ES route of the device"
    holds frames "the start of the BGP session"
    ! grep -q "class='cited'.*no whole, valid message" results/report.html || problem "a cited route is not decoded"
    exits 0 evpnprobe analyze "$capture" --json
    true_of out '(.findings | all(.level == "note")) and (.notes | any(.note == "left-out"))'
}

test_evidence_excuses_a_spoiled_update_behind_a_gap() {
    exits 1 evpnprobe test --fault bgp-withdraws-on-any-flaw --suite bgp --out results
    local capture
    for capture in results/failures/*; do
        exits 0 evpnprobe analyze "$capture"
        cat out >>all
    done
    holds all "The evidence leaves frames out"
    holds all "A test spoiled these frames on purpose"
}

test_evidence_silence_is_cited_by_the_frames_on_both_sides() {
    exits 1 evpnprobe test --fault gives-up --only bfd.long-outage --out results
    fields "$(own_capture bfd.long-outage)" 'frame.packet_flags_direction == 1' frame.comment >comments
    grep -A1 "the device's last frame before the silence" comments | tail -n 1 >next
    holds next "the device's first frame after the silence"
}

test_evidence_analyze_blames_the_device_in_the_evidence_and_nobody_else() {
    exits 1 evpnprobe test --fault low-source-port --only bfd.source-port --only 'bfd.discard-*' --out results
    for capture in results/evidence.pcapng "$(own_capture bfd.source-port)"; do
        exits 1 evpnprobe analyze "$capture" --json
        true_of out '.findings | map(select(.level != "note") | [.rule, .senders[]])
            | length == 1 and .[0][0] == "bfd.source-port" and (.[0] | index("192.0.2.1") | not)'
    done
}

test_evidence_analyze_keeps_the_labs_of_one_run_apart() {
    exits 0 evpnprobe test --only 'egress.*ope*' --out results
    exits 0 evpnprobe analyze results/evidence.pcapng --json
    mv out apart.json
    editcap -F pcap results/evidence.pcapng merged.pcap
    evpnprobe analyze merged.pcap --json >merged.json || true
    true_of apart.json '.notes | any(.note == "labs")'
    same "$(jq '.segments | length' merged.json)" 1
    true_of apart.json '(.segments | length > 1) and (.flows | length > (map(.flow) | unique | length))'
}

test_evidence_reused_folder_loses_only_the_earlier_runs_files() {
    exits 1 evpnprobe test --fault takes-low-ttl --only bfd.discard-low-ttl --out results
    echo mine | tee results/notes.txt >results/failures/mine.pcapng
    exits 1 evpnprobe test --fault low-source-port --only bfd.source-port --out results
    same "$(cd results && echo failures/* notes.txt*)" "failures/bfd.source-port.pcapng failures/mine.pcapng notes.txt"
    rm results/failures/mine.pcapng
    exits 0 evpnprobe test --only bfd.version --out results
    same "$(cd results && echo *)" "evidence.pcapng junit.xml notes.txt report.html results.json"
}

test_evidence_is_written_through_a_link() {
    mkdir results
    ln -s ../elsewhere.pcapng results/evidence.pcapng
    exits 1 evpnprobe test --fault takes-low-ttl --only bfd.discard-low-ttl --out results
    [[ -L results/evidence.pcapng ]] || problem "the link is gone"
    grep -qa "the device's answer" elsewhere.pcapng || problem "no comment"
}

# The first run cannot end, because nobody reads its page.
test_evidence_folder_takes_one_run_at_a_time() {
    mkdir results
    mkfifo results/report.html
    "$program" test --only bfd.version --out results >/dev/null &
    local first=$! status=0
    for _ in {1..600}; do
        [[ ! -s results/junit.xml ]] || break
        sleep 0.1
    done
    cksum results/{evidence.pcapng,results.json} >before
    timeout 60 "$program" test --only bfd.length --out ./results/. >out 2>err || status=$?
    kill -KILL "$first"
    wait "$first" 2>/dev/null || true
    same "$status" 2
    holds err "another run is still writing to ./results/."
    cksum results/{evidence.pcapng,results.json} | cmp - before
    rm results/report.html
    exits 0 evpnprobe test --only bfd.length --out results
}

# entries COUNT [OPTION]...: tests each entry of a profile that has so many.
entries() {
    {
        printf 'version: 1\nlocal: {ip: 192.0.2.1/24}\ndut: {ip: 192.0.2.2}\nbfd:\n'
        seq -f '  - {encap: vxlan, vni: %g, interval: 100ms}' "$1"
    } >profile.yaml
    evpnprobe test profile.yaml --simulate --each-entry --only bfd.detection-time --only bfd.jitter --out results "${@:2}"
}

test_evidence_grows_in_proportion_to_the_entries() {
    exits 0 entries 3
    local few
    few=$(stat -c %s results/evidence.pcapng)
    exits 0 entries 12
    (($(stat -c %s results/evidence.pcapng) < 5 * few)) || problem "4 times the entries, over 5 times the size"
    exits 0 evpnprobe analyze results/evidence.pcapng --json
    true_of out '.findings == [] and (.notes | any(.note == "left-out"))'

    exits 1 entries 3 --fault detects-late
    local cited
    cited=$(jq -r '.tests[] | select(.id == "bfd.detection-time") | .frames | join(", ")' results/results.json)
    fields results/evidence.pcapng "frame.number in {$cited}" vxlan.vni bfd.sta >frames
    same "$(cut -d' ' -f1 frames | sort -u) $(tail -n 1 frames | cut -d' ' -f2)" "1 0x01"
}
