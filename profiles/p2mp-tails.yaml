# Multipoint BFD over MPLS: the device is the head, we are 1,000 tails.
# `run --fail tails:1-10@5s+2s` cuts the branches of the first ten.
# See docs/howto/p2mp.md, and evpnprobe-p2mp(5) for the keys.
version: 1
interface: eth1               # cabled to the device
local: {ip: "2001:db8::1/64"}
dut: {ip: "2001:db8::2"}      # the head's address
p2mp:
  - name: tails
    role: tail                # the part that evpnprobe plays
    encap: mpls
    lsp-label: 17000          # the P2MP LSP's label, as it reaches us
    evpn-label: 3000          # the BUM label, which the head assigns
    mode: composite-poll      # the device's mode; or none, notify or multipoint-poll
    interval: 100ms
    src: "2001:db8::1000"     # the first tail; the others follow it
    count: 1000
