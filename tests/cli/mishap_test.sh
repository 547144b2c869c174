# shellcheck shell=bash disable=SC2154
# What can befall a live run on the tester's side. veth_pair is in live_test.sh.

# The timers are slow enough for a loaded host. The long outage keeps a test under way.
mishap_lab() {
    veth_pair '{encap: vxlan, vni: 100, interval: 300ms}' "test: {startup: ${1:-20s}, outage: 60s}"
    start_reference
}

# start_near ARGUMENT...: leaves the process id in $near, and the output in "out" and "err".
start_near() {
    start_inside near "$program" "$@" >out 2>err
    near=$!
}

near_exits() {
    local status=0
    wait "$near" || status=$?
    ((status == $1)) || problem "exit status $status, expected $1"$'\n'"$(tail -n 8 out err)"
}

# has_lines COUNT TEXT FILE
has_lines() {
    (($(grep -c -- "$2" "$3") >= $1))
}

# Returns once one test has passed, and the next is under way.
start_two_tests() {
    start_near test profile.yaml --only bfd.discard-multipoint --only bfd.long-outage --out results
    eventually grep -q PASS out
}

verdicts() {
    jq -r '.tests[].verdict' results/results.json | xargs
}

# A disk of 64 KiB, in a mount namespace that ends with the lab. It is "mount" to a program that
# start_on_disk starts, and $disk to us.
small_disk() {
    mkdir mount
    start_inside near unshare --mount sh -c 'mount -t tmpfs -o size=64k tmpfs mount && touch mount/ready && exec sleep 300'
    holder=$!
    disk=/proc/$holder/cwd/mount
    eventually test -e "$disk/ready"
}

start_on_disk() {
    start_inside near nsenter --target "$holder" --mount --wd "$program" "$@" >out 2>err
    near=$!
}

test_mishap_run_tells_of_its_link_and_recovers() {
    local io
    mishap_lab
    for io in ring pcap xdp; do
        start_near run profile.yaml --io $io --events $io.jsonl
        eventually has_lines 1 '-> Up' out
        inside near ip link set eth1 down
        eventually has_lines 1 'Up -> Down' out
        inside near ip link set eth1 up
        eventually has_lines 2 '-> Up' out
        eventually grep -q 'interface eth1 is back' out
        inside far ip link set eth1 down
        eventually has_lines 2 'Up -> Down' out
        eventually grep -q 'interface eth1 lost its carrier' out
        inside far ip link set eth1 up
        eventually has_lines 3 '-> Up' out
        eventually has_lines 2 'interface eth1 is back' out
        kill "$near"
        near_exits 0
        holds out "interface eth1 was set down"
        same "$(jq -r 'select(.event == "interface") | .state' $io.jsonl | xargs)" "down up no-carrier up"
    done
}

test_mishap_run_ends_when_its_interface_is_deleted() {
    local options
    veth_pair
    for options in --io=ring --io=pcap --io=xdp --control=lab.sock; do
        rm -f far.jsonl out
        start_reference
        start_near run profile.yaml $options --pcap a.pcapng --duration 60s
        eventually grep -q -- '-> Up' out
        inside near ip link delete eth1
        near_exits 3
        holds err "interface eth1 was deleted, which ended the run"
        grep -qE 'of 1 session Up after [1-5]?[0-9]\.' out || problem "it ran on: $(cat out)"
        fields a.pcapng 'bfd.sta == 3' vxlan.vni >seen
        holds seen 100
        wait "$reference" || true
        cable near eth1 far eth1
    done
}

test_mishap_test_blames_a_lost_link_and_not_the_device() {
    local side change words
    while IFS='|' read -r side change words; do
        mishap_lab 5s
        start_two_tests
        # shellcheck disable=SC2086
        inside "$side" ip link $change
        near_exits 3
        same "$(verdicts)" "pass inconclusive"
        true_of results/results.json ".tests[1].detail == \"interface eth1 $words\""
        fields results/evidence.pcapng bfd vxlan.vni >seen
        holds seen 100
        remove_namespaces
        rm far.jsonl out
    done <<END
near|set eth1 down|was set down
far|set eth1 down|lost its carrier
near|delete eth1|was deleted
END
}

test_mishap_test_goes_on_when_the_link_is_back() {
    mishap_lab
    start_near test profile.yaml --only bfd.discard-multipoint --only bfd.tx-interval-max --out results
    eventually grep -q PASS out
    inside far ip link set eth1 down
    eventually bash -c "ip -n $namespace_prefix-near link show eth1 | grep -q NO-CARRIER"
    inside far ip link set eth1 up
    near_exits 0
    true_of results/results.json '.summary.pass == 2 and .tests[1].attempts > 1'
}

test_mishap_a_stopped_tester_is_inconclusive() {
    mishap_lab
    start_near test profile.yaml --only bfd.discard-multipoint --only bfd.tx-interval-max --out results
    eventually grep -q PASS out
    kill -STOP "$near"
    sleep 2
    kill -CONT "$near"
    near_exits 3
    same "$(verdicts)" "pass inconclusive"
    holds out "the tester was stopped for"
}

