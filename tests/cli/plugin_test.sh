# shellcheck shell=bash disable=SC2154
# The plugin in real tshark, from a folder of the test's own.

load_plugin() {
    plugin=$(dirname "$program")/dissectors/evpnprobe.so
    pkg-config --exists wireshark || skip "needs Wireshark's headers, to build the plugin"
    unprivileged true || skip "cannot become the user nobody"
    umask 022
    chmod 755 .
    plugin_folder=$(pkg-config --variable=plugindir wireshark)
    install -D -m 644 -t "plugins/${plugin_folder##*/}/epan" "$plugin"
    mkdir home no-plugins
}

plugin_tshark() {
    unprivileged WIRESHARK_PLUGIN_DIR="$PWD/plugins" tshark "$@"
}

stock_tshark() {
    unprivileged WIRESHARK_PLUGIN_DIR="$PWD/no-plugins" tshark "$@"
}

# shown FILE [-OPTION]... FIELD...: a line a frame, with "-" for an absent field. One pass and two
# must agree, and tshark must not complain.
shown() {
    local command=(plugin_tshark -n -r "$1" -T fields) word
    for word in "${@:2}"; do
        [[ $word == -* ]] || word=-e$word
        command+=("$word")
    done
    "${command[@]}" >one-pass 2>complaints || echo "tshark failed"
    "${command[@]}" -2 >two-pass 2>>complaints || echo "tshark -2 failed"
    cat complaints
    diff one-pass two-pass || true
    awk -F '\t' '{ for (i = 1; i <= (NF ? NF : 1); i++) if ($i == "") $i = "-"; $1 = $1; print }' one-pass |
        sed -E 's,\bTrue\b,1,g; s,\bFalse\b,0,g' # Wireshark 4.4 spells a flag out
}

# crafted FILE, with the options for one frame on each line of stdin
crafted() {
    local options parts=()
    while read -ra options; do
        parts+=("part-${#parts[@]}.pcap")
        evpnprobe craft bfd "${options[@]}" -w "${parts[-1]}"
    done
    mergecap -a -F pcap -w "$1" "${parts[@]}"
}

# Runs the Python on stdin with Scapy's names. To import scapy.all would take twice as long.
with_scapy() {
    /usr/bin/python3 -c "
import logging, struct, sys
logging.getLogger('scapy').setLevel(logging.ERROR)
from scapy.layers.inet import GRE, ICMP, IP, TCP, UDP, Ether
from scapy.layers import inet6, vxlan
from scapy.utils import RawPcapReader, RawPcapWriter
ether = Ether(src='00:00:5e:00:53:01', dst='00:00:5e:00:53:02')
ip = IP(src='192.0.2.1', dst='192.0.2.2')
def frames(path):
    return [data for data, _ in RawPcapReader(path)]
def write(path, packets, link=1):
    with RawPcapWriter(path) as writer:
        writer.linktype = link  # as an argument, Scapy 2.6 takes 0 for none
        for packet in packets:
            writer.write(bytes(packet))
def update(*attributes):
    body = bytes.fromhex('40010100 400200' + ''.join(attributes))
    return b'\xff' * 16 + struct.pack('!HBHH', 23 + len(body), 2, 0, len(body)) + body
def segments(*payloads):
    sequence = 1
    for payload in payloads:
        yield ether / ip / TCP(sport=50000, dport=179, flags='PA', seq=sequence, ack=1) / payload
        sequence += len(payload)
exec(sys.stdin.read())"
}

# Frames of ACH type 0x0013, from RFC 9780's figure 1: IPv4, IPv6, no TLV, an unknown family.
multipoint_frames() {
    with_scapy <<'END'
head = '00064 0ff 0000d101 10000013 20c30318 00000007 00000000 000f4240 00000000 00000000'
tlvs = ['00000008 00000001 c0000209', '00000014 00000002 20010db8' + '00' * 11 + '09', '00' * 10,
        '00000008 0000001a c0000209']
write('multipoint.pcap', [bytes(ether)[:12] + bytes.fromhex(('8847' + head + tlv).replace(' ', '')) for tlv in tlvs])
END
}

