#!/bin/bash
# Measures evpnprobe beside its peers: run.sh EVPNPROBE RESULTS_FOLDER [ROW...]
# Each row runs alone, in its own folder and network namespaces. A missed target is printed, and
# only a measurement that could not be made is an error.
set -euo pipefail

here=$(dirname "$(realpath "$0")")
evpnprobe=$(realpath "$1")
results=$(realpath -m "$2")
shift 2
rows=("$@")
((${#rows[@]})) || rows=(sessions slow timing analyze replay flows craft bgp suites scale)

# shellcheck source=tests/interop/namespaces.sh
source "$here/../tests/interop/namespaces.sh"
# shellcheck source=bench/measure.sh
source "$here/measure.sh"

((EUID == 0)) || problem "the benchmarks need root, to make network namespaces (sudo make bench)"
(($(nproc) >= 2)) || problem "the benchmarks need two cores, one for each end of a link"
for row in "${rows[@]}"; do
    [[ -f $here/rows/$row.sh ]] || problem "there is no row $row in $here/rows"
done

echo "$("$evpnprobe" --version) on $(nproc) cores of $(sed -n 's/^model name.*: //p;T;q' /proc/cpuinfo)," \
    "Linux $(uname -r | cut -d - -f 1); load average $(cut -d ' ' -f 1 /proc/loadavg)"
for row in "${rows[@]}"; do
    rm -rf "${results:?}/$row"
    mkdir -p "$results/$row"
    echo
    stolen=$(stolen_ms)
    (
        cd "$results/$row"
        trap remove_namespaces EXIT
        trap 'exit 1' INT TERM
        # shellcheck source=/dev/null
        source "$here/rows/$row.sh"
    )
    figure "Time that the host took from the cores meanwhile" "%.0f ms" "$(stolen_ms) - $stolen"
done
