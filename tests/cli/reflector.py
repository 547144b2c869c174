"""A loopback on one interface, which leaves ARP and ND to the kernel.

    reflector.py INTERFACE [macs] [addresses]

It swaps what is named, and makes the file "reflecting" once it listens. It ends after a minute."""
import signal
import socket
import sys

ADDRESSES = {b"\x08\x00": (26, 4), b"\x86\xdd": (22, 16)}


def swap(frame, start, size):
    middle, end = start + size, start + 2 * size
    frame[start:end] = frame[middle:end] + frame[start:middle]


interface, *swaps = sys.argv[1:]
port = socket.socket(socket.AF_PACKET, socket.SOCK_RAW, socket.htons(3))
port.bind((interface, 3))
open("reflecting", "w").close()
signal.alarm(60)
while True:
    data, (_, _, direction, _, _) = port.recvfrom(9216)
    frame, kind = bytearray(data), data[12:14]
    is_icmpv6 = kind == b"\x86\xdd" and data[20] in (0, 58)
    if direction == socket.PACKET_OUTGOING or kind == b"\x08\x06" or is_icmpv6:
        continue
    if "macs" in swaps:
        swap(frame, 0, 6)
    if "addresses" in swaps and kind in ADDRESSES:
        swap(frame, *ADDRESSES[kind])
    port.send(frame)
