# shellcheck shell=bash disable=SC2154
# The limits of docs/limits.md, each under a cap on memory and on processor time.

# with_memory MIB ASAN_CAP ARGUMENT...: ASan reserves terabytes of addresses, so it needs a cap of its own.
with_memory() (
    ulimit -t 20
    if grep -q __asan_init "$program"; then
        export ASAN_OPTIONS=allocator_may_return_null=1:quarantine_size_mb=0:detect_leaks=0:$2
    else
        ulimit -v $(($1 * 1024))
    fi
    exec "$program" "${@:3}"
)

# capped MIB ARGUMENT...: for a run that must fit.
capped() {
    with_memory "$1" "max_allocation_size_mb=$1:hard_rss_limit_mb=$(($1 + 64))" "${@:2}"
}

# starved ARGUMENT...: for a run that must not fit. ASan refuses the first block above a profile's 16 MiB.
# Its soft_rss_limit_mb would refuse whichever came next, and its strdup crashes when that is the one.
starved() {
    with_memory 96 max_allocation_size_mb=17 "$@"
}

# refuses_profile WORDS, with what follows the addresses on stdin
refuses_profile() {
    { printf '%s\n' 'version: 1' 'local: {ip: 192.0.2.1/24}' 'dut: {ip: 192.0.2.2}' && cat; } >profile.yaml
    exits 2 capped 96 run profile.yaml --simulate --duration 1ms
    holds err "$1"
}

# repeated COUNT TEXT
repeated() {
    awk -v count="$1" -v text="$2" 'BEGIN { for (i = 1; i <= count; i++) printf text, i }'
}

test_limits_refuse_too_many_sessions() {
    refuses_profile '(1 to 1000000), got' <<<'bfd: {encap: vxlan, vni: 1, count: 1000001}'
    refuses_profile 'more than 1000000 sessions' <<<'bfd: {encap: vxlan, vni: 1, count: 1000, paths: 1001}'
    refuses_profile 'more than 1000000 sessions' <<<'bfd: [{encap: udp}, {encap: vxlan, vni: 1, count: 1000000}]'
    refuses_profile 'more than 2000000 routes' <<'END'
bgp: {as: 65000, routes: [{type: imet, vni: 1}, {type: mac-ip, mac: "02:00:00:00:00:01", vni: 1, count: 2000000}]}
END
    refuses_profile 'at most 6 labels' <<<'bfd: {encap: mpls, evpn-label: 90, lsp-label: [21, 22, 23, 24, 25, 26, 27]}'
}

test_limits_refuse_too_many_tails() {
    {
        printf '%s\n' 'version: 1' 'local: {ip: "2001:db8::1:0/64"}' 'dut: {ip: "2001:db8::2"}' 'p2mp:'
        repeated 11 '- {role: tail, encap: mpls, count: 100000, max-heads: 1, evpn-label: 90, lsp-label: 1%02d}\n'
    } >profile.yaml
    exits 2 capped 96 run profile.yaml --simulate --duration 1ms
    holds err 'p2mp[10].count: the profile would have more than 1000000 tails'
}

test_limits_refuse_a_profile_by_size_and_shape() {
    exits 2 capped 96 run /dev/zero --simulate --duration 1ms
    holds err 'at most 16 MiB'
    { echo -n 'bfd: ' && repeated 1000000 '['; } | refuses_profile 'nested more than 16 deep'
    { echo 'bfd:' && repeated 1001 '- &a%d x\n'; } | refuses_profile 'more than 1000 anchors'
    { echo 'bfd: [' && repeated 2000000 'a,'; } | refuses_profile 'more than 2000000 keys and values'
    { echo '...' && repeated 500000 '%%TAG !a%d! b\n'; } | refuses_profile 'more than 100 %TAG directives'
}

test_limits_refuse_what_aliases_multiply() {
    local level
    {
        echo 'bfd:' && echo '- &a0 [x, x, x, x, x, x, x, x]'
        for level in {1..9}; do
            echo "- &a$level [$(repeated 8 "*a$((level - 1)), ")]"
        done
    } | refuses_profile 'profile.yaml:11: more than 2000000 keys and values'
    { echo "bfd: [&a $(repeated 1000000 x), " && repeated 200 '*a, '; } | refuses_profile 'more than 2000000 keys'
    refuses_profile 'an alias stands inside its own anchor' <<<'bfd: &a [*a]'
}

test_limits_leave_room_for_a_large_profile() {
    {
        printf '%s\n' 'version: 1' 'local: {ip: 192.0.2.1/24}' 'dut: {ip: 192.0.2.2}' 'bfd:'
        echo '- &all {encap: vxlan, vni: 100000, interval: 1s, multiplier: 3}'
        repeated 9999 '- {<<: *all, vni: %d}\n'
    } >profile.yaml
    exits 0 capped 512 run profile.yaml --simulate --duration 3s --json
    true_of out '.bfd.up == 10000'
}

