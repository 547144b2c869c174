# shellcheck shell=bash disable=SC2154
# What a process keeps once its sockets are open. veth_pair is in live_test.sh.

NO_CAPABILITY=0000000000000000
# LeakSanitizer cannot look into a process that has changed its user or gained a capability.
AS_NOBODY=(setpriv --reuid=65534 --regid=65534 --clear-groups)
NO_LEAK_CHECK=(env ASAN_OPTIONS=detect_leaks=0)

# status_of PID KEY: the values that its threads have
status_of() {
    awk -v key="$2:" '$1 == key {print $2}' /proc/"$1"/task/*/status | sort -u | xargs
}

# keeps CAPABILITIES COMMAND...: leaves the command running, with its process id in $near.
keeps() {
    local expected=$1
    shift
    rm -f out
    start_inside near "$@" >out 2>err
    near=$!
    eventually grep -q -e '-> Up' -e PASS out
    same "$(status_of $near CapPrm)" "$expected"
    same "$(status_of $near CapEff)" "$expected"
}

stop_near() {
    kill "$near"
    wait "$near" || (($? == 3))
}

test_privilege_root_keeps_only_what_the_run_needs() {
    local io
    veth_pair
    start_reference
    for io in ring pcap xdp; do
        keeps $NO_CAPABILITY "$program" run profile.yaml --io $io --pcap a.pcap
        same "$(status_of "$near" Uid) $(awk '/^NoNewPrivs/ {print $2}' "/proc/$near/status")" "0 1"
        stop_near
    done
    keeps "$NO_CAPABILITY 0000000000001000" "$program" run profile.yaml --fail 'bfd[0]@1h' # NET_ADMIN
    stop_near
    # The reports go into a folder that only another user may write.
    install -d -o 65534 -m 700 results
    keeps "$NO_CAPABILITY 000000000000000e" "$program" test profile.yaml --out results \
        --only bfd.discard-multipoint --only bfd.long-outage
    stop_near
    true_of results/results.json '.summary.pass == 1'
}

test_privilege_under_sudo_a_run_becomes_the_user() {
    veth_pair
    start_reference
    keeps $NO_CAPABILITY "${NO_LEAK_CHECK[@]}" SUDO_UID=65534 SUDO_GID=65533 "$program" run profile.yaml --events a.jsonl
    same "$(status_of "$near" Uid) $(status_of "$near" Gid)" "65534 65533"
    same "$(awk '/^Uid/ {print $3, $4, $5}' "/proc/$near/status")" "65534 65534 65534"
    stop_near
    holds a.jsonl '"to":"up"'
    eventually grep -q "the peer is AdminDown" far.txt
}

test_privilege_file_capabilities_are_dropped() {
    veth_pair
    start_reference
    install -m 755 "$program" copy
    setcap cap_net_raw,cap_net_admin,cap_net_bind_service+ep copy
    keeps $NO_CAPABILITY "${AS_NOBODY[@]}" ./copy run profile.yaml
    # Such a process does not read ASAN_OPTIONS, so its exit status says nothing.
    kill -KILL "$near"
}

hook_lab() {
    veth_pair
    address near eth1 192.0.2.1/24
    address far eth1 192.0.2.2/24
    install -d -m 777 shared
    sed -i '/^bfd:/d' profile.yaml
    cat >>profile.yaml <<'END'
bgp: {as: 65000, connect-retry: 500ms, routes: {type: imet, vni: 100, bfd: {interval: 300ms}}}
hooks: {set-bfd: 'grep -e ^Cap -e ^Uid /proc/self/status >shared/seen; exit 1'}
END
}

# seen KEY: what the hook had
seen() {
    awk -v key="$1:" '$1 == key {print $2}' shared/seen
}

test_privilege_a_hook_has_only_what_its_user_has() {
    local hooked=(test profile.yaml --only bgp.bfd-ends-unconfigured)
    local granted=+net_raw,+net_bind_service,+kill
    hook_lab
    start_reference
    install -m 755 "$program" copy
    exits 3 inside near "${AS_NOBODY[@]}" --inh-caps=$granted --ambient-caps=$granted "${NO_LEAK_CHECK[@]}" ./copy "${hooked[@]}"
    holds out "the hook 'set-bfd' exited with status 1"
    same "$(seen CapInh) $(seen CapPrm) $(seen CapEff) $(seen CapAmb)" "$NO_CAPABILITY $NO_CAPABILITY $NO_CAPABILITY $NO_CAPABILITY"
    rm shared/seen
    exits 3 inside near env SUDO_UID=65534 SUDO_GID=65534 "$program" "${hooked[@]}"
    same "$(seen Uid) $(seen CapEff)" "0 $(awk '/^CapEff/ {print $2}' /proc/self/status)"
}

test_privilege_analyze_runs_no_hook_and_cannot_send() {
    hook_lab
    evpnprobe run profile.yaml --simulate --duration 5s --pcap a.pcap >/dev/null
    mkfifo pipe
    "$program" analyze - --profile profile.yaml <pipe >out &
    local analyzer=$!
    exec 5>pipe
    cat a.pcap >&5
    eventually grep -qE '^NoNewPrivs:\s1' /proc/$analyzer/status
    same "$(status_of $analyzer CapPrm)" 000000000000000e # only for files
    exec 5>&-
    wait $analyzer
    [[ ! -e shared/seen ]] || problem "the hook was run"
}

test_privilege_a_refused_drop_is_said_and_the_run_goes_on() {
    veth_pair
    start_reference
    exits 0 inside near "${NO_LEAK_CHECK[@]}" strace -f -o trace --seccomp-bpf -e trace=capset -e inject=capset:error=EPERM \
        "$program" run profile.yaml --duration 3s
    holds err "cannot give up privileges: Operation not permitted; going on with them"
    holds out "-> Up"
}
