# shellcheck shell=bash disable=SC2154
# evpnprobe replay: into files, and over a veth pair.

# scapy_capture FILE LINK_TYPE, with a Python list of packets on stdin
scapy_capture() {
    /usr/bin/python3 -c '
import sys
from scapy.layers.inet import *
from scapy.layers.inet6 import *
from scapy.layers.l2 import *
from scapy.layers.vxlan import VXLAN
from scapy.utils import RawPcapWriter
from scapy.contrib.mpls import MPLS
from scapy.contrib.erspan import ERSPAN_II
link = Ether(src="00:00:5e:00:53:0a", dst="00:00:5e:00:53:0b")
v4 = IP(src="192.0.2.1", dst="192.0.2.2")
v6 = IPv6(src="2001:db8::1", dst="2001:db8::2")
udp = UDP(sport=50000, dport=50001) / b"odd"
with RawPcapWriter(sys.argv[1]) as capture:
    capture.linktype = int(sys.argv[2])  # as an argument, Scapy 2.6 takes 0 for none
    capture.write_header(None)
    for index, packet in enumerate(eval(sys.stdin.read())):
        capture.write_packet(bytes(packet), sec=1000 + index, usec=0)' "$@"
}

frame_hashes() {
    tshark -n -r "$1" -Y eth -o frame.generate_md5_hash:TRUE -T fields -e frame.md5_hash 2>tshark.err
}

# One line for each frame, of tshark's verdicts: 0 wrong, 1 right, 3 absent.
checksum_verdicts() {
    tshark -n -r "$1" -o ip.check_checksum:TRUE -o udp.check_checksum:TRUE -o tcp.check_checksum:TRUE \
        -T fields -e{ip,udp,tcp,icmp,icmpv6,gre}.checksum.status 2>tshark.err | tr -s '\t,' ' ' | sed 's/^ //; s/ $//'
}

test_replay_maps_reach_through_tunnels_and_mend_checksums() {
    scapy_capture in.pcap 1 <<'END'
[link / v4 / TCP() / b"odd",
 link / v6 / TCP(),
 link / v6 / UDP(sport=50000, dport=4789) / VXLAN(flags=8, vni=7) / link / Dot1Q(vlan=5) / v4 / udp,
 link / v4 / GRE(chksum_present=1, key_present=1) / v6 / udp,
 link / v4 / UDP(sport=50000, dport=6635) / MPLS(label=99) / v4 / udp,
 link / MPLS(label=99) / Raw(bytes(4)) / link / v4 / udp,
 link / v4 / ICMP(type=3) / v4 / udp,
 link / v6 / ICMPv6ND_NS(tgt="2001:db8::1") / ICMPv6NDOptSrcLLAddr(lladdr=link.src),
 link / v6 / IPv6ExtHdrSegmentRouting(addresses=["2001:db8::1", "2001:db8::2"]) / udp,
 link / v4 / UDP(sport=50000, dport=50001, chksum=0),
 link / IP(src="192.0.2.1", dst="192.0.2.2", chksum=1) / UDP(sport=50000, dport=50001, chksum=1),
 link / ARP(hwsrc=link.src, psrc="192.0.2.1", pdst="192.0.2.2"),
 *fragment(link / v4 / udp / bytes(100), 64)]
END
    exits 0 evpnprobe replay in.pcap -w out.pcap --ip 192.0.2.1=198.51.100.77 --ip 2001:db8::1=2001:db8:f::9 \
        --mac 00:00:5e:00:53:0a=00:00:5e:00:53:cc --vni 7=70000 --label 99=1000000 --vlan 5=4000
    same "$(cat err)" ""
    same "$(checksum_verdicts out.pcap)" "$(checksum_verdicts in.pcap)"
    same "$(checksum_verdicts out.pcap | sed -n '3p; 10,11p' | xargs -d '\n')" "1 1 1 1 3 0 0"
    same "$(fields out.pcap 'frame contains c0:00:02:01 || frame contains 00:00:5e:00:53:0a ||
        frame contains 20:01:0d:b8:00:00:00:00:00:00:00:00:00:00:00:01' frame.number)" ""
    same "$(fields out.pcap 'vxlan || mpls' vxlan.vni vlan.id mpls.label | xargs)" "70000 4000 1000000 1000000"
}