bgp_frames() {
    with_scapy <<'END'
ipv4 = 'c0260b 01 11223344 0104c0000201'
split = update('d026001b fa 00000009 0902abcd 0110 20010db8' + '00' * 11 + '01')
write('bgp.pcap', segments(
    update(ipv4), split[:40], split[40:], update(ipv4) + update('c0260b 01 00000002 0104c0000202'),
    update(), update('c0260a 01 00000003 0103c00002'), update('c02600'),
    update('c0260b 01 00000004 0105c0000201'), update('c0260c 01 00000005 0105c000020100'),
    update('c0260b 01 00000006 0904c0000201'), update('c0260b fa 00000007 0904c0000201')))
END
}

test_plugin_decodes_the_evpn_channel() {
    load_plugin
    crafted a.pcap <<END
--encap mpls --my-disc 7 --state up
--encap mpls --my-disc 8 --src 2001:db8::1 --auth keyed-md5 --key secret
END
    same "$(shown a.pcap frame.protocols ip.dst ipv6.dst udp.dstport bfd.my_discriminator bfd.auth.type _ws.expert |
        sed 's/^[^ ]*:pwach://')" "evpnprobe:eth:ethertype:ip:udp:bfd 127.0.0.1 - 3784 0x00000007 - -
evpnprobe:eth:ethertype:ipv6:udp:bfd - ::1 3784 0x00000008 2 -"
    same "$(stock_tshark -r a.pcap -Y bfd)" ""
}

test_plugin_decodes_the_multipoint_channel() {
    load_plugin
    multipoint_frames
    same "$(shown multipoint.pcap bfd.my_discriminator evpnprobe.source_tlv.{length,family,ipv4,ipv6} _ws.malformed)" \
        "0x00000007 8 1 192.0.2.9 - -
0x00000007 20 2 - 2001:db8::9 -
0x00000007 - - - - -
0x00000007 8 26 - - -"
}

test_plugin_names_the_dedicated_macs() {
    load_plugin
    crafted a.pcap <<END
--encap mpls
--encap mpls --traffic ingress-replication
--encap vxlan --dialect rfc8971
--encap vxlan --traffic ingress-replication
--encap vxlan --inner-dst-mac 00:00:0e:90:00:04
--encap vxlan --dialect ovs
--encap udp --dst-mac 00:00:5e:00:52:02
END
    same "$(shown a.pcap evpnprobe.{encap,dialect,mac,mac.use,mac.name})" \
        "mpls draft 00:00:5e:90:01:01 mpls-unicast EVPN Network Layer OAM
mpls draft 01:00:5e:90:01:01 mpls-multicast EVPN Network Layer OAM
vxlan rfc8971 00:00:5e:00:52:02 vxlan-unicast BFD for VXLAN
vxlan draft 01:00:5e:90:00:04 vxlan-multicast Multicast BFD over VXLAN
vxlan draft 00:00:0e:90:00:04 vxlan-multicast-suggested Multicast BFD over VXLAN
vxlan ovs - - -
udp - - - -"
}

test_plugin_gives_labels_their_roles() {
    load_plugin
    local mpls="--encap mpls --evpn-label 300" own="--inner-dst-mac 02:00:00:00:00:01"
    local bum="$mpls --traffic ingress-replication"
    crafted a.pcap <<END
$mpls --lsp-label 100 --lsp-label 101 --entropy-label 200
$bum --lsp-label 100 --entropy-label 200 --esi-label 400
$bum --lsp-label 100 --entropy-label 200
$bum
$bum --lsp-label 100
$bum --esi-label 400
$bum --lsp-label 100 --esi-label 400
$mpls $own
$mpls $own --lsp-label 100
$mpls --omit gal --omit ach --omit inner-ethernet
END
    same "$(plugin_tshark -r a.pcap -T json --no-duplicate-keys | command jq -r '.[]._source.layers.evpnprobe | to_entries |
        map(select(.key | startswith("evpnprobe.label.")) | "\(.key[16:])=\([.value] | flatten | join(","))") | join(" ")')" \
        "transport=100,101 eli=7 entropy=200 evpn=300 gal=13
transport=100 eli=7 entropy=200 bum=300 split_horizon=400 gal=13
transport=100 eli=7 entropy=200 bum=300 gal=13
bum=300 gal=13
transport_or_bum=100 bum_or_split_horizon=300 gal=13
transport_or_bum=300 bum_or_split_horizon=400 gal=13
transport=100 transport_or_bum=300 bum_or_split_horizon=400 gal=13
evpn_or_bum=300 gal=13
transport_or_bum=100 evpn_bum_or_split_horizon=300 gal=13
other=300"
    same "$(shown a.pcap -Y'evpnprobe.label.split_horizon == 400' evpnprobe.label.bum)" 300
}

