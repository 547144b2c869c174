#!/bin/bash
# On a host with every core busy, the live bfd suite must blame nothing on the reference PE:
# loaded.sh EVPNPROBE [RUNS [AT_ONCE [UPSET]]]
# UPSET is "stops" to stop the tester again and again as well, or "flaps" to flap its link.
set -euo pipefail

program=$(realpath "$1")
runs=${2:-20}
at_once=${3:-10}
upset=${4:-}
LONGEST_RUN_S=1500
here=$(realpath "$(dirname "$0")")
scratch=$(mktemp -d)
burners=()
trap 'kill "${burners[@]}" $(jobs -p) 2>/dev/null || true' EXIT
trap 'exit 1' INT TERM
cd "$scratch"

cat >profile.yaml <<'END'
version: 1
interface: eth1
local: {ip: 192.0.2.1/24}
dut: {ip: 192.0.2.2}
bfd:
  - {encap: vxlan, vni: 100, count: 2, interval: 50ms}
  - {encap: mpls, evpn-label: 3000, interval: 100ms}
  - {encap: udp, interval: 100ms, auth: {type: meticulous-sha1, key: secret}}
END

# upset_while PID
upset_while() {
    while sleep $((3 + RANDOM % 10)) && kill -0 "$1" 2>/dev/null; do
        local pause=$((RANDOM % 3)).$((RANDOM % 10))
        if [[ $upset == stops ]]; then
            kill -STOP "$1" && sleep $pause && kill -CONT "$1"
        else
            inside far ip link set eth1 down && sleep $pause && inside far ip link set eth1 up
        fi || true
    done
}

# one_run NUMBER: the runs take the three paths in turn.
one_run() (
    # shellcheck source=tests/interop/namespaces.sh
    source "$here/../interop/namespaces.sh"
    trap remove_namespaces EXIT
    paths=(ring pcap xdp)
    add_namespaces near far
    cable near eth1 far eth1
    start_inside far "$program" run profile.yaml --reference --duration ${LONGEST_RUN_S}s >"$1.reference" 2>&1
    disown
    start_inside near "$program" test profile.yaml --suite bfd --io "${paths[$1 % 3]}" --out "$1" >"$1.txt" 2>&1
    tester=$!
    [[ -z $upset ]] || upset_while $tester
    wait $tester || true
)

for ((i = 0; i < $(nproc); i++)); do
    timeout $((runs * LONGEST_RUN_S)) sh -c 'while :; do :; done' &
    burners+=($!)
done
for ((first = 1; first <= runs; first += at_once)); do
    batch=()
    for ((run = first; run < first + at_once && run <= runs; run++)); do
        one_run $run &
        batch+=($!)
    done
    wait "${batch[@]}"
done

results=(*/results.json)
jq -r '.tests[] | select(.verdict == "fail" or .verdict == "warn") | "\(input_filename): \(.verdict) \(.id): \(.detail)"' \
    "${results[@]}" | tee blamed.txt
jq -rs '"loaded: \(length) runs, at most \(map(.tester.worst_lateness_us) | max / 1000 | floor) ms late; " +
    (map(.tests[].verdict) | group_by(.) | map("\(length) \(.[0])") | join(", "))' "${results[@]}"
# A tester that decides nothing would blame nothing too.
if [[ -s blamed.txt ]] || ((${#results[@]} != runs)) ||
    ! jq -se 'all(.summary | .pass > .inconclusive)' "${results[@]}" >/dev/null; then
    echo "loaded: failed; the results are in $scratch" >&2
    exit 1
fi
rm -rf "$scratch"
