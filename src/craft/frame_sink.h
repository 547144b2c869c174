/* Where crafted frames go: a capture file, lines of hex, or an interface. */
#ifndef EVPNPROBE_CRAFT_FRAME_SINK_H
#define EVPNPROBE_CRAFT_FRAME_SINK_H

#include "io/live_port.h"
#include "wire/ethernet.h"

/* Writes frame number `index`, and returns its size, or 0 with an error. */
struct frame_source {
    size_t (*build)(const void *context, uint64_t index, uint8_t *bytes, struct error *error);
    const void *context;
    uint64_t count;
    int64_t gap_ns;
};

bool frame_sink_hex(const struct frame_source *source, struct error *error);
bool frame_sink_file(const struct frame_source *source, const char *path, struct error *error);
/* Stops early at an interrupt. */
bool frame_sink_port(const struct frame_source *source, struct port *port, uint64_t *sent,
                     struct error *error);
/* Asks for a neighbor's MAC by ARP or ND. */
bool frame_sink_resolve_mac(struct port *port, const struct vlan_stack *vlans,
                            const struct ip_addr *asker, const struct ip_addr *target,
                            struct mac_addr *mac, struct error *error);

#endif