test_plugin_raises_the_rules_at_their_levels() {
    load_plugin
    local error=$((0x800000)) warning=$((0x600000)) note=$((0x400000))
    crafted a.pcap <<END
--encap udp
--encap vxlan
--encap mpls
--encap udp --src-port 1000 --multiplier 0
--encap vxlan --outer-src-port 1000 --traffic ingress-replication
--encap vxlan --outer-src-port 1000
--encap mpls --ttl 254
--encap vxlan --dialect rfc8971 --inner-dst-mac 02:00:00:00:00:01
--encap udp --ttl 64
--encap udp --ttl 254
--encap mpls --src 2001:db8::1 --inner-dst ::ffff:127.0.0.1
END
    same "$(shown a.pcap evpnprobe.rule evpnprobe.finding _ws.expert.severity)" "- - -
- - -
- - -
bfd.source-port,bfd.detect-mult broken,broken $error,$error
bfd.vxlan-source-port broken $error
bfd.rfc7348-source-port broken $warning
bfd.mpls-inner-ttl broken $error
bfd.rfc8971-inner-mac broken $warning
bfd.ttl broken $error
bfd.ttl doubted $note
bfd.mpls-inner-address noted $note"
    same "$(shown a.pcap -Yevpnprobe.rule.bfd.ttl ip.ttl)" $'64\n254'
    plugin_tshark -r a.pcap -q -z expert >summary
    holds summary "RFC 5881 section 4 (MUST): UDP source port: expected 49152-65535, got 1000"
}

test_plugin_judges_inside_every_envelope() {
    load_plugin
    crafted a.pcap <<END
--encap udp --multiplier 0
--encap vxlan --multiplier 0
--encap mpls --multiplier 0
--encap udp --multiplier 0 --src 2001:db8::1 --dst 2001:db8::2
END
    with_scapy <<'END'
plain, vxlan, mpls, ipv6 = every = frames('a.pcap')
h = bytes.fromhex
def gre(header, payload):
    return ether / IP(src='192.0.2.8', dst='192.0.2.9', proto=47) / (h(header) + payload)
write('link-1.pcap', [gre(header, f) for f in every for header in (
    '00006558', '000088be', '100088be 00000001 10000001 00000000',
    '100022eb 00000001 20000001 00000000 00000000')]
    + [gre('0000', f[12:]) for f in every] + [f[:12] + h('88a8000a 81000014') + f[12:] for f in every]
    + [ether / ip / UDP(sport=50000, dport=6635) / mpls[14:]])
write('link-113.pcap', [h('0000 0001 0006') + bytes(8) + f[12:] for f in every], 113)
write('link-276.pcap', [f[12:14] + h('0000 00000002 0001 00 06') + bytes(8) + f[14:] for f in every], 276)
write('link-104.pcap', [h('0f00') + f[12:] for f in every], 104)
write('link-0.pcap', [h('02000000') + f[14:] for f in (plain, vxlan)], 0)
write('link-108.pcap', [h('00000002') + f[14:] for f in (plain, vxlan)], 108)
write('link-101.pcap', [f[14:] for f in (plain, vxlan, ipv6)], 101)
write('link-228.pcap', [f[14:] for f in (plain, vxlan)], 228)
write('link-229.pcap', [ipv6[14:]], 229)
END
    mergecap -a -w all.pcapng link-*.pcap
    same "$(shown all.pcapng evpnprobe.rule | uniq -c | xargs)" "47 bfd.detect-mult"
}

test_plugin_leaves_alone_what_is_no_whole_control_packet() {
    load_plugin
    local faults="--multiplier 0 --src-port 1000 --ttl 64" size
    crafted whole.pcap <<END
$faults --encap udp
$faults --encap vxlan
$faults --encap mpls
END
    same "$(shown whole.pcap -Yevpnprobe.rule.bfd.detect_mult frame.number | xargs)" "1 2 3"
    crafted other-ports.pcap <<END
$faults --dst-port 3785
$faults --dst-port 6784
$faults --dst-port 7784
$faults --dst-port 7784 --encap mpls
END
    with_scapy <<'END'
write('other-icmp.pcap', [ether / ip / ICMP(type=3, code=3) / f[14:] for f in frames('whole.pcap')[:2]])
END
    for size in 1 10 24 30; do
        editcap -C -$size whole.pcap other-cut-$size.pcap
    done
    mergecap -a -w all.pcapng other-*.pcap
    same "$(shown all.pcapng evpnprobe.rule | uniq -c | xargs)" "18 -"
}

