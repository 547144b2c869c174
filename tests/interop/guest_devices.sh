# shellcheck shell=bash
# Routers inside a running guest (guest.sh). Settings are NAME=VALUE words.

# configure_guest NAME DEFAULTS SETTING..., with a script on stdin that has each setting as a
# variable. DEFAULTS names the array that lists every setting.
configure_guest() {
    local name=$1 setting
    local -n known=$2
    shift 2
    for setting; do
        [[ " ${known[*]}" == *" ${setting%%=*}="* ]] || { echo "unknown setting $setting" >&2; return 1; }
    done
    in_guest "$name" env "${known[@]}" "$@" bash -euc "$(cat)"
}

# start_guest_bgpd NAME, with FRR's configuration on stdin
start_guest_bgpd() {
    cat >"$1.guest/frr.conf"
    guest_script "$1" <<'END'
mkdir /run/frr /run/etc-frr
chown frr:frr /run/frr
touch /run/etc-frr/vtysh.conf
mount --bind /run/etc-frr /etc/frr
[[ ! -d /var/lib/frr ]] || mount -t tmpfs tmpfs /var/lib/frr
[[ ! -x /usr/lib/frr/mgmtd ]] || /usr/lib/frr/mgmtd -d -P 0 --log stdout >/run/lab/mgmtd.log 2>&1
for daemon in zebra bgpd; do
    /usr/lib/frr/$daemon -d -f /dev/null -P 0 --log stdout >/run/lab/$daemon.log 2>&1
done
vtysh -f /run/lab/frr.conf >>/run/lab/vtysh.log 2>&1 || { cat /run/lab/vtysh.log >&2; exit 1; }
END
}

# start_guest_multihoming_pe NAME [SETTING...]
# FRR as an EVPN multihoming PE. eth0 faces the core, and eth1 is the one link of the bond "bond0".
# The untagged VLAN on the bond is bridged to the VNI, whose route target is AS:VNI.
start_guest_multihoming_pe() {
    # shellcheck disable=SC2034 # read through its name
    local defaults=(address=192.0.2.2/24 neighbors=192.0.2.1 as=65000 vni=100 preference=32767
        esi=00:11:22:33:44:55:66:77:88:99 system=00:00:5e:00:53:aa)
    configure_guest "$1" defaults "${@:2}" <<'END'
vtep=${address%/*}
ip -batch - <<LINKS
address add $address dev eth0
link set eth0 up
link add bond0 type bond mode 802.3ad miimon 100 lacp_rate fast ad_actor_system $system
link set eth1 master bond0
link add br0 type bridge vlan_filtering 1 mcast_snooping 0
link add vxlan0 type vxlan id $vni local $vtep dstport 4789 nolearning
link set br0 addrgenmode none
link set bond0 addrgenmode none
link set vxlan0 addrgenmode none
link set bond0 master br0 up
link set vxlan0 master br0 up
link set vxlan0 type bridge_slave learning off
link set br0 up
LINKS
cat >/run/lab/pe.conf <<CONF
evpn mh startup-delay 0
interface bond0
 evpn mh es-id $esi
 evpn mh es-df-pref $preference
exit
router bgp $as
 bgp router-id $vtep
 no bgp default ipv4-unicast
 neighbor peers peer-group
 neighbor peers remote-as internal
 neighbor peers timers connect 1
$(printf ' neighbor %s peer-group peers\n' $neighbors)
 address-family l2vpn evpn
  neighbor peers activate
  advertise-all-vni
 exit-address-family
exit
CONF
END
    start_guest_bgpd "$1" <"$1.guest/pe.conf"
}

# start_guest_srv6_pe NAME [SETTING...]
# The kernel as an SRv6 PE. eth0 faces the core, where all else lies behind `gateway`. eth1 faces
# the CE, in the VRF "blue", and `site4` and `site6` lie behind that CE. The SIDs are the locator
# followed by:
#   4 End.DT4   6 End.DT6   46 End.DT46   d4 End.DX4   d6 End.DX6
#   104, 106 and 146: the End.DT behaviours again, on a table that never has a backup route
# With `backup4` or `backup6`, the VRF sends the CE's traffic to that SID while eth1 has no
# carrier (use guest_carrier: setting the link down deletes its routes for good). End.DX has no
# backup. With `remote4=PREFIX,SID` or `remote6`, the VRF sends that prefix to that SID.
start_guest_srv6_pe() {
    # shellcheck disable=SC2034 # read through its name
    local defaults=(address=2001:db8::2/64 gateway=2001:db8::1 locator=2001:db8:2::
        access4=198.51.100.1/24 ce4=198.51.100.2 site4=203.0.113.0/25
        access6=2001:db8:ce::1/64 ce6=2001:db8:ce::2 site6=2001:db8:ce:1::/64
        ce_mac=00:00:5e:00:53:ce backup4= backup6= remote4= remote6=)
    configure_guest "$1" defaults "${@:2}" <<'END'
sysctl -qw net.vrf.strict_mode=1 net.ipv4.ip_forward=1 net.ipv6.conf.all.forwarding=1 \
    net.ipv6.conf.{all,eth0}.seg6_enabled=1 net.ipv6.conf.all.keep_addr_on_down=1 \
    net.ipv{4,6}.conf.{all,eth1}.ignore_routes_with_linkdown=1
sid() { echo "route add $locator$1/128 encap seg6local action ${*:2}"; }
tunnel() {
    echo "route add $1 table 10 metric 2000 encap seg6 mode encap segs $2 dev eth0"
    # The outer packet is routed in the VRF too.
    echo "route replace $2/128 table 10 via $gateway dev eth0 onlink"
}
{
    cat <<LINKS
address add $address dev eth0
link set eth0 up
route add ::/0 via $gateway
sr tunsrc set ${address%/*}
link add blue up type vrf table 10
link add plain up type vrf table 20
link set eth1 master blue up
address add $access4 dev eth1
address add $access6 dev eth1
neighbor add $ce4 lladdr $ce_mac dev eth1
neighbor add $ce6 lladdr $ce_mac dev eth1
LINKS
    for table in 10 20; do
        echo "route add $site4 table $table via $ce4 dev eth1 onlink"
        echo "route add $site6 table $table via $ce6 dev eth1 onlink"
        echo "route add unreachable 0.0.0.0/0 table $table metric 4278198272"
        echo "route add unreachable ::/0 table $table metric 4278198272"
    done
    for behavior in 4 6 46; do
        sid $behavior End.DT$behavior vrftable 10 dev eth0
        sid $((100 + behavior)) End.DT$behavior vrftable 20 dev eth0
    done
    # End.DX looks its next hop up in the main table. Without a gateway there, End.DX4 would
    # resolve the inner destination instead.
    echo "route add $ce4/32 via $ce4 dev eth1 onlink"
    echo "route add $ce6/128 dev eth1"
    echo "route add unreachable $ce4/32 metric 2000"
    echo "route add unreachable $ce6/128 metric 2000"
    sid d4 End.DX4 nh4 $ce4 dev eth0
    sid d6 End.DX6 nh6 $ce6 dev eth0
    [[ -z $backup4 ]] || tunnel $site4 $backup4
    [[ -z $backup6 ]] || tunnel $site6 $backup6
    [[ -z $remote4 ]] || tunnel ${remote4/,/ }
    [[ -z $remote6 ]] || tunnel ${remote6/,/ }
} >/run/lab/srv6.batch
ip -batch /run/lab/srv6.batch
END
}
