#!/bin/bash
# Runs one fuzz target: run.sh EVPNPROBE FUZZER FOLDER SECONDS|short TARGET
# It first gets the inputs in inputs/TARGET, which once found a fault. A timed run adds to
# FOLDER/corpus/TARGET. A short one starts from the seeds, with a fixed seed and number of runs.
# An input that fails is left in FOLDER/found; to keep it, move it to inputs/TARGET and name it.
set -euo pipefail

program=$(realpath "$1")
fuzzer=$(realpath "$2")
folder=$(realpath "$3")
length=$4
export FUZZ_TARGET=$5
cd "$(dirname "$0")/../.."
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
mkdir -p "$folder/found"
log=$folder/$FUZZ_TARGET.log

declare -A short_runs=([frame]=10000 [bgp]=3000 [capture]=400 [profile]=800 [control]=400 [results]=1500)
declare -A longest=([frame]=2048 [bgp]=6000 [capture]=16384 [profile]=8192 [control]=2048 [results]=8192)

results() {
    "$program" test profiles/plain.yaml --simulate --json --only bfd.source-port "$@" || (($? == 1))
}

make_seeds() {
    mkdir "$1"
    FUZZ_SEEDS=$1 "$fuzzer"
    case $FUZZ_TARGET in
    profile)
        # These have the keys that no shipped profile has, and are of use only while they are valid.
        for file in tests/fuzz/profiles/*.yaml; do
            "$program" run "$file" --simulate --duration 1ms &>"$log" || (($? == 3)) || { cat "$log" && exit 1; }
        done
        for file in profiles/*.yaml tests/released/*.yaml tests/fuzz/profiles/*.yaml; do
            sed '/^ *#/d' "$file" >"$1/${file//\//-}"
        done
        ;;
    results) { results && printf '\f' && results --fault low-source-port; } >"$1/results" ;;
    esac
}

# For the mutator of text: every word that the readers have in quotes.
make_words() {
    local sources=(src/profile)
    [[ $FUZZ_TARGET != control ]] || sources+=(src/control src/wire/frame_field.c)
    [[ $FUZZ_TARGET != results ]] || sources=(src/report/comparison src/report/json.c)
    grep -rhoE '"[A-Za-z][-A-Za-z0-9._]*"' "${sources[@]}" | tr -d '"' | LC_ALL=C sort -u
    printf '%s\n' 192.0.2.9 2001:db8::9 0.0.0.0 255.255.255.255 233.252.0.9 '[]' '{}' '&a' '*a' '<<'
}

fuzz() {
    "$fuzzer" -timeout=60 -rss_limit_mb=2048 -print_final_stats=1 \
        -artifact_prefix="$folder/found/$FUZZ_TARGET-" "$@" >"$log" 2>&1 && return
    grep -v '^#[0-9]' "$log" | tail -n 80
    echo "FAIL  fuzz $FUZZ_TARGET $*"
    exit 1
}

export FUZZ_WORDS=$scratch/words TMPDIR=$scratch UBSAN_OPTIONS=print_stacktrace=1
for input in tests/fuzz/inputs/"$FUZZ_TARGET"/*; do
    [[ ! -e $input ]] || fuzz "$input"
done
make_words >"$FUZZ_WORDS"
make_seeds "$scratch/seeds"
corpus=$folder/corpus/$FUZZ_TARGET
options=(-max_total_time="$length")
if [[ $length == short ]]; then
    corpus=$scratch/corpus
    options=(-seed=1 -runs="${short_runs[$FUZZ_TARGET]}")
fi
# With labs that outlast an input, a search for leaks after each takes a third of the time, and so
# does the entropic schedule. Leaks are still found at the end.
options+=(-reload=0 -entropic=0 -max_len="${longest[$FUZZ_TARGET]}")
[[ $FUZZ_TARGET != @(frame|bgp|control) ]] || options+=(-detect_leaks=0)
mkdir -p "$corpus"
TIMEFORMAT='%1U s user, %1S s system'
{ time fuzz "${options[@]}" "$corpus" "$scratch/seeds"; } 2>"$scratch/time"
echo "ok    fuzz $FUZZ_TARGET: $(awk '$2 == "DONE" { print substr($1, 2) " runs, " $4 " edges" }' "$log"), $(<"$scratch/time")"
