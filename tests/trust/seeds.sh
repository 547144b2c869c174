#!/bin/bash
# The simulated suites must give the same verdicts for every seed, and blame no variant:
# seeds.sh EVPNPROBE [SEEDS]
set -euo pipefail

program=$(realpath "$1")
seeds=${2:-200}

# results SEED [OPTION...]: a line for each test, with its id, verdict and detail
results() {
    { "$program" test --seed "$@" --json || (($? == 1 || $? == 3)); } |
        jq -r '.tests[] | [.id, .verdict, .detail] | @tsv'
}

expected=$(results 1 | cut -f 1,2)
differing=0
for ((seed = 2; seed <= seeds; seed++)); do
    got=$(results $seed)
    [[ $(cut -f 1,2 <<<"$got") != "$expected" ]] || continue
    differing=$((differing + 1))
    echo "seed $seed differs from seed 1:"
    grep -vFf <(echo "$expected") <<<"$got" || echo "some tests are missing"
done
echo "seeds: $(wc -l <<<"$expected") tests, $seeds seeds, $differing with other verdicts"

variants=0
blamed=0
for variant in $("$program" test --list-variants | cut -d ' ' -f 1); do
    variants=$((variants + 1))
    if results $((seeds + variants)) --variant "$variant" | grep -P '\t(fail|warn)\t'; then
        echo "those tests blame the variant $variant"
        blamed=$((blamed + 1))
    fi
done
echo "variants: $variants against all suites, $blamed blamed"
[[ $expected ]] && ((differing == 0 && variants > 0 && blamed == 0))
