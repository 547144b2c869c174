# shellcheck shell=bash disable=SC2154
# The suite `scale`.

test_scale_runs_only_when_named() {
    local words count
    while IFS='|' read -r count words; do
        read -ra words <<<"$words"
        exits 0 evpnprobe test "${words[@]}" --json
        true_of out "[.tests[] | select(.suite == \"scale\")] | length == $count"
    done <<'END'
0|--skip [a-r]*.[b-z]*
0|--only *.detection-time
0|--suite * --only *.detection-time
1|--suite scale --only *.detection-time
1|--only scale.sessions
2|--only scale.*
2|--suite scale
2|--fault session-cap --skip [a-r]*
END
}

test_scale_gives_its_figures_in_every_report() {
    exits 0 evpnprobe test --suite scale --out sound
    holds out "held 200 sessions at 50 ms x 3 for 2 s: all that the profile offers"
    holds out "min 150.2 ms, median 150.2 ms, 99th percentile 150.2 ms, max 150.2 ms in 200 silences"
    holds out "with a hold of 2 s and a resolution of 5%"
    holds sound/report.html "99th percentile 150.2 ms"
    json_keys <sound/results.json | still_there scale-json-keys.txt
    true_of sound/results.json '.tests[0].figures | .held == 200 and .limit == "none" and
        .interval_us == 50000 and (.steps | map(.offered)) == [1, 13, 26, 52, 104, 200]'

    exits 0 evpnprobe test --suite scale --fault detects-late-under-load --json
    mv out late.json
    true_of late.json '.tests[1] | .verdict == "warn" and (.figures | .negotiated_us == 150000 and
        .late > 100 and .min_us < .median_us and .median_us < .p99_us and .p99_us < .max_us)'
    # The first test passes in both runs, and is shown all the same.
    exits 0 evpnprobe report sound late.json --html changes.html
    holds out "B: held 200 sessions"
    holds out "A: detection time with 200 sessions"
    holds changes.html "held 200 sessions"
    exits 0 evpnprobe report sound late.json --json
    true_of out '.comparison[1].results | .[0].figures.p99_us < .[1].figures.p99_us'
}

test_scale_takes_its_search_from_the_profile() {
    sed 's/hold: 10s/hold: 1s/; s/resolution: 5/resolution: 0/' "$root/profiles/scale.yaml" >exact.yaml
    exits 0 evpnprobe test exact.yaml --simulate --only scale.sessions --fault deaf-under-load --json
    true_of out '.tests[0].figures | .held == 120 and .limit == "dropped" and .ceiling == 500 and
        .hold_ms == 1000 and any(.steps[]; .offered == 121 and .attempts == 2)'
    sed 's/resolution: 0/resolution: 101/' exact.yaml >bad.yaml
    exits 2 evpnprobe test bad.yaml --simulate --suite scale
    holds err "a percentage"
}

test_scale_skips_a_profile_without_one_interval() {
    exits 3 evpnprobe test "$root/profiles/p2mp-head.yaml" --simulate --suite scale
    holds out "the profile has no session under 'bfd'"
    printf '%s\n' 'version: 1' 'local: {ip: 192.0.2.1/24}' 'dut: {ip: 192.0.2.2}' \
        'bfd: [{encap: udp, interval: 50ms}, {encap: vxlan, vni: 1, interval: 60ms}]' >mixed.yaml
    exits 3 evpnprobe test mixed.yaml --simulate --suite scale --json
    true_of out '.summary.skip == 2 and all(.tests[]; (.detail | contains("same intervals")) and .figures == null)'
}
