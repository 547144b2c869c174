#!/bin/bash
# Runs the program as a user would: run.sh EVPNPROBE [PATTERN]
# Each function test_* in the files *_test.sh runs in a process of its own, in an empty folder.
#
# Live tests depend on the real clock and mostly wait, so several share each core. The offline tests
# only compute. They run meanwhile at the lowest priority, so that they delay no live test's timers.
set -uo pipefail

root=$(realpath "$(dirname "$0")/../..")
program=$(realpath "$1")
pattern=${2:-}
cores=${JOBS:-$(nproc)}
live='_live(_|$)|^test_(mishap|privilege|xdp|shell|readme_commands)_'

scratch=$(mktemp -d)
trap 'wait; rm -rf "$scratch"' EXIT

# A third of tshark's start goes to its list of vendors. It looks there to guess whether MPLS
# carries Ethernet, for which our frames need only IANA's entry and the well-known addresses.
mkdir "$scratch/wireshark"
data=$(tshark -G folders 2>/dev/null | grep -oP '^Global configuration:\s*\K.*')
cp "$data/wka" "$scratch/wireshark"
[[ ! -f $data/manuf ]] || grep '^00:00:5E' "$data/manuf" >"$scratch/wireshark/manuf"
chmod -R a+rX "$scratch"

(
    for file in "$root"/tests/cli/*_test.sh; do
        # shellcheck source=/dev/null
        source "$file" || exit
    done
    compgen -A function test_
) | grep -e "$pattern" >"$scratch/names"
listed=$?

# run_lane LANE AT_ONCE NICENESS, with the names on stdin. A background job would ignore Ctrl-C.
run_lane() {
    env --default-signal=INT,QUIT nice -n "$3" \
        xargs -r -n 1 -P "$2" "$root/tests/cli/one.sh" "$program" "$scratch" "$1"
}

grep -E "$live" "$scratch/names" | run_lane live $((3 * cores)) 0 &
grep -vE "$live" "$scratch/names" | run_lane offline "$cores" 19
wait

passed=$(compgen -G "$scratch/*.ok" | wc -l)
skipped=$(compgen -G "$scratch/*.skip" | wc -l)
failed=$(($(wc -l <"$scratch/names") - passed - skipped))
echo "cli: $passed passed, $failed failed, $skipped skipped"
((listed == 0 && failed == 0 && passed > 0))
