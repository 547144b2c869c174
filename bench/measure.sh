# shellcheck shell=bash
# What the rows measure with, and how they print.

problem() {
    echo "$*" >&2
    exit 1
}

calculate() {
    awk "BEGIN { printf \"%.10g\", ($*) }"
}

# figure NAME FORMAT EXPRESSION
figure() {
    # shellcheck disable=SC2059 # the format is the caller's
    printf "  %-50s $2\n" "$1" "$(calculate "$3")"
}

# target NAME FORMAT EXPRESSION COMPARISON, such as: target "Timeouts" %.0f "$n" "<= 0"
target() {
    local outcome=MISSED
    (($(calculate "($3) $4") == 0)) || outcome=met
    printf '%-76s%s\n' "$(figure "$1" "$2" "$3")" "target $4: $outcome"
}

# seconds_of COMMAND...: the wall time of one run, whose output goes to the files "out" and "err".
seconds_of() {
    local start=$EPOCHREALTIME
    "$@" >out 2>err || problem "$* failed: $(tail -n 3 err)"
    calculate "$EPOCHREALTIME - $start"
}

# median_of COUNT COMMAND...: the median of the numbers that the runs print
median_of() {
    local count=$1 i
    shift
    for ((i = 0; i < count; i++)); do
        "$@" || exit
        echo
    done | grep . | sort -g | sed -n "$(((count + 1) / 2))p"
}

# peak_kib_of COMMAND...
peak_kib_of() {
    /usr/bin/time -f %M -o peak "$@" >out 2>err || problem "$* failed: $(tail -n 3 err)"
    cat peak
}

# cpu_ns PID: the time on a core so far, of all its threads
cpu_ns() {
    cat /proc/"$1"/task/*/schedstat | awk '{ sum += $1 } END { printf "%.0f", sum }'
}

# The time so far for which a hypervisor kept the cores from running
stolen_ms() {
    calculate "$(awk '$1 == "cpu" { print $9 }' /proc/stat) * 1000 / $(getconf CLK_TCK)"
}

# frames NAMESPACE tx|rx: counted by the kernel on eth1
frames() {
    inside "$1" cat "/sys/class/net/eth1/statistics/$2_packets"
}

# Two namespaces, "near" and "far", joined on eth1 and silent.
add_pair() {
    local name
    add_namespaces near far
    for name in near far; do
        inside "$name" sysctl -qw net.ipv6.conf.default.disable_ipv6=1
    done
    cable near eth1 far eth1
}

# A busy host may take 100 ms to wake a virtual core that has halted. These loops end with the
# namespace "near". They give way only within our session: Linux shares a core evenly between
# sessions (autogroups), so nothing that is measured may detach as a daemon.
keep_cores_awake() {
    local core
    for core in 0 1; do
        start_inside near chrt --idle 0 taskset -c "$core" timeout 1h sh -c 'while :; do :; done'
        disown $!
    done
}

# bfd_profile ENTRY. With $own_macs set, neither end uses its interface's MAC.
bfd_profile() {
    cat >profile.yaml <<END
version: 1
interface: eth1
local: {ip: 192.0.2.1/24${own_macs:+, mac: 00:00:5e:00:53:01}}
dut: {ip: 192.0.2.2${own_macs:+, mac: 00:00:5e:00:53:02}}
bfd: [{$1}]
END
}

# start_both_ends SECONDS [OPTION...]: runs profile.yaml at the near end and its device at the far
# one, on a core each. The far end stays longer, so that the near one counts a steady state.
# It has the fault that $far_fault names. Both send by the path that $io names.
start_both_ends() {
    local seconds=$1
    shift
    start_inside far taskset -c 1 "${evpnprobe:?}" run profile.yaml --reference --json \
        --io "${io:-ring}" --duration "$((seconds + 1))s" ${far_fault:+--fault "$far_fault"} >far.json 2>far.log
    far=$!
    start_inside near taskset -c 0 "$evpnprobe" run profile.yaml --json \
        --io "${io:-ring}" --duration "${seconds}s" "$@" >near.json 2>near.log
    near=$!
}

# Exit status 3, for sessions that never came Up, is a result.
wait_for() {
    local pid
    for pid; do
        wait "$pid" || (($? == 3)) || problem "evpnprobe failed: $(tail -n 3 near.log far.log)"
    done
}

wait_for_both_ends() {
    wait_for "$near" "$far"
}

# cost_us PID SECONDS: its CPU time for each packet that the near end sends meanwhile. It receives
# as many, and on a veth pair the sender also pays for the kernel's work of delivery.
cost_us() {
    local cpu sent
    cpu=$(cpu_ns "$1") sent=$(frames near tx)
    sleep "$2"
    calculate "($(cpu_ns "$1") - $cpu) / 1000 / ($(frames near tx) - $sent)"
}

# percentile RANK FILE: of sorted numbers, one a line
percentile() {
    [[ -s $2 ]] || problem "nothing was measured for $2"
    sed -n "$((($(wc -l <"$2") * $1 + 99) / 100))p" "$2"
}

# rate_of COMMAND...: the frames a second that it sends from the near end, start-up included
rate_of() {
    local before seconds
    before=$(frames near tx)
    seconds=$(seconds_of inside near taskset -c 0 "$@") || exit
    calculate "($(frames near tx) - $before) / $seconds"
}

tcpreplay_rate() {
    rate_of tcpreplay -q -i eth1 --topspeed --preload-pcap --loop 200 frames.pcap
}
