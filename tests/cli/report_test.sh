# shellcheck shell=bash disable=SC2154
# The HTML report, and `report`. The pages are well-formed XML, so xmllint can question them.

xpath() {
    xmllint --xpath "$2" "$1" || problem "$1 does not answer $2"
}

page_says() {
    xpath "$1" 'string(/)' >page.txt
    holds page.txt "$2"
}

# decoded PAGE LAYER FIELD: the value in the first decoded frame that has it
decoded() {
    xpath "$1" "string(//table[@class='fields']/tr[th='$2']//span[text()='$3 ']/b)"
}

test_the_page_explains_a_failure() {
    exits 1 evpnprobe test --fault takes-low-ttl --only 'bfd.discard-*' --out .
    same "$(xpath report.html 'count(//article)')" 1
    same "$(xpath report.html 'count(//details//tr)')" "$(jq '.tests | length' results.json)"
    same "$(xpath report.html 'string(//details[.//a[starts-with(@href, "#")]]/summary/text())')" "RFC 5881 "
    same "$(xpath report.html 'string(//div[b="Expected"]/text())')" "AdminDown with TTL 254: no effect"
    same "$(xpath report.html 'string(//div[b="Actual"]/text())')" "the session went Down"
    same "$(decoded report.html 'Inner IPv4' TTL) $(decoded report.html BFD State)" "254 AdminDown"

    local cited drawn
    cited=$(xpath report.html 'string(//article/pre[1])')
    drawn=$(xpath report.html 'string(//article/pre[2])')
    same "$(fields evidence.pcapng "$cited" frame.number)" \
        "$(fields evidence.pcapng 'frame.comment contains "[RFC 5881"' frame.number)"
    same "$(xpath report.html '//g[@class="cited"]/text[1]/text()')" "$(fields evidence.pcapng "$cited" frame.number)"
    same "$(xpath report.html '//svg[@class="ladder"]/g/text[@x=160]/text()')" \
        "$(fields evidence.pcapng "$drawn" frame.time_relative | awk '{printf "%.6f\n", $1}')"
    same "$(fields evidence.pcapng "$drawn" vxlan.vni | sort | uniq -c | awk '$1 >= 9 {print $2}')" 100
    same "$(fields evidence.pcapng "$drawn && !(vxlan.vni == 100)" frame.number)" ""
    same "$(xpath report.html 'count(//article/svg[starts-with(@aria-label, "Session state")]/g)')" 2
    same "$(xpath report.html 'count(//article/svg[@aria-label="Transmit intervals"]/g)')" 2
}

test_the_page_needs_no_network_and_no_script() {
    exits 1 evpnprobe test --fault detects-late --out .
    same "$(xpath report.html 'count(//script | //link | //*[@src] | //*[@href and not(self::a)])')" 0
    ! sed "s|<a href='https://datatracker.ietf.org/doc/html/[^']*'>||g" report.html |
        grep -qE 'url\(|@import|https?:' || problem "the page refers to something outside"
    same "$(xpath report.html 'count(//a[starts-with(@href, "#") and not(substring(@href, 2) = //@id)])')" 0
}

test_the_command_on_the_page_repeats_the_run() {
    cp "$root/profiles/mpls.yaml" $'it\'s\tmine.yaml'
    exits 0 evpnprobe test $'it\'s\tmine.yaml' --simulate --only 'bfd.mpls-*' --code-point ach-type=0x7ff9 --out a
    mv a first
    local command
    command=$(xpath first/report.html 'string(//h4[.="Command"]/following-sibling::pre)')
    [[ $command == "evpnprobe test --seed 1 "* ]] || problem "no seed in: $command"
    eval "$command" >/dev/null
    cmp first/evidence.pcapng a/evidence.pcapng
    page_says first/report.html "ach-type 0x7ff9"
    page_says first/report.html "$(evpnprobe --version)"
}

test_the_profile_on_the_page_loads_and_has_no_secret() {
    cat >secret.yaml <<'END'
version: 1  # the password is hush-0
local: {ip: 192.0.2.1/24}
dut: {ip: 192.0.2.2}
bfd:
  - {encap: udp, auth: {type: simple, "k\x65y": &shared hush-1}}
  - {encap: vxlan, vni: 7, auth: {type: keyed-md5, key: *shared}}
  - encap: vxlan
    vni: 8
    auth:
      type: keyed-sha1
      key: >-
        hush-2
        hush-3
      also-accept: [{key-id: 2, key-hex: 68757368}]
END
    iconv -t UTF-16 secret.yaml >wide.yaml
    exits 0 evpnprobe run secret.yaml --simulate --duration 2s --pcap raw.pcap
    grep -qa hush-1 raw.pcap
    exits 1 evpnprobe test wide.yaml --simulate --fault low-ttl --only bfd.ttl --out .
    exits 1 evpnprobe analyze <(evpnprobe craft bfd --auth simple --key hush-4 --ttl 1 -w -) --html piped.html \
        --key hush-4 --key=hush-5 --key-hex 68757368 --profile <(cat secret.yaml)
    same "$(decoded piped.html BFD Password)" withheld
    ! grep -E 'hush|68757368' report.html piped.html || problem "a secret leaked"
    page_says piped.html "--key REDACTED --key REDACTED --key-hex REDACTED --profile"
    xpath report.html 'string(//h4[starts-with(., "Profile")]/following-sibling::pre)' >shown.yaml
    holds shown.yaml "key-id: 2, key-hex: REDACTED"
    sed -i 's/key-hex: REDACTED/key-hex: ff/' shown.yaml
    exits 0 evpnprobe run shown.yaml --simulate --duration 3s --json
    true_of out '.bfd.up == 3'
}

test_a_piped_capture_gives_the_same_page() {
    local capture=$root/captures/bad-late-detection.pcap
    exits 1 evpnprobe analyze "$capture" --html file.html --json
    true_of out '.findings[0].frames == [56, 64]'
    gzip <"$capture" | exits 1 evpnprobe analyze - --html pipe.html
    same "$(xpath pipe.html '//article | //svg | //details')" "$(xpath file.html '//article | //svg | //details')"
    same "$(xpath pipe.html '//g[@class="cited"]/text[1]/text()')" $'56\n64'
    page_says pipe.html "192.0.2.1 went quiet first"

    TMPDIR=missing exits 2 evpnprobe analyze - --html a.html <"$capture"
    holds err "set TMPDIR"
    exits 2 evpnprobe analyze "$capture" --html missing/a.html
    exits 2 evpnprobe analyze "$capture" --html -
    cp "$capture" precious.pcap
    exits 2 evpnprobe analyze --html precious.pcap "$capture"
    cmp "$capture" precious.pcap
}

test_the_page_stays_small_on_a_large_capture() {
    sed 's/count: 1 /count: 2000 /' "$root/profiles/vxlan.yaml" >many.yaml
    exits 3 evpnprobe run many.yaml --simulate --duration 4s --fault low-ttl --pcap many.pcap
    evpnprobe craft bfd --encap vxlan --my-disc 1+1 --count 120000 -w more.pcap 2>/dev/null
    mergecap -a -F pcap -w - many.pcap more.pcap | exits 1 evpnprobe analyze - --html large.html
    page_says large.html "most eventful of over 100000 senders"
    (($(stat -c %s large.html) < 300000)) || problem "the page has $(stat -c %s large.html) bytes"
}

test_the_page_plots_traffic_through_a_failover() {
    /usr/bin/python3 "$root/tests/cli/failover_capture.py" failover.pcap
    evpnprobe analyze failover.pcap --html page.html >/dev/null || true
    same "$(xpath page.html 'count(//h3[starts-with(., "Flow")])')" 1
    page_says page.html "Flow 7 changes path or resumes at 5.050 s"
    page_says page.html "51 ms later"
    # The window reaches 40 packets to either side of the two frames.
    local plot='//section[starts-with(h3, "Flow")]/svg'
    same "$(xpath page.html "$plot/g/text[@class]/text()" | paste -sd '|')" \
        "no tunnel, from 00:00:5e:00:53:0c|132 packets|VXLAN to 192.0.2.2|41 packets|SRv6 to 2001:db8:3::1|41 packets"
    page_says page.html "LACP port 1"
    page_says page.html "BGP to 192.0.2.1"
}

test_report_marks_what_changed() {
    local only=(--only bfd.ttl --only bfd.source-port --only bfd.discard-low-ttl)
    exits 1 evpnprobe test "${only[@]}" --fault low-source-port --out a
    exits 0 evpnprobe test "${only[@]}" --only bfd.version --out b
    exits 1 evpnprobe test "${only[@]}" --fault takes-low-ttl --out c
    exits 0 evpnprobe report a/results.json b c --json --html page.html
    true_of out '[.comparison[] | [.id, .change, (.results | map(.verdict))]] | sort == [
        ["bfd.discard-low-ttl", "worse", ["pass", "pass", "fail"]],
        ["bfd.source-port", "better", ["fail", "pass", "pass"]],
        ["bfd.ttl", "same", ["pass", "pass", "pass"]],
        ["bfd.version", "different", [null, "pass", null]]]'
    true_of out '.summary == {worse: 1, better: 1, different: 1, same: 1} and .runs[2].fault == "takes-low-ttl"'
    json_keys <out | still_there report-json-keys.txt
    same "$(xpath page.html '//tr[td[@class="moved worse"]]//code/text()')" bfd.discard-low-ttl

    exits 1 evpnprobe report a c --fail-if-worse
    same "$(grep '^bfd' out | tr -s ' ')" $'bfd.discard-low-ttl PASS FAIL worse\nbfd.source-port FAIL PASS better'
    holds out "A: UDP source port: expected 49152-65535, got 35747"
    exits 0 evpnprobe report a b --fail-if-worse --all
    holds out bfd.ttl

    # An undecided test is no improvement, and of several results the worst counts.
    jq '(.tests[] | select(.verdict == "fail")).verdict = "inconclusive" | .evpnprobe = "0.0"' a/results.json >undecided.json
    exits 0 evpnprobe report a undecided.json
    holds out "0 worse, 0 better, 1 different"
    holds out "The runs differ in the version of evpnprobe."
    jq -s '.[1].tests as $more | .[0] | .tests += $more' a/results.json b/results.json >twice.json
    exits 1 evpnprobe report b twice.json --fail-if-worse
}

test_report_refuses_files_that_are_no_results() {
    exits 0 evpnprobe test --only bfd.ttl --out good
    evpnprobe analyze "$root/captures/good-mpls.pcap" --json >analysis.json
    evpnprobe test --list --json >list.json
    jq '.format = 2' good/results.json >future.json
    jq '.tests = [3]' good/results.json >odd.json
    echo '[1]' >array.json
    : >empty.json
    local file message
    while IFS='|' read -r file message; do
        exits 2 evpnprobe report good "$file" --html page.html
        holds err "$message"
        [[ ! -s out && ! -e page.html ]] || problem "$file gave output"
    done <<'END'
missing.json|cannot read missing.json
.|cannot read ./results.json
empty.json|empty.json:1: not JSON
good/junit.xml|good/junit.xml:1: not JSON
good/evidence.pcapng|not JSON
array.json|array.json holds no test results
analysis.json|is from 'evpnprobe analyze'
list.json|tests[0]: expected a verdict
odd.json|tests[0] has no id
future.json|needs a newer evpnprobe
--all|at least two results
END
}
