# shellcheck shell=bash
# Starts the third-party BGP speakers.

# start_bgpd NAMESPACE, with FRR's configuration on stdin
start_bgpd() {
    start_frr "$1" bgpd
    bgpd_pid=$(ip netns pids "${namespace_prefix:?}-$1" | head -n 1)
}

# ask_bgpd COMMAND
ask_bgpd() {
    nsenter -t "$bgpd_pid" -m -n vtysh -c "$1" 2>/dev/null
}

# start_gobgp NAMESPACE, with the configuration on stdin
start_gobgp() {
    cat >gobgp.toml
    start_inside "$1" gobgpd -f gobgp.toml --api-hosts 127.0.0.1:50051 --pprof-disable >gobgp.log 2>&1
    eventually inside "$1" gobgp neighbor
}

# start_exabgp NAMESPACE ADDRESS, with the configuration on stdin
start_exabgp() {
    cat >exabgp.conf
    start_inside "$1" env exabgp_tcp_bind="$2" exabgp_tcp_port=179 exabgp_daemon_user=root \
        exabgp_daemon_drop=false exabgp_api_cli=false exabgp "$PWD/exabgp.conf" >exabgp.log 2>&1
    eventually listens "$1" 179
}

# start_openbgpd_reflector NAMESPACE, with the families and the clients on stdin. OpenBGPD 8.8 exits
# when an EVPN route reaches Loc-RIB, which feeds the kernel, so the clients have a RIB of their own.
start_openbgpd_reflector() {
    install -m 600 /dev/stdin bgpd.conf <<END
AS 65000
router-id 192.0.2.2
fib-update no
rde rib clients
group clients {
    remote-as 65000
    passive
    route-reflector
    rib clients
$(cat)
}
allow rib clients from ibgp
allow to ibgp
END
    start_inside "$1" bash -ec '
        mount -t tmpfs tmpfs /run
        mkdir /run/openbgpd
        exec bgpd -dv -f bgpd.conf' >bgpd.log 2>&1
    openbgpd_pid=$!
    eventually listens "$1" 179
}

# stop_damping NAMESPACE: OpenBGPD refuses a client for longer after each reset, and has no setting
# for that. Its command "up" ends the wait.
stop_damping() {
    start_inside "$1" nsenter -t "$openbgpd_pid" -m \
        sh -c 'while bgpctl neighbor group clients up; do sleep 1; done' >/dev/null
}

# The profile of two reflector clients, 192.0.2.1 and 192.0.2.3: reflector_profile DEVICE
reflector_profile() {
    cat <<END
version: 1
dut: {name: $1, ip: 192.0.2.2}
test: {startup: 8s}
nodes:
  - name: pe1
    ports: {interface: eth1, ip: 192.0.2.1/24}
    bgp:
      as: 65000
      reflects: true
      connect-retry: 1s
      routes: {type: imet, vni: 100}
  - name: pe2
    ports: {interface: eth1, ip: 192.0.2.3/24}
    bgp:
      as: 65000
      reflects: true
      routes: {type: mac-ip, vni: 100, mac: "00:00:5e:00:53:01", count: 200}
END
}

# holds FILE JQ_CONDITION
holds() {
    jq -e "$2" "$1" >/dev/null || problem "$PWD/$1 does not have $2"
}