test_limits_on_labels_and_tunnels_are_noted() {
    evpnprobe craft bfd --encap mpls --evpn-label 90 -w mpls.pcap
    evpnprobe craft bfd --encap udp -w udp.pcap
    with_scapy <<'END'
mpls, udp = frames('mpls.pcap')[0], frames('udp.pcap')[0]
own = next(count for count in range(1, 9) if mpls[12 + 4 * count] & 1)
def labelled(count):
    return mpls[:14] + struct.pack('!I', 100 << 12 | 255) * (count - own) + mpls[14:]
def mirrored(count):
    frame = udp
    for _ in range(count):
        frame = bytes(ether / ip / GRE(proto=0x6558) / frame)
    return frame
write('deep.pcap', [labelled(16), mirrored(8), labelled(17), mirrored(9), labelled(10000), mirrored(1000)])
END
    exits 0 capped 96 analyze deep.pcap --json --html page.html
    true_of out '.counts.bfd == 2 and (.notes[] | select(.note == "too-deep").frames) == [3, 4, 5, 6]'
    exits 0 capped 96 replay deep.pcap -w copy.pcap
}

test_limits_bound_what_waits_for_reassembly() {
    # 200 streams, each with a gap and then 1 MB that could wait for it.
    with_scapy <<'END' | exits 0 capped 96 analyze - --json
keepalive = b'\xff' * 16 + b'\0\x13\4'
message = update('d0fa0fa0' + '00' * 4000) * 2
template = bytes(ether / ip / TCP(dport=179, flags='PA') / message)
def stream(port):
    yield ether / ip / TCP(sport=port, dport=179, flags='PA', seq=0) / keepalive
    for number in range(125):
        yield template[:34] + struct.pack('!HHI', port, 179, 38 + number * len(message)) + template[42:]
write('/dev/stdout', (frame for port in range(50000, 50200) for frame in stream(port)))
END
    true_of out '.counts.bgp_messages == 200 * 251 and (.notes[] | select(.note == "bgp-gap").count) == 200'
}

test_limits_do_not_trust_the_length_of_a_block() {
    evpnprobe craft bfd -w whole.pcap
    editcap -F pcapng whole.pcap whole.pcapng
    { cat whole.pcapng && printf '\6\0\0\0\0\0\0\4\0\0\0\0'; } >long.pcapng
    exits 0 capped 60 analyze long.pcapng --json
    true_of out '.frames == 1 and (.warning | test("ends in the middle of a block"))'
}

# fed_routes MAX_ROUTES COUNT
fed_routes() {
    cat <<END
version: 1
nodes:
  - name: small
    ports: {name: core, ip: 192.0.2.1/24}
    bgp: {as: 65000, max-routes: $1, neighbors: {ip: 192.0.2.3}}
  - name: large
    ports: {name: core, ip: 192.0.2.3/24}
    bgp:
      as: 65000
      neighbors: {ip: 192.0.2.1, role: passive}
      routes: {type: mac-ip, mac: "02:00:00:00:00:01", vni: 1, count: $2}
END
}

test_limits_end_a_bgp_session_that_brings_too_many_routes() {
    fed_routes 1000 1000 >profile.yaml
    exits 0 capped 96 run profile.yaml --simulate --duration 5s --json
    true_of out '.bgp.routes_received == 1000'
    fed_routes 1000 1001 >profile.yaml
    capped 96 run profile.yaml --simulate --duration 5s --pcap run.pcap >out 2>&1 || (($? == 3))
    holds out "we sent Cease, Maximum Number of Prefixes Reached (6/1): it sent more than 1000 routes; see 'max-routes'"
    # More than once, since the session starts again.
    same "$(fields run.pcap 'bgp.type == 3' ip.src bgp.notify.minor_error_cease | uniq -d)" '192.0.2.1 1'
}

test_limits_running_out_of_memory_is_told() {
    local start=$'version: 1\nlocal: {ip: 192.0.2.1/24}\ndut: {ip: 192.0.2.2}\nbfd:'
    echo "$start {encap: vxlan, vni: 1, count: 1000000}" >ours.yaml
    { echo "$start [" && repeated 1900000 'a,' && echo ']'; } >libyaml.yaml
    { echo '[' && repeated 2100000 '{},' && echo '{}]'; } >jansson.json
    local line words
    for line in 'test ours.yaml --simulate' 'test libyaml.yaml --simulate' 'report jansson.json jansson.json'; do
        read -ra words <<<"$line"
        exits 3 starved "${words[@]}"
        holds err 'evpnprobe: out of memory'
        same "$(cat out)" ""
    done
}
