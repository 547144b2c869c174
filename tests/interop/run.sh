#!/bin/bash
# Runs the suite against real devices: run.sh EVPNPROBE RESULTS_FOLDER [LAB...]
set -euo pipefail

here=$(dirname "$(realpath "$0")")
evpnprobe=$(realpath "$1")
results=$(realpath -m "$2")
shift 2
# shellcheck source=tests/interop/release.sh
source "$here/release.sh"

# A lab with the line "# Needs Debian 13." uses a feature that Debian 12's packages lack.
runs_here() {
    ((debian == 13)) || ! grep -qsx '# Needs Debian 13\.' "$here/labs/$1.sh"
}

labs=("$@")
if ((${#labs[@]} == 0)); then
    for script in "$here"/labs/*.sh; do
        name=$(basename "$script" .sh)
        ! runs_here "$name" || labs+=("$name")
    done
fi

if ((EUID != 0)); then
    echo "skipped: the labs need root, to make network namespaces (sudo make interop)"
    [[ -z ${CI:-} ]]
    exit
fi

# Most labs only wait on timers, so they run at once. An emulated guest can take a whole core, so
# the labs with one follow in turn. The longest of those lasts as long as all the others, and runs
# beside them.
light=()
heavy=()
longest=()
for lab in "${labs[@]}"; do
    [[ -f $here/labs/$lab.sh ]] || { echo "there is no lab $lab in $here/labs" >&2; exit 2; }
    runs_here "$lab" || { echo "the lab $lab needs Debian 13: make interop-current LABS=$lab" >&2; exit 2; }
    if [[ $lab == port-active-frr ]]; then
        longest+=("$lab")
    elif grep -q '^start_guest' "$here/labs/$lab.sh"; then
        heavy+=("$lab")
    else
        light+=("$lab")
    fi
done

declare -A pids
failed=0
trap 'kill "${pids[@]}" 2>/dev/null; wait; exit 1' INT TERM

start_labs() {
    local lab
    for lab; do
        rm -rf "${results:?}/$lab"
        mkdir -p "$results/$lab"
        (cd "$results/$lab" && exec timeout 900 "$here/lab.sh" "$evpnprobe" "$lab") >"$results/$lab/lab.log" 2>&1 &
        pids[$lab]=$!
    done
}

await_labs() {
    local lab
    for lab; do
        if wait "${pids[$lab]}"; then
            echo "ok    $lab"
        else
            echo "FAIL  $lab"
            failed=$((failed + 1))
        fi
        unset "pids[$lab]"
        grep -v ' Killed ' "$results/$lab/lab.log" | sed 's/^/      /' || true
    done
}

echo "Running ${#labs[@]} labs against Debian $debian's packages. Results go to $results"
start_labs "${longest[@]}" "${light[@]}"
await_labs "${light[@]}"
for name in "${heavy[@]}"; do
    start_labs "$name"
    await_labs "$name"
done
await_labs "${longest[@]}"
echo "interop: $((${#labs[@]} - failed)) passed, $failed failed"
((failed == 0))
