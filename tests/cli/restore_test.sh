# shellcheck shell=bash disable=SC2154
# A run leaves the lab and the user's files as it found them, or says loudly that it may not have.

test_restore_no_output_overwrites_the_profile() {
    local option
    cp "$root/profiles/playground.yaml" lab.yaml
    ln -s lab.yaml link.pcap
    for option in "--pcap lab.yaml" "--events ./lab.yaml" "--pcap link.pcap" "--control sock --pcap lab.yaml"; do
        # shellcheck disable=SC2086
        exits 2 evpnprobe run lab.yaml --simulate --duration 1s $option
        holds err "would overwrite the profile"
    done
    exits 2 evpnprobe run lab.yaml --simulate --duration 1s --pcap both --events both
    holds err "--pcap and --events name the same file"
    echo "start capture lab.yaml" >script
    exits 2 evpnprobe shell lab.yaml --simulate --file script
    holds err "would overwrite the profile"
    cmp lab.yaml "$root/profiles/playground.yaml"
}

test_restore_a_run_that_skips_every_test_has_no_verdict() {
    printf 'version: 1\nlocal: {ip: 192.0.2.1/24}\ndut: {ip: 192.0.2.2}\nbfd: [{encap: udp}]\n' >p.yaml
    exits 3 evpnprobe test p.yaml --simulate --only 'bfd.*vxlan*' --out results
    holds out "NO VERDICT: every test was skipped"
    true_of results/results.json '.summary.pass == 0 and [.alerts[].kind] == ["all-skipped"]'
    holds results/junit.xml '<error message="every test was skipped'
    exits 0 evpnprobe test p.yaml --simulate --only 'bfd.*vxlan*' --only bfd.source-port
}

# restoring_lab OFF ON: what the hook set-bfd does for each state. hook_lab is in privilege_test.sh.
restoring_lab() {
    hook_lab
    # shellcheck disable=SC2016
    printf 'echo $EVPNPROBE_STATE >>calls\nif [ $EVPNPROBE_STATE = off ]; then %s; else %s; fi\n' "$1" "$2" >hook.sh
    sed -i 's|^hooks:.*|hooks: {timeout: 1s, set-bfd: . ./hook.sh}|' profile.yaml
    start_reference
}

test_restore_live_a_hook_that_hangs_raises_an_alert_and_ends_the_tests() {
    restoring_lab 'exit 1' 'sleep 20'
    exits 3 inside near "$program" test profile.yaml --only bgp.bfd-ends-unconfigured --only bgp.refuses-version --out results
    same "$(xargs <calls)" "off on on"
    local message="BFD for EVPN routes may still be off on the device, because the hook 'set-bfd' was killed after 1 s"
    holds out "THE DEVICE MAY BE LEFT CHANGED: $message"
    holds out "Restore it by hand: STATE=on, PEER=192.0.2.1"
    holds results/results.json "\"message\": \"$message"
    holds results/junit.xml 'name="left-changed"'
    holds results/report.html "THE DEVICE MAY BE LEFT CHANGED"
    true_of results/results.json '.tests[] | select(.id == "bgp.refuses-version") | .detail | startswith("not run: ")'
}

test_restore_live_ctrl_c_lets_the_restoring_hook_finish() {
    # shellcheck disable=SC2016
    restoring_lab 'kill -INT $PPID; sleep 20' 'kill -INT $PPID; sleep 0.2; kill -INT $PPID; sleep 0.2; touch restored'
    exits 3 inside near "$program" test profile.yaml --only bgp.bfd-ends-unconfigured --json
    [[ -e restored ]] || problem "the hook did not finish"
    holds err "waiting up to 1 s for the hook 'set-bfd' to restore the device"
    true_of out '.alerts == []'
}
