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
