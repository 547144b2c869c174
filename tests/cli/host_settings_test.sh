# shellcheck shell=bash disable=SC2154
# What the host has on an interface that we set down. veth_pair is in live_test.sh.

furnish_host() {
    veth_pair
    inside near ip -batch - <<'END'
link add spare up type veth peer name spare2
link set spare2 up
END
    eventually has_link_local_addresses
    inside near ip -batch - <<'END'
address add 203.0.113.1/25 dev spare
address add 198.51.100.1/25 dev eth1
address add 2001:db8:1::1/64 dev eth1 nodad
address add 2001:db8:1::2/64 dev eth1 noprefixroute
address add fe80::5/64 dev eth1
route add 198.51.100.200/32 dev eth1
route add default via 198.51.100.200 metric 7 mtu 1400
route add 198.51.100.128/26 via 198.51.100.2 table 9
route add 198.51.100.224/27 nexthop via 198.51.100.2 nexthop via 198.51.100.3
route add 198.51.100.192/27 nexthop via 198.51.100.2 nexthop via 203.0.113.2
route add 2001:db8:3::/48 nexthop via 2001:db8:1::8 nexthop via 2001:db8:1::9
nexthop add id 5 via 198.51.100.2 dev eth1
nexthop add id 6 via 203.0.113.2 dev spare
nexthop add id 1 group 5/6
route add 203.0.113.128/26 nhid 5
route add 203.0.113.192/26 nhid 1
neighbor add 198.51.100.2 lladdr 00:00:5e:00:53:02 dev eth1
neighbor add 2001:db8:1::9 lladdr 00:00:5e:00:53:09 dev eth1
neighbor add proxy 2001:db8:1::7 dev eth1
END
    eventually inside near ip route add 2001:db8:2::/48 via 2001:db8:1::9 src 2001:db8:1::2
    host_settings >before
}

has_link_local_addresses() {
    (($(inside near ip -6 route show table local | grep -c 'local fe80') == 3))
}

host_settings() {
    printf '%s\n' 'address show dev eth1' 'route show table all' nexthop 'neighbor show nud permanent' \
        'neighbor show proxy' | inside near ip -batch - | sort
}

host_is_as_before() {
    host_settings | diff before -
}

host_lacks_default_route() {
    [[ -z $(inside near ip route show default) ]]
}

test_host_live_settings_are_back_when_a_failure_ends() {
    furnish_host
    start_inside near "$program" run profile.yaml --fail local/eth1@0s+2s --duration 60s >out 2>err
    eventually host_lacks_default_route
    eventually host_is_as_before || problem "$(host_is_as_before)"
    kill -0 $!
}

test_host_live_settings_are_back_after_ctrl_c() {
    furnish_host
    # A route with a source address must then wait for duplicate address detection.
    inside near sysctl -qw net.ipv6.conf.eth1.accept_dad=1
    start_inside near "$program" run profile.yaml --fail local/eth1@0s >out 2>err
    local near=$!
    eventually host_lacks_default_route
    kill -INT $near
    wait $near || true
    same "$(cat err)" ""
    eventually host_is_as_before || problem "$(host_is_as_before)"
}