test_mishap_a_killed_test_leaves_its_verdicts_and_no_stale_report() {
    mishap_lab
    evpnprobe test --only bfd.version --out results >/dev/null
    same "$(cd results && echo *)" "evidence.pcapng junit.xml report.html results.json"
    start_two_tests
    eventually test -s results/verdicts.jsonl
    kill -KILL "$near"
    near_exits 137
    same "$(cd results && echo *)" "evidence.pcapng verdicts.jsonl"
    true_of results/verdicts.jsonl '.id == "bfd.discard-multipoint" and .verdict == "pass"'
    fields results/evidence.pcapng bfd vxlan.vni >seen
    holds seen 100
}

test_mishap_a_full_disk_leaves_whole_records_and_the_sessions_up() {
    veth_pair '{encap: vxlan, vni: 1, count: 400, interval: 1s}'
    start_reference
    small_disk
    start_on_disk run profile.yaml --pcap mount/a.pcapng --events mount/a.jsonl --json
    eventually has_lines 400 '"to":"up"' far.jsonl
    eventually grep -q 'a.pcapng.: No space left on device; going on' err
    eventually grep -q 'a.jsonl.: No space left on device; going on' err
    kill "$near"
    near_exits 3
    holds err "is incomplete: No space left on device"
    true_of out '.bfd.timeouts == 0'
    jq . "$disk/a.jsonl" >/dev/null
    fields "$disk/a.pcapng" frame frame.number >/dev/null
}

test_mishap_a_full_disk_keeps_the_verdicts() {
    mishap_lab
    small_disk
    start_on_disk test profile.yaml --only bfd.discard-multipoint --only bfd.long-outage --out mount/results
    eventually test -s "$disk/results/verdicts.jsonl"
    head -c 65536 /dev/zero >"$disk/filler" 2>/dev/null || true
    kill -INT "$near"
    near_exits 3
    holds err "No space left on device"
    holds out "2 tests: 1 pass, 0 fail"
    same "$(jq -r .verdict "$disk/results/verdicts.jsonl" | head -n 1)" pass
    same "$(cd "$disk/results" && echo *)" "evidence.pcapng verdicts.jsonl"
    fields "$disk/results/evidence.pcapng" bfd vxlan.vni >seen
    holds seen 100
}

# Descriptor 5 holds it open.
unread_pipe() {
    mkfifo pipe
    exec 5<>pipe
}

fill_pipe() {
    dd if=/dev/zero of=pipe bs=4096 count=1024 oflag=nonblock 2>/dev/null || true
}

test_mishap_output_that_is_not_read_holds_up_nothing() {
    mishap_lab
    unread_pipe
    fill_pipe
    start_inside near "$program" test profile.yaml --only bfd.discard-multipoint --only bfd.discard-version \
        --out results >pipe 2>&1 5<&-
    near=$!
    eventually test -s results/verdicts.jsonl
    eventually test -e results/report.html
    same "$(verdicts)" "pass pass"
    exec 6<pipe 5<&-
    tr -d '\0' <&6 >out
    near_exits 0
    holds out "2 tests: 2 pass"
}

# is_longer FILE BYTES
is_longer() {
    [[ -e $1 ]] && (($(stat -c %s "$1") > $2))
}

# gave_back KIB: since the peak of $near
gave_back() {
    (($(awk '/^VmHWM:/ {kib += $2} /^(VmRSS|VmSwap):/ {kib -= $2} END {print kib}' "/proc/$near/status") > $1))
}

test_mishap_the_memory_of_a_backlog_is_given_back() {
    veth_pair '{encap: vxlan, vni: 100, interval: 300ms}' 'bgp: {as: 65000, connect-retry: 500ms}'
    address near eth1 192.0.2.1/24
    address far eth1 192.0.2.2/24
    cat >far.yaml <<'END'
version: 1
interface: eth1
local: {ip: 192.0.2.2/24}
dut: {ip: 192.0.2.1}
bgp: {as: 65000, role: passive, routes: {type: mac-ip, vni: 200, mac: "02:00:5e:00:00:01", count: 50000}}
END
    start_inside far "$program" run far.yaml --duration 60s >far.txt 2>&1
    unread_pipe
    # ASan would hold on to what is freed, and so grow while the backlog shrinks.
    ASAN_OPTIONS=${ASAN_OPTIONS:-}:quarantine_size_mb=0 start_near run profile.yaml --events pipe --pcap a.pcap --duration 60s
    eventually is_longer a.pcap $((50000 * 35)) # a route takes 35 octets
    timeout 20 grep -m 50000 '"event":"bgp-route"' <&5 >events
    same "$(wc -l <events)" 50000
    eventually gave_back $(($(stat -c %s events) / 2 / 1024))
}