test_plugin_follows_its_preferences() {
    load_plugin
    crafted a.pcap <<END
--encap mpls
--encap mpls --ach-type 0x7ff9
--encap mpls --inner-dst-mac 02:00:00:00:00:01
--encap vxlan --outer-dst-port 9999
END
    local columns=(bfd.version evpnprobe.rule evpnprobe.mac.use)
    same "$(shown a.pcap "${columns[@]}")" "1 - mpls-unicast
- bfd.mpls-ach-type mpls-unicast
1 - -
- - -"
    shown a.pcap _ws.expert.severity _ws.expert.message >notes
    grep -qE "^$((0x400000)) .*got 0x7ff9.*the preference evpnprobe.ach_type$" notes || problem "$(cat notes)"
    same "$(shown a.pcap -oevpnprobe.{ach_type:0x7ff9,vxlan_port:9999} "${columns[@]}")" "- bfd.mpls-ach-type mpls-unicast
1 - mpls-unicast
- bfd.mpls-ach-type -
1 - vxlan-unicast"
    same "$(shown a.pcap -oevpnprobe.mpls_unicast_mac:0200.0000.0001 evpnprobe.mac.use | xargs)" "- - mpls-unicast -"

    exits 0 plugin_tshark -r a.pcap -o evpnprobe.ach_type:70000 -o evpnprobe.mpls_unicast_mac:oops -Y bfd -T fields -e frame.number
    holds err "evpnprobe.ach_type: expected a number from 1 to 65535, got '70000'. Using 0x7ff8."
    holds err "evpnprobe.mpls_unicast_mac: expected a MAC address"
    same "$(xargs <out)" "1 3"
}

test_plugin_gives_a_borrowed_channel_type_back() {
    load_plugin
    crafted a.pcap <<END
--encap mpls --ach-type 7
--encap mpls --ach-type 7 --omit inner-ethernet --omit ip --my-disc 5
END
    # tshark applies its options once, so Lua makes the earlier change, as a user of the GUI would.
    install -d -m 777 home/.config/wireshark # the change is saved there
    echo 'set_preference("evpnprobe.ach_type", "7") apply_preferences()' >borrow.lua
    same "$(shown a.pcap -Xlua_script:borrow.lua -Yudp frame.number)" 1
    same "$(shown a.pcap -Xlua_script:borrow.lua -oevpnprobe.ach_type:0x7ff8 \
        -Y'bfd.my_discriminator == 5 || udp' frame.number)" 2
}

test_plugin_decodes_the_bgp_attribute() {
    load_plugin
    bgp_frames
    same "$(shown bgp.pcap evpnprobe.bgp.bfd.{mode,discriminator,source.ipv4,source.ipv6,tlv.value} | head -n 5)" \
        "1 0x11223344 192.0.2.1 - -
- - - - -
250 0x00000009 - 2001:db8::1 abcd
1,1 0x11223344,0x00000002 192.0.2.1,192.0.2.2 - -
- - - - -"
    same "$(shown bgp.pcap -Yevpnprobe.bgp.bfd.malformed -Eoccurrence=f frame.number evpnprobe.bgp.bfd.discriminator _ws.expert.message |
        sed 's/RFC 9026 section 3.1.6 (MUST): //; s/; a receiver.*//')" "6 0x00000003 length: expected at least 11 octets, got 10
7 - length: expected at least 11 octets, got 0
8 0x00000004 a TLV runs past the end of the attribute
9 0x00000005 Source IP Address TLV: expected length 4 or 16, got 5
10 0x00000006 a P2MP session needs a Source IP Address TLV"
    same "$(shown bgp.pcap -Yevpnprobe.rule.bgp.bfd_attribute_format frame.number | xargs)" "6 7 8 9 10"
    editcap -C -3 bgp.pcap cut.pcap
    same "$(shown cut.pcap -c1 evpnprobe.bgp.bfd.{mode,malformed})" "- -"
}

test_plugin_decodes_the_segment_communities() {
    load_plugin
    bgp_capture a.pcap <<END
--route es --df-pref 500 --port-mode --time-sync --carving-time 1700000000500
--route es --df-alg hrw --ac-df
--route per-es --single-active --backup
--route mac-ip
END
    same "$(shown a.pcap evpnprobe.bgp.df.{algorithm,port_mode,ac_df,time_sync,dont_preempt,preference} evpnprobe.bgp.l2.{primary,backup} evpnprobe.rule)" \
        "2 1 0 1 0 500 - - -
1 0 1 0 0 - - - -
- - - - - - 0 1 -
- - - - - - - - -"
    same "$(shown a.pcap -c1 evpnprobe.bgp.carving_time)" "Nov 14, 2023 22:13:20.500000000 UTC"
    same "$(shown a.pcap -Yevpnprobe frame.number | xargs)" "1 2 3"
}

