# shellcheck shell=bash disable=SC2154
# `test` and `run` in simulation: exit status, terminal, JSON, JUnit and evidence.

test_with_no_profile_everything_passes_and_repeats_exactly() {
    exits 0 evpnprobe test --json --out a
    true_of out '(.tests | length >= 45 and all(.verdict == "pass")) and .simulated'
    cmp out a/results.json
    exits 0 evpnprobe analyze a/evidence.pcapng --json
    true_of out '.findings | all(.level == "note")'
    exits 0 evpnprobe test --out b
    cmp a/evidence.pcapng b/evidence.pcapng
    ! grep -q $'\033' out err || problem "escape sequences went to a file"
    exits 0 evpnprobe test --out c --seed 2
    ! cmp -s a/evidence.pcapng c/evidence.pcapng || problem "the seed changes nothing"
}

test_a_failure_is_the_same_in_every_report() {
    exits 1 evpnprobe test "$root/profiles/plain.yaml" --simulate --fault low-source-port --out results
    holds out "FAIL  bfd.source-port   RFC 5881 §4 (MUST)"
    holds out "UDP source port: expected 49152-65535, got 35747"
    holds out "more in results/evidence.pcapng"
    same "$(xmllint --xpath 'string(//testcase[failure]/@name)' results/junit.xml)" bfd.source-port
    same "$(xmllint --xpath 'count(//testcase)' results/junit.xml)" "$(jq '.tests | length' results/results.json)"
    local frame
    frame=$(jq '.tests[] | select(.id == "bfd.source-port") | .frames[0]' results/results.json)
    fields results/evidence.pcapng "frame.number == $frame" udp.srcport frame.comment >cited
    holds cited "35747 bfd.source-port: UDP source port: expected 49152-65535, got 35747"
}