test_replay_swaps_and_signs_bfd_as_craft_would_build_it() {
    local encap service common=(--auth meticulous-sha1 --key secret --state up)
    for encap in vxlan mpls; do
        service=vni
        [[ $encap == vxlan ]] || service=evpn-label
        evpnprobe craft bfd --encap $encap --$service 100 --src 192.0.2.1 --dst 192.0.2.2 --my-disc 1 --your-disc 2 "${common[@]}" -w in.pcap
        evpnprobe craft bfd --encap $encap --$service 200 --src 192.0.2.2 --dst 192.0.2.1 --my-disc 2 --your-disc 1 "${common[@]}" -w wanted.pcap
        exits 0 evpnprobe replay in.pcap -w out.pcap --ip 192.0.2.1=192.0.2.2 --ip 192.0.2.2=192.0.2.1 \
            --disc 1=2 --disc 2=1 --${service#evpn-} 100=200 --key secret
        cmp out.pcap wanted.pcap
    done
    exits 0 evpnprobe replay in.pcap -w out.pcap --disc 1=2 --vni 9=10 --json
    holds err "give --key"
    true_of out '.warnings | length == 2 and .[0] == "--vni 9=10 matched nothing"'
}

test_replay_changes_tags_and_link_addresses() {
    evpnprobe craft bfd --vlan 10 -w in.pcap
    exits 0 evpnprobe replay in.pcap -w out.pcap --set-vlan 20 --add-vlan 30 --src-mac 0000.5e00.5311 --dst-mac 0000.5e00.5322
    same "$(fields out.pcap bfd eth.src eth.dst ieee8021ad.id vlan.id)" "00:00:5e:00:53:11 00:00:5e:00:53:22 30 20"
    exits 0 evpnprobe replay in.pcap -w out.pcap --strip-vlan
    evpnprobe craft bfd -w - | cmp - out.pcap
}

test_replay_gives_other_links_an_ethernet_header() {
    scapy_capture raw.pcap 101 <<<'[v6 / udp]'
    scapy_capture null.pcap 0 <<<'[Raw(b"\2\0\0\0") / v6 / udp]'
    scapy_capture hdlc.pcap 104 <<<'[Raw(b"\x0f\0\x86\xdd") / v6 / udp]'
    scapy_capture cooked.pcap 113 <<<'[CookedLinux(proto=0x86dd) / v6 / udp]'
    scapy_capture mirror.pcap 1 <<<'[link / v4 / GRE(seqnum_present=1) / ERSPAN_II() / link / v6 / udp]'
    local link
    for link in raw null hdlc cooked mirror; do
        exits 0 evpnprobe replay $link.pcap -w out.pcap --unwrap
        same "$(fields out.pcap eth frame.protocols udp.checksum.status)" "eth:ethertype:ipv6:udp:data 1"
    done
    scapy_capture radio.pcap 105 <<<'[Raw(bytes(40))]'
    exits 2 evpnprobe replay radio.pcap -w none.pcap
    holds err "link type 105"
    mergecap -w mixed.pcapng raw.pcap radio.pcap
    exits 3 evpnprobe replay mixed.pcapng -w out.pcap --json
    true_of out '.frames == 1 and .unsent.unknown_link == 1'
}

test_replay_times_loops_and_sides() {
    evpnprobe craft bfd --encap vxlan --src 192.0.2.1,192.0.2.3,192.0.2.1 --gap 1s -w in.pcap
    times_of() {
        evpnprobe replay - -w out.pcap "$@" < <(cat in.pcap) >out
        fields out.pcap frame frame.time_relative | xargs printf '%g\n' | xargs
    }
    same "$(times_of --loop 2 --speed 2)" "0 0.5 1 1.5 2 2.5"
    same "$(times_of --pps 4)" "0 0.25 0.5"
    same "$(times_of --max-gap 100ms)" "0 0.1 0.2"
    same "$(times_of --from 192.0.2.1)" "0 2"
    same "$(times_of --filter 'src 192.0.2.3')" "0"
    exits 2 evpnprobe replay in.pcap -w none.pcap --from 192.0.2.9
    holds err "  192.0.2.3"
    same "$(compgen -G 'none*')" ""
}

test_replay_loops_a_file_too_large_to_keep() {
    evpnprobe craft bfd --count 600000 -w in.pcap
    exits 0 evpnprobe replay in.pcap -w /dev/null --loop 2 --json
    true_of out '.frames == 1200000 and .loops == 2'
}

test_replay_every_shared_capture() {
    local folder=$root/../shared/captures file link frames seen=0
    [[ -e $folder/SOURCES.tsv ]] || skip "the third-party captures are not in ../shared/captures"
    while IFS=$'\t' read -r file _ _ _ link frames _; do
        # Wireshark also numbers this file's records that are not packets.
        [[ $file != container-* ]] || frames=$(fields "$folder/$file" frame.interface_id frame.number | wc -l)
        exits 0 evpnprobe replay "$folder/$file" -w "$seen.pcap" --json
        true_of out ".frames == $frames"
        exits 0 evpnprobe replay "$folder/$file" -w edited.pcap --unwrap --finish-checksums --add-vlan 7 --json
        true_of out ".frames == $frames"
        [[ $link != EN10MB ]] || echo "$folder/$file $seen.pcap" >>ethernet
        seen=$((seen + 1))
    done < <(tail -n +2 "$folder/SOURCES.tsv")
    cut -d ' ' -f 1 ethernet | xargs mergecap -a -w before.pcapng
    cut -d ' ' -f 2 ethernet | xargs mergecap -a -w after.pcapng
    frame_hashes before.pcapng >wanted
    test -s wanted
    frame_hashes after.pcapng | cmp - wanted
}

test_replay_refuses_bad_input() {
    evpnprobe craft bfd --count 3 -w in.pcap
    cp in.pcap copy.pcap
    ln -s in.pcap link.pcap
    echo hello there >text
    local words message
    while IFS='|' read -r words message; do
        # shellcheck disable=SC2086 # a list of words
        exits 2 evpnprobe replay $words
        holds err "$message"
    done <<'END'
-w o|needs a capture
in.pcap|choose one of -i
text -w o|not a capture
in.pcap -w link.pcap|is being read
in.pcap -w o --loop 0|--loop: expected
in.pcap -w o --speed nan|--speed: expected
in.pcap -w o --pps 5 --topspeed|choose one of --speed
in.pcap -w o --follow|needs a live device
in.pcap -w - --json|both need standard output
in.pcap -w o --ip 192.0.2.1=2001:db8::1|mixes IPv4 and IPv6
in.pcap -w o --vni 1=2 --vni 1=3|mapped twice
in.pcap -w o --label 16=1048576|from 0 to 1048575
in.pcap -w o --disc 5|OLD=NEW
in.pcap -w o --from router|IP or MAC address
in.pcap -w o --filter tcp|no frame passes
END
    cmp in.pcap copy.pcap
    test ! -e o
    head -c -10 in.pcap >cut.pcap
    exits 0 evpnprobe replay cut.pcap -w o
    holds out "Wrote 2 frames"
    holds err "middle of a frame"
}

test_replay_live_arrives_byte_for_byte() {
    veth_pair
    evpnprobe craft bfd --encap mpls --vlan 7 --evpn-label 100..299 --gap 100us -w in.pcap
    frame_hashes in.pcap >hashes
    same "$(sort -u hashes | wc -l)" 200
    local io pace listener
    for io in ring pcap xdp; do
        for pace in --speed=1 --topspeed; do
            rm -f tcpdump.err
            start_inside far timeout 20 tcpdump -Z root -i eth1 -c 400 -w far.pcap vlan 7 2>tcpdump.err
            listener=$!
            eventually grep -q listening tcpdump.err
            exits 0 inside near "$program" replay in.pcap -i eth1 --io $io $pace --loop 2 --json
            true_of out ".frames == 400 and (.timing_error == null) == (\"$pace\" == \"--topspeed\")"
            wait $listener
            same "$(frame_hashes far.pcap)" "$(cat hashes hashes)"
        done
    done
}

test_replay_live_waits_for_a_slow_link_and_counts_what_cannot_leave() {
    veth_pair
    scapy_capture sizes.pcap 1 <<<'[link / v4 / udp / bytes(size) for size in (0, 1469, 1470, 3000)]'
    editcap -s 2000 sizes.pcap in.pcap
    evpnprobe craft bfd --count 500 -w many.pcap
    local io
    for io in ring pcap xdp; do
        exits 3 inside near "$program" replay in.pcap -i eth1 --io $io --topspeed
        holds out "Sent 2 frames (1559 bytes)"
        holds out "1 frame too long for the MTU of 1500 (first: frame 3)"
        holds out "1 frame cut by the snap length (first: frame 4)"
    done
    inside far ip link set eth1 mtu 1000
    for io in ring xdp; do
        exits 3 inside near "$program" replay in.pcap -i eth1 --io $io --topspeed --json
        true_of out '.frames == 1 and .bytes == 45 and .unsent.refused == 1'
    done
    inside near tc qdisc add dev eth1 root tbf rate 2mbit burst 2000 limit 2000 || skip "the kernel has no tbf queue"
    for io in ring pcap; do
        exits 0 inside near "$program" replay many.pcap -i eth1 --io $io --topspeed
    done
}

test_replay_live_ctrl_c_still_reports() {
    veth_pair
    evpnprobe craft bfd --count 2 --gap 1h -w in.pcap
    start_inside far timeout 20 tcpdump -Z root -i eth1 -c 1 -w far.pcap udp 2>tcpdump.err
    local listener=$!
    eventually grep -q listening tcpdump.err
    start_inside near "$program" replay in.pcap -i eth1 --json >out
    local near=$!
    wait $listener
    kill -INT $near
    wait $near
    true_of out '.frames == 1 and .interrupted'
}

# Records both directions against a reference PE, and drops the goodbye, so that the capture ends
# in silence. The next reference PE picks other discriminators.
record_outage() {
    start_reference --seed 1
    exits 0 inside near "$program" run profile.yaml --duration 3s --pcap whole.pcap
    kill "$reference"
    wait "$reference" || true
    rm far.jsonl
    tshark -r whole.pcap -Y 'frame.time_relative < 2.5' -w outage.pcap 2>tshark.err
    start_reference --seed 2
}

# followed SESSIONS TIMES: each came Up and then timed out that often, by both sides' accounts
followed() {
    true_of out ".follow | .sessions == $1 and .came_up == $1"
    true_of out "[.follow.changes[] | select(.from == \"up\" and .to == \"down\" and .diag == 1)] | length == $1 * $2"
    same "$(jq -s 'map(select(.to == "up")) | length' far.jsonl)" $(($1 * $2))
}

test_replay_live_follow_repeats_an_outage_in_every_encapsulation() {
    veth_pair "{encap: udp, interval: 200ms}, {encap: vxlan, vni: 5, count: 2, family: ipv6, interval: 200ms},
        {encap: mpls, evpn-label: 99, count: 2, interval: 200ms}" "vlan: 10"
    record_outage
    exits 0 inside near "$program" replay outage.pcap -i eth1 --follow --json
    followed 5 1
}

test_replay_live_follow_leads_up_a_signed_capture_that_starts_mid_stream() {
    veth_pair "{encap: vxlan, vni: 100, interval: 200ms, auth: {type: meticulous-sha1, key: secret}}"
    evpnprobe craft bfd --encap vxlan --vni 7 --src 198.51.100.1 --dst 198.51.100.2 --state up --my-disc 5 --your-disc 6 \
        --interval 200ms --auth meticulous-sha1 --key secret --count 5 --gap 150ms -w in.pcap
    local replay=(inside near "$program" replay in.pcap -i eth1 --follow --ip "198.51.100.1=192.0.2.1" --vni "7=100")
    start_reference
    exits 0 "${replay[@]}" --ip 198.51.100.2=192.0.2.2 --key secret --loop 2 --io pcap --json
    followed 1 2
    exits 3 "${replay[@]}" --ip 198.51.100.2=192.0.2.2 --wait 500ms
    holds err "give --key"
}

test_replay_live_follow_without_a_device() {
    veth_pair
    evpnprobe craft bfd --src 192.0.2.1,192.0.2.2 --dst 192.0.2.2,192.0.2.1 -w in.pcap
    exits 2 inside near "$program" replay in.pcap -i eth1 --follow --wait 200ms
    holds err "with --from"
    exits 3 inside near "$program" replay in.pcap -i eth1 --follow --wait 200ms --from 192.0.2.1
    holds err "no device was found"
}
