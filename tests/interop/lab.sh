#!/bin/bash
# Runs one lab: lab.sh EVPNPROBE NAME, in an empty folder that keeps its results.
set -euo pipefail

here=$(dirname "$(realpath "$0")")
evpnprobe=$1
# shellcheck source=tests/interop/release.sh
source "$here/release.sh"
# shellcheck source=tests/interop/namespaces.sh
source "$here/namespaces.sh"
# shellcheck source=tests/interop/devices.sh
source "$here/devices.sh"

clean_up() {
    remove_namespaces
    [[ -z ${OVS_RUNDIR:-} ]] || rm -rf "$OVS_RUNDIR"
}
unset OVS_RUNDIR
trap clean_up EXIT
trap 'exit 1' INT TERM

problem() {
    echo "$*" >&2
    exit 1
}

# judge RESULTS ARGUMENT...: runs the suite from the namespace "tester".
judge() {
    local results=$1
    shift
    status=0
    inside tester "$evpnprobe" test "$@" --out "$results" >"$results.txt" || status=$?
    tail -n 2 "$results.txt" | head -n 1
}

# expect RESULTS LEAST_PASSED, with a line "verdict id" on stdin for every test that must neither
# pass nor be skipped. A line that ends in "on 12" or "on 13" holds on that release of Debian alone.
expect() {
    local expected actual wanted_status=0
    expected=$(sed "s/ on $debian\$//; / on [0-9]*\$/d" | sort)
    actual=$(jq -r '.tests[] | select(.verdict != "pass" and .verdict != "skip") | "\(.verdict) \(.id)"' \
        "$1/results.json" | sort)
    diff -u --label expected --label actual <(echo "$expected") <(echo "$actual") >&2 ||
        problem "the verdicts differ; see $PWD/$1.txt"
    [[ $expected != *inconclusive\ * ]] || wanted_status=3
    [[ $expected != *fail\ * ]] || wanted_status=1
    ((status == wanted_status)) || problem "exit status $status, expected $wanted_status"
    # The suite bfd is promised to take under three minutes at 100 ms timers.
    jq -e ".summary.pass >= $2 and (.duration_ms < 180000 or all(.tests[]; .suite != \"bfd\"))" "$1/results.json" >/dev/null ||
        problem "fewer than $2 tests passed, or the run took too long; see $PWD/$1.txt"
}

# shellcheck source=/dev/null
source "$here/labs/$2.sh"
