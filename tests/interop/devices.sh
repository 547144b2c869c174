# shellcheck shell=bash
# Starts the third-party devices. Each keeps its files in the current folder or on a private tmpfs.

# start_bird NAMESPACE, with the configuration on stdin
start_bird() {
    cat >bird.conf
    start_inside "$1" bird -f -c bird.conf -s bird.sock >bird.log 2>&1
    eventually test -S bird.sock
}

# start_frr NAMESPACE [DAEMON...], with the configuration on stdin. The default daemon is bfdd.
start_frr() {
    cat >frr.conf
    # shellcheck disable=SC2016 # expanded by the inner shell
    inside "$1" bash -ec '
        for folder in /run /var/tmp /var/lib/frr; do
            [[ ! -d $folder ]] || mount -t tmpfs tmpfs $folder
        done
        install -d -o frr -g frr /run/frr
        # From FRR 9, mgmtd holds the configuration of the other daemons.
        [[ ! -x /usr/lib/frr/mgmtd ]] || /usr/lib/frr/mgmtd -d -P 0
        for daemon in zebra "${@:-bfdd}"; do
            /usr/lib/frr/$daemon -d -f /dev/null -P 0
        done
        vtysh -f frr.conf' frr "${@:2}" >frr.log 2>&1
}

# start_keepalived NAMESPACE, with the configuration on stdin
start_keepalived() {
    cat >keepalived.conf
    # shellcheck disable=SC2016 # expanded by the inner shell
    start_inside "$1" bash -ec '
        mount -t tmpfs tmpfs /run
        exec keepalived --dont-fork --log-console --no-syslog --use-file "$PWD/keepalived.conf"' \
        >keepalived.log 2>&1
    eventually listens "$1" 3784
}

# listens NAMESPACE PORT
listens() {
    [[ -n $(inside "$1" ss -Hlntu "sport = $2") ]]
}

vsctl() {
    ovs-vsctl --db="unix:$OVS_RUNDIR/db.sock" --timeout=20 "$@"
}

# start_ovs NAMESPACE: Open vSwitch with its userspace datapath
start_ovs() {
    # Socket paths must be short, and the current folder's may not be.
    OVS_RUNDIR=$(mktemp -d)
    export OVS_RUNDIR OVS_LOGDIR=$PWD OVS_DBDIR=$PWD OVS_SYSCONFDIR=$PWD
    ovsdb-tool create ovs.db /usr/share/openvswitch/vswitch.ovsschema
    start_inside "$1" ovsdb-server ovs.db --remote="punix:$OVS_RUNDIR/db.sock" >ovsdb.log 2>&1
    eventually vsctl --no-wait init
    start_inside "$1" ovs-vswitchd "unix:$OVS_RUNDIR/db.sock" --disable-system --pidfile >ovs.log 2>&1
}

# add_ovs_bridge NAME [PORT...]
add_ovs_bridge() {
    local bridge=$1 port
    shift
    vsctl add-br "$bridge" -- set bridge "$bridge" datapath_type=netdev
    for port; do
        vsctl add-port "$bridge" "$port"
    done
}

# start_ovs_vtep NAMESPACE INTERFACE PREFIX: the tunnel ports then go on the bridge "overlay"
start_ovs_vtep() {
    start_ovs "$1"
    add_ovs_bridge underlay "$2"
    add_ovs_bridge overlay
    # The kernel would answer ARP on the bridge's port too, with the wrong MAC.
    inside "$1" ip link set "$2" arp off
    inside "$1" ethtool -K underlay tx off >/dev/null
    address "$1" underlay "$3"
    inside "$1" ip link set underlay up
}