test_mishap_a_run_with_stuck_outputs_can_be_ended() {
    mishap_lab
    unread_pipe
    start_inside near "$program" run profile.yaml --events /dev/fd/5 --pcap /dev/fd/5 >&5 2>err
    near=$!
    eventually grep -q -- '-> Up' far.txt
    fill_pipe
    kill "$near"
    near_exits 3
    eventually grep -q "Down: the peer is AdminDown" far.txt
    holds err "cannot write to standard output: it is not being read"
}

test_mishap_a_closed_stdout_is_told_and_leaks_nowhere() {
    local status=0
    mishap_lab
    inside near "$program" test profile.yaml --only bfd.discard-multipoint --out results 2>err | true || status=$?
    same $status 3
    holds err "cannot write to standard output: Broken pipe"
    same "$(verdicts)" pass
    status=0
    inside near "$program" run profile.yaml --duration 2s --pcap a.pcap >&- 2>err || status=$?
    same $status 3
    holds err "cannot write to standard output: Bad file descriptor"
}

# deaf_peer HOW ROUTES
deaf_peer() {
    veth_pair '{encap: vxlan, vni: 100, interval: 300ms}' "test: {startup: 3s}
bgp: {as: 65000, role: active, connect-retry: 500ms, routes: {type: mac-ip, vni: 200, mac: \"02:00:5e:00:00:01\", count: $2}}"
    address near eth1 192.0.2.1/24
    address far eth1 192.0.2.2/24
    start_inside far python3 "$root/tests/cli/deaf_peer.py" 192.0.2.2 "$1"
    eventually bash -c "ip netns exec $namespace_prefix-far ss -ltn | grep -q :179"
}

test_mishap_a_bgp_peer_that_stops_reading_is_named_and_bfd_goes_on() {
    deaf_peer unread 20000
    grep -v ^bgp: profile.yaml >bfd.yaml
    start_inside far "$program" run bfd.yaml --reference --duration 60s >far.txt
    start_near run profile.yaml --json
    eventually grep -q 'is not taking our messages' err
    eventually grep -q -- '-> Up' err
    touch read-now
    eventually grep -q 'takes our messages again' err
    kill "$near"
    near_exits 0
    true_of out '.bgp.flaps == 0 and .bgp.established == 1 and .bfd.up == 1 and .bfd.timeouts == 0'
}

test_mishap_a_bgp_peer_is_not_blamed_for_what_it_never_got() {
    local how routes
    while read -r how routes; do
        deaf_peer "$how" "$routes"
        exits 3 inside near "$program" test profile.yaml --only bgp.refuses-marker
        holds out "192.0.2.2 is not taking our BGP messages"
        remove_namespaces
    done <<END
unread 20000
dropped 1
END
}

test_mishap_after_a_stop_bgp_reads_before_it_times_out() {
    veth_pair '{encap: udp, interval: 1s}' 'bgp: {as: 65000, hold-time: 3s, connect-retry: 500ms}'
    address near eth1 192.0.2.1/24
    address far eth1 192.0.2.2/24
    start_reference
    start_near run profile.yaml
    eventually grep -q 'Established: router id' out
    eventually grep -q 'Established: router id' far.txt
    kill -STOP "$near"
    eventually grep -q 'Established -> .* we sent' far.txt
    sleep 1.5 # by when our own hold timer is due too
    kill -CONT "$near"
    eventually has_lines 2 'Established: router id' out
    holds out 'Established -> Active: it sent'
}

test_mishap_findings_outlast_the_history_of_restarted_peers() {
    local round
    veth_pair
    start_near run profile.yaml --control lab.sock
    eventually test -e lab.sock
    inside far "$program" craft bfd --encap vxlan --src 192.0.2.2 --dst 192.0.2.1 --vni 100 --multiplier 0 -i eth1
    evpnprobe shell --control lab.sock -c 'sleep 4s'
    for round in 1 2; do
        inside far "$program" craft bfd --encap vxlan --src 192.0.2.2 --dst 192.0.2.1 --vni 100 \
            --my-disc "${round}000..${round}999" -i eth1
    done
    evpnprobe shell --control lab.sock -c 'sleep 1s' -c 'show findings' >findings
    holds findings bfd.detect-mult
}

# No virtual card drops frames, so a file stands in for its counter.
test_mishap_frames_that_the_card_drops_are_our_loss() {
    local io
    mishap_lab
    for io in ring pcap xdp; do
        echo 40 >missed
        rm -f out
        # shellcheck disable=SC2016
        start_inside near sh -c 'mount --bind missed /sys/class/net/eth1/statistics/rx_missed_errors && exec "$@"' sh \
            "$program" run profile.yaml --io $io --duration 60s >out 2>err
        near=$!
        eventually grep -q -e '-> Up' out
        echo 47 >missed
        kill $near
        near_exits 0
        holds out "evpnprobe itself lost 7 frames"
    done
}