test_an_active_failure_points_at_its_stimulus_and_answer() {
    exits 1 evpnprobe test --fault takes-low-ttl --only bfd.discard-low-ttl --out results
    same "$(fields results/evidence.pcapng 'frame.comment contains "[RFC 5881"' ip.ttl bfd.sta)" $'255,254 0x00\n255,255 0x01'
}

test_warnings_exit_0_and_inconclusive_tests_exit_3() {
    exits 0 evpnprobe test --fault shared-source-port --json
    true_of out '.summary.warn == 1 and .summary.fail == 0'
    exits 3 evpnprobe test --fault up-ignores-admin-down --only 'bfd.discard-*' --out results
    holds out "no verdict without a control"
    holds results/junit.xml "<error message="
}

test_secrets_stay_out_of_the_results() {
    exits 0 evpnprobe test --out results --each-entry --only 'bfd.*auth*'
    ! grep -ra lab-key results out err || problem "a key leaked"
    fields results/evidence.pcapng 'bfd.auth.password' bfd.auth.password udp.checksum.status | sort -u >passwords
    same "$(cat passwords)" '********* 1'
    exits 0 evpnprobe analyze results/evidence.pcapng --profile "$root/profiles/reference-lab.yaml" --json
    true_of out '.findings | all(.detail | contains("password does not match") | not)'
}

test_names_from_a_profile_stay_text() {
    sed 's/^  - encap: vxlan.*/&\n    name: "<b>\&é"/' "$root/profiles/vxlan.yaml" >$'odd\xff.yaml'
    exits 0 evpnprobe test $'odd\xff.yaml' --simulate --only bfd.down-to-up --out results
    true_of results/results.json '.tests[0].session | startswith("<b>&é")'
    xmllint --xpath 'string(//system-out)' results/junit.xml >text
    holds text "<b>&é"
}

test_hostile_names_stay_text_in_every_format() {
    local name="</text><script>'\"&]]>\$x" file=$'<img src=x>\033[2J\xc2\x9b\xe2\x80\xae\xff\'.yaml' output
    local escaped="<img src=x>\\x1b[2J\\xc2\\x9b\\xe2\\x80\\xae\\xff'.yaml"
    jq -n --arg name "$name" '{version: 1, dut: {ip: "192.0.2.2", name: $name}, nodes: [{name: $name,
        ports: [{name: $name, ip: "192.0.2.1/24"}], bfd: [{name: $name, encap: "udp"}]}]}' >"$file"
    exits 1 evpnprobe test "$file" --simulate --fault takes-low-ttl --only bfd.discard-low-ttl --out "$file.out"
    mv out test.txt
    cp -r "$file.out"/* .
    cp evidence.pcapng "$file.pcapng"
    evpnprobe analyze "$file.pcapng" --profile "$file" --html analysis.html >analyze.txt || true
    jq --arg bad "$file" '.simulated = false | .dut = $bad | .tests[0] += {id: $bad, detail: $bad, spec: $bad}' \
        results.json >other.json
    evpnprobe report "$file.out" other.json --html comparison.html >report.txt
    evpnprobe report "$file.out" other.json --json >comparison.json
    exits 2 evpnprobe test "missing $file"

    for output in test.txt analyze.txt report.txt err ./*.html junit.xml results.json comparison.json; do
        ! LC_ALL=C grep -qP '\x1b|\xc2\x9b|\xe2\x80\xae|\xff' "$output" || problem "$output can act on a terminal"
    done
    for output in ./*.html; do
        same "$(xpath "$output" 'count(//script | //img)')" 0
        page_says "$output" "$escaped"
    done
    same "$(xpath report.html 'string(//tr[th="Device"]/td)')" "$name"
    same "$(xpath report.html 'string(//svg[@class="ladder"]/g/text)')" "$name"
    page_says junit.xml "$name"
    same "$(jq -r .dut results.json)" "$name"
    holds test.txt "On $name"
    holds analyze.txt "$escaped"
}

test_a_hostile_message_from_the_wire_stays_text() {
    # Cease, Administrative Shutdown, with 13 bytes from the operator: <script>, ESC [2J and 0xff
    evpnprobe craft bgp --type notification --body 06020d3c7363726970743e1b5b324aff --seq 100 -w cease.pcap
    evpnprobe craft bgp --type open --hold-time 2 --seq 135 -w wrong.pcap
    mergecap -a -w both.pcap cease.pcap wrong.pcap
    evpnprobe analyze both.pcap --json >both.json || true
    exits 1 evpnprobe analyze both.pcap --html page.html
    ! LC_ALL=C grep -P '\x1b|\xff' out page.html both.json || problem "raw bytes were passed on"
    same "$(xpath page.html 'count(//script)')" 0
    xpath page.html 'string(//svg[@class="ladder"])' >ladder
    holds ladder "<script>"
    holds out "<script>"
    true_of both.json 'any(.. | strings; contains("<script>"))'
}

test_every_shipped_profile_passes_in_simulation() {
    local profile
    for profile in "$root"/profiles/*.yaml; do
        grep -q '^dut:' "$profile" || continue
        exits 0 evpnprobe test "$profile" --simulate --json
        # Few of the tests are about an ingress PE.
        true_of out '.summary.pass >= if any(.tests[]; .suite == "bfd") then 45
            elif .profile | contains("-ingress") then 8 else 20 end'
        true_of out 'all(.tests[]; .verdict != "skip" or (.detail | length > 20))'
    done
}

test_every_shipped_profile_without_a_device_runs_its_flows() {
    local profile
    for profile in "$root"/profiles/*.yaml; do
        ! grep -q '^dut:' "$profile" || continue
        evpnprobe run "$profile" --simulate --duration 8s --json >out 2>err || (($? == 3))
        true_of out '.flows[0].sent > 0'
    done
    exits 2 evpnprobe test "$root/profiles/flows.yaml" --simulate
    holds err "describes no device"
}

test_bad_usage_exits_2_and_says_why() {
    local words message
    printf 'version: 1\nlocal: {ip: 192.0.2.1/24}\ndut: {ip: 192.0.2.2}\nbfd:\n  - encap: udp\n' >plain.yaml
    printf '    intervl: 50ms\n' | cat plain.yaml - >typo.yaml
    while IFS='|' read -r words message; do
        # shellcheck disable=SC2086 # the words are meant to be split
        exits 2 evpnprobe $words
        holds err "$message"
        same "$(cat out)" ""
    done <<'END'
tset|did you mean 'test'?
test --onyl x|did you mean '--only'?
test --only bfd.jiter|did you mean 'bfd.jitter'?
test --suite nope|there is no suite 'nope'
test --fault low-tll|did you mean 'low-ttl'?
test --out|--out needs a value
test --code-point ach-typ=1|did you mean 'ach-type'?
test --only bfd.ttl --skip bfd.ttl|leave no test
test -i lo|needs a profile
test missing.yaml|cannot read missing.yaml
test .|Is a directory
test typo.yaml|typo.yaml:6: bfd[0]: unknown key 'intervl'; did you mean 'interval'?
test plain.yaml|no interface is named, so nothing is sent
test plain.yaml -i nowhere0|there is no interface 'nowhere0'
test plain.yaml -i nowhere0 --fault low-ttl|--fault is for the reference PE
test --out plain.yaml/x|cannot make the folder
run|run needs a profile
run plain.yaml --simulate --duration 5s --fail bfd@1s|no entry named 'bfd'
run plain.yaml --simulate --duration 5s --fail bfd[0]:2@1s|expected numbers from 1 to 1
run plain.yaml --simulate --duration 5s --fail bfd[0]@1|1 has no unit
run plain.yaml --simulate --duration 5s --fail bfd[0]|expected NAME@START
run plain.yaml --simulate --duration 5|5 has no unit
END
}

test_run_in_simulation_counts_logs_and_captures() {
    sed 's/count: 1 /count: 3 /' "$root/profiles/vxlan.yaml" >three.yaml
    exits 0 evpnprobe run three.yaml --simulate --respond --duration 10s --json --pcap a.pcap --events events.jsonl
    true_of out '.bfd | .sessions == 3 and .up == 3 and .timeouts == 0 and .rx > 300'
    same "$(jq -s 'map(select(.to == "up")) | length' events.jsonl)" 3
    same "$(fields a.pcap 'bfd && ip.src == 192.0.2.1 && bfd.sta != 0' frame.number | wc -l)" "$(jq .bfd.tx out)"
    same "$(fields a.pcap 'ip.src == 192.0.2.1 && bfd.your_discriminator == 0' frame.number)" ""
    same "$(fields a.pcap 'bfd.sta == 0' vxlan.vni bfd.diag)" $'100 0x07\n101 0x07\n102 0x07'
}

test_colour_and_progress_need_a_terminal_and_honour_no_color() {
    TERM=xterm NO_COLOR='' script -qec "'$program' test --only bfd.ttl" /dev/null >colour
    holds colour $'\033[32mPASS'
    holds colour "[0/1] bfd.ttl"
    TERM=xterm NO_COLOR=1 script -qec "'$program' test --only bfd.ttl" /dev/null >plain
    holds plain "PASS  bfd.ttl"
}

test_other_seeds_give_the_same_verdicts() {
    "$root/tests/trust/seeds.sh" "$program" 3
}

test_list_faults_honours_suite() {
    evpnprobe test --list-faults --json >all
    exits 0 evpnprobe test --list-faults --suite bgp --suite 'p2*' --json
    same "$(jq -c '[.faults[].suite] | unique' out)" '["bgp","p2mp"]'
    same "$(jq -c .faults out)" "$(jq -c '.faults | map(select(.suite == "bgp" or .suite == "p2mp"))' all)"
    exits 0 evpnprobe test --list-faults --suite scale
    same "$(cut -d' ' -f1 out)" "$(jq -r '.faults[] | select(.suite == "scale") | .name' all)"
    holds out slows-under-load
    exits 2 evpnprobe test --list-faults --suite bpg
    holds err "there is no suite 'bpg'"
}
