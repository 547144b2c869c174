"""Writes a capture's packets again in other wrappings: rewrap.py CAPTURE FOLDER"""
import struct
import sys

from scapy.compat import raw
from scapy.layers.inet import ICMP, IP, UDP
from scapy.layers.inet6 import IPv6
from scapy.layers.l2 import GRE, Dot1Q, Ether
from scapy.packet import Raw
from scapy.utils import rdpcap

PACKETS = [p for p in rdpcap(sys.argv[1]) if p.type != 0x0806]
MIRROR = Ether(src="00:00:5e:00:53:08", dst="00:00:5e:00:53:09") / IP(src="203.0.113.8", dst="203.0.113.9")


def payload(packet):
    return raw(packet)[14:]


def ethertype(packet):
    return raw(packet)[12:14]


def write(name, link_type, wrap, order="<", nano=False):
    with open(f"{sys.argv[2]}/{name}.pcap", "wb") as file:
        file.write(struct.pack(order + "IHHiIII", 0xA1B23C4D if nano else 0xA1B2C3D4, 2, 4, 0, 0, 65535, link_type))
        for packet in PACKETS:
            data = raw(wrap(packet))
            seconds, fraction = divmod(int(packet.time * 10**9), 10**9)
            file.write(struct.pack(order + "IIII", seconds, fraction if nano else fraction // 1000, len(data), len(data)))
            file.write(data)


def in_gre(protocol, header=b"", **flags):
    return lambda p: MIRROR / GRE(proto=protocol, **flags) / Raw(header + raw(p))


def label(value, bottom=1):
    return struct.pack(">I", value << 12 | bottom << 8 | 64)


def in_pseudowire(packet, control_word):
    """A tagged frame whose MAC begins with 1 fits the layout of an ACH and an untagged frame."""
    inner = Ether(dst="10:00:00:00:53:01", src=packet.src) / Dot1Q(vlan=5, type=packet.type) / Raw(payload(packet))
    return Ether(src=packet.src, dst=packet.dst, type=0x8847) / Raw(label(100) + control_word + raw(inner))


write("big-endian", 1, raw, ">")
write("big-endian-nano", 1, raw, ">", nano=True)
write("fcs", 1, lambda p: raw(p) + b"\xde\xad\xbe\xef")
write("qinq", 1, lambda p: raw(p)[:12] + b"\x88\xa8\x00\x0a\x81\x00\x00\x14" + raw(p)[12:])
write("cooked", 113, lambda p: struct.pack(">HHH8s", 0, 1, 6, raw(p)[6:12]) + raw(p)[12:])
write("cooked2", 276, lambda p: ethertype(p) + struct.pack(">HIHBB8s", 0, 3, 1, 0, 6, raw(p)[6:12]) + payload(p))
write("hdlc", 104, lambda p: b"\x0f\x00" + raw(p)[12:])
write("gre", 1, in_gre(0x6558, key_present=1, key=7))
write("erspan1", 1, in_gre(0x88BE))
write("erspan2", 1, in_gre(0x88BE, b"\x10\x00\x00\x01" + bytes(4), seqnum_present=1))
write("erspan3", 1, in_gre(0x22EB, b"\x20\x00\x00\x01" + bytes(8), seqnum_present=1))
write("erspan3-subheader", 1, in_gre(0x22EB, b"\x20\x00\x00\x01" + bytes(7) + b"\x01" + bytes(8), seqnum_present=1))
if PACKETS[0].type == 0x8847:
    write("mpls-in-udp", 1, lambda p: MIRROR / UDP(sport=50000, dport=6635) / Raw(payload(p)))
    write("mpls-in-udp6", 229, lambda p: IPv6(src="2001:db8::8", dst="2001:db8::9") / UDP(dport=6635) / Raw(payload(p)))
else:
    write("raw", 101, payload)
    write("null", 0, lambda p: b"\x02\0\0\0" + payload(p))
    write("loop", 108, lambda p: b"\0\0\0\x02" + payload(p))
    write("not-bfd-icmp", 1, lambda p: MIRROR / ICMP(type=3, code=3) / Raw(payload(p)))
    write("not-bfd-link", 147, raw)
if PACKETS[0].haslayer(UDP) and PACKETS[0][UDP].dport == 3784:
    write("pseudowire", 1, lambda p: in_pseudowire(p, b""))
    write("pseudowire-control-word", 1, lambda p: in_pseudowire(p, bytes(4)))