test_plugin_judges_updates_by_the_rules() {
    load_plugin
    bgp_capture a.pcap <<END
--route es --port-mode --ac-df
--route per-es --primary --l2-mtu 1500
--route imet --bfd-disc 7 --bfd-mode 2
--route imet --bfd-disc 7 --two-octet-as --as-path 65001
END
    same "$(shown a.pcap evpnprobe.{rule,finding})" "port-active.port-mode-ac-df broken
port-active.l2-attr-fields broken
bgp.bfd-attribute-mode doubted
- -"
    shown a.pcap _ws.expert.message >messages
    holds messages "RFC 9786 section 3.5 (MUST): ES rd 192.0.2.1:0"
    holds messages "set the preference evpnprobe.bfd_mode_p2p"
    same "$(shown a.pcap -oevpnprobe.bfd_mode_p2p:2 -Yevpnprobe.rule.bgp.bfd_attribute_mode frame.number)" 4
}

test_plugin_decodes_protection_by_its_code_points() {
    load_plugin
    local options=(--route vpnv4 --sid '2001:123:a:1:1234::,End.DT4,48/16/16/0' --fr2 1 --ope 192.0.2.7 --cls-label 300)
    local names=(evpnprobe.bgp.{reroute.{behavior,sid,fr2},ope.ipv4,cls.{label,originator}})
    local expected="End.DT4.Reroute 2001:123:a:1:1234:1:: 1 192.0.2.7 300 1"
    evpnprobe craft bgp "${options[@]}" -w a.pcap
    same "$(shown a.pcap "${names[@]}")" "$expected"
    evpnprobe craft bgp "${options[@]}" --code-point={end-dt4-reroute=0x9000,ope-tunnel-type=99,cls-id-subtype=0x77} -w a.pcap
    same "$(shown a.pcap "${names[@]}")" "- - - - - -"
    same "$(shown a.pcap -oevpnprobe.{end_dt4_reroute:0x9000,ope_tunnel_type:99,cls_id_subtype:0x77} "${names[@]}")" "$expected"
}

# dissected_alike TSHARK_OPTION...: our subtrees are let off only behind a stock BFD or BGP one.
dissected_alike() {
    stock_tshark -nPV "$@" >stock
    plugin_tshark -nPV "$@" >ours
    awk '/^Frame / { bfd = bgp = 0 } /^BFD Control/ { bfd = 1 } /^Border Gateway Protocol/ { bgp = 1 }
        /^[^ ]|^$/ { ours = (bfd && /^EVPN OAM \(evpnprobe\)/) || (bgp && /^BGP .* \(evpnprobe\)$/) }
        !ours' ours | diff stock - >changes || problem "$*: $(head changes)"
    grep -c '^EVPN OAM' ours >>subtrees || true
}

