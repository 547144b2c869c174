#!/bin/bash
# Runs one test for run.sh: one.sh EVPNPROBE SCRATCH live|offline NAME
# It prints the result, and leaves the file SCRATCH/NAME.ok or NAME.skip unless the test fails.
set -uo pipefail

root=$(realpath "$(dirname "$0")/../..")
program=$1
scratch=$2
lane=$3
wireshark_data=$scratch/wireshark
SKIPPED=77
unset SUDO_UID SUDO_GID # or the program would become that user

evpnprobe() {
    "$program" "$@"
}

# The tests start it a thousand times, and gojq starts ten times as fast as jq 1.6. It sorts the keys
# of objects, so a test that needs their order calls `command jq`.
jq() {
    gojq "$@"
}

problem() {
    echo "$*" >&2
    exit 1
}

skip() {
    echo "$*"
    [[ -z ${CI:-} ]] || problem "nothing may be skipped in CI"
    exit $SKIPPED
}

# exits STATUS COMMAND...: leaves the output in the files "out" and "err".
exits() {
    local expected=$1 status=0
    shift
    "$@" >out 2>err || status=$?
    ((status == expected)) || problem "$*: exit status $status, expected $expected"$'\n'"$(tail -n 5 out err)"
}

holds() {
    grep -qF -- "$2" "$1" || problem "expected \"$2\" in $1:"$'\n'"$(head -c 2000 "$1")"
}

same() {
    [[ $1 == "$2" ]] || problem "expected: $2"$'\n'"got:      $1"
}

# true_of FILE JQ_EXPRESSION
true_of() {
    jq -e "$2" "$1" >/dev/null || problem "not true of $1: $2"$'\n'"$(head -c 1500 "$1")"
}

# unprivileged [NAME=VALUE]... COMMAND...: for tshark, which ignores its variables when it runs as root.
unprivileged() {
    local drop=()
    ((EUID != 0)) || drop=(setpriv --reuid nobody --regid "$(id -g nobody)" --clear-groups)
    "${drop[@]}" env -u XDG_CONFIG_HOME -u WIRESHARK_CONFIG_DIR HOME="$PWD/home" \
        WIRESHARK_DATA_DIR="$wireshark_data" "$@"
}

# fields FILE FILTER FIELD...: what tshark makes of a capture, with a flag as 1 or 0 in any release
fields() {
    local file=$1 filter=$2
    shift 2
    unprivileged tshark -n -r - -Y "$filter" -o ip.check_checksum:TRUE -o udp.check_checksum:TRUE \
        -T fields "${@/#/-e}" 2>tshark.err <"$file" |
        sed -E 's,\t, ,g; s,\bTrue\b,1,g; s,\bFalse\b,0,g' || problem "tshark: $(cat tshark.err)"
}

# Gives the test the namespaces "near" and "far", which no other test can hear.
near_and_far() {
    [[ $lane == live ]] || problem "a test with namespaces needs a name that run.sh takes for live"
    ((EUID == 0)) || skip "needs root, to make network namespaces"
    # shellcheck source=tests/interop/namespaces.sh
    source "$root/tests/interop/namespaces.sh"
    trap remove_namespaces EXIT
    add_namespaces near far
}

for file in "$root"/tests/cli/*_test.sh; do
    # shellcheck source=/dev/null
    source "$file"
done

name=$4
log=$scratch/$name.log
mkdir "$scratch/$name"
(
    set -e
    cd "$scratch/$name"
    "$name"
) >"$log" 2>&1 </dev/null
case $? in
0) touch "$scratch/$name.ok" && result="ok    $name ($SECONDS s)" ;;
"$SKIPPED") touch "$scratch/$name.skip" && result="skip  $name: $(cat "$log")" ;;
*) result=$(echo "FAIL  $name" && sed 's/^/      /' "$log") ;;
esac
flock "$scratch" cat <<<"$result"