test_plugin_changes_no_stock_dissection() {
    local captures=$root/../shared/captures
    [[ -d $captures ]] || skip "needs the public captures in ../shared/captures"
    load_plugin
    # These frames have the MACs of real vendors, so tshark needs all its data.
    # shellcheck disable=SC2034 # `unprivileged` reads it
    wireshark_data=$(tshark -G folders 2>/dev/null | grep -oP '^Global configuration:\s*\K.*')
    mergecap -a -w merged "$captures"/*.pcap*
    # Some captures repeat another's TCP sequence numbers, and would pass for retransmissions.
    dissected_alike -o tcp.analyze_sequence_numbers:FALSE -r merged
    same "$(grep -c '^BFD Control' stock) $(grep -c '^Border Gateway Protocol - ' stock)" \
        "$(awk -F '\t' 'NR > 1 && $1 !~ /-bmp-/ { bfd += $7; bgp += $8 } END { print bfd, bgp }' "$captures/SOURCES.tsv")"
    dissected_alike -2 -r merged
    grep -qv '^0$' subtrees || problem "the plugin added nothing to any capture"
}

test_plugin_survives_damaged_frames() {
    load_plugin
    multipoint_frames
    bgp_frames
    crafted a.pcap <<END
--encap udp --auth simple --key secret
--encap vxlan --src 2001:db8::1 --dst 2001:db8::2
--encap mpls --traffic ingress-replication --lsp-label 100 --entropy-label 200 --esi-label 400
END
    with_scapy <<'END'
import random
random.seed(1)
damaged = []
for number, frame in enumerate((frames('a.pcap') + frames('multipoint.pcap') + frames('bgp.pcap')) * 300):
    frame = bytearray(frame)
    if frame[36:38] == b'\0\xb3':
        frame[34:36] = struct.pack('!H', 20000 + number)  # or TCP would take it for a repeat
    for _ in range(random.randint(1, 4)):
        frame[random.randrange(12, len(frame))] = random.choice((0, 1, 255, random.randrange(256)))
    damaged.append(frame[:random.randint(1, len(frame))] if random.random() < 0.2 else frame)
write('damaged.pcap', damaged)
END
    editcap -s 70 damaged.pcap cut.pcap
    mergecap -a -w all.pcapng damaged.pcap cut.pcap
    exits 0 plugin_tshark -2nV -r all.pcapng
    same "$(grep -h 'Dissector bug' out err | grep -i 'evpnprobe\|multipoint' | head -n 3)" ""
    holds out "Rule: bfd."
    holds out "a receiver discards the attribute"
}

test_plugin_survives_damaged_samples() {
    load_plugin
    SAMPLES=$root/captures with_scapy <<'END'
import glob, os, random
random.seed(1)
damaged = []
for path in sorted(glob.glob(os.environ['SAMPLES'] + '/*.pcap')):
    # Each size of frame a few times, and each on its own connection, or TCP would see repeats.
    for frame in list({len(frame): frame for frame in frames(path)}.values()) * 12:
        packet = Ether(frame)
        if TCP in packet:
            packet[TCP].sport, packet[TCP].dport = 20000 + len(damaged), 179
        frame = bytearray(bytes(packet))
        for _ in range(random.randint(1, 4)):
            frame[random.randrange(12, len(frame))] = random.choice((0, 1, 255, random.randrange(256)))
        damaged.append(frame[:random.randint(1, len(frame))] if random.random() < 0.2 else frame)
write('damaged.pcap', damaged)
END
    # And whole files, so that damage meets what the plugin has learnt from earlier frames.
    mergecap -a -w samples.pcapng "$root"/captures/*.pcap
    editcap -E 0.005 -o 12 --seed 1 samples.pcapng speckled.pcapng
    mergecap -a -w all.pcapng speckled.pcapng damaged.pcap
    exits 0 plugin_tshark -2nV -r all.pcapng
    same "$(grep -h 'Dissector bug' out err | grep -i 'evpnprobe\|multipoint' | head -n 3)" ""
    holds out "Rule: bfd."
    holds out "Rule: bgp."
    holds out "Reroute"
}

test_plugin_keeps_its_released_names() {
    load_plugin
    {
        plugin_tshark -G fields | cut -f 3 | grep '^evpnprobe'
        plugin_tshark -G defaultprefs | grep -oP '^#\Kevpnprobe\.\w+:'
    } | still_there dissector-fields.txt
    same "$(nm -D --defined-only "$plugin" | cut -d ' ' -f 3 | xargs)" \
        "plugin_register plugin_version plugin_want_major plugin_want_minor"
}

test_plugin_installs_for_all_and_for_one() {
    load_plugin
    local make=(env MAKEFLAGS= make -s -C "$root" -o "$program" -o "$plugin" BUILD="$(dirname "$program")")
    evpnprobe craft bfd --encap mpls -w a.pcap
    "${make[@]}" install DESTDIR="$PWD/stage"
    cmp "$plugin" "stage$(unprivileged tshark -G folders | grep -oP '^Global Plugins:\s*\K.*')/epan/evpnprobe.so"
    "${make[@]}" uninstall DESTDIR="$PWD/stage"
    same "$(find stage -type f)" ""
    "${make[@]}" install-plugin-user HOME="$PWD/home"
    same "$(stock_tshark -r a.pcap -T fields -e bfd.version)" 1
    "${make[@]}" uninstall-plugin-user HOME="$PWD/home"
    same "$(stock_tshark -r a.pcap -T fields -e bfd.version)" ""
    exits 0 "${make[@]}" all PKG_CONFIG=false
    same "$(cut -d : -f 1 out)" "No Wireshark plugin is built"
}
