/* The outer link header: making one for a frame that has none, and changing its VLAN tags. */
#ifndef EVPNPROBE_REPLAY_RELINK_H
#define EVPNPROBE_REPLAY_RELINK_H

#include "io/capture_reader.h"
#include "replay/editor.h"

/* Applied in this order. An id of 0 asks for nothing. */
struct vlan_change {
    bool strip;
    uint16_t set; /* the outermost tag, which an untagged frame gains */
    uint16_t add; /* a new outermost tag */
};

/* Makes an Ethernet frame of a captured one, in `room` if it needs a new header. False if the
 * link type, or what it carries, has no form on Ethernet. */
bool relink_to_ethernet(const struct captured_frame *captured, bool unwrap_mirrors,
                        const struct codepoints *codepoints, uint8_t room[EDITOR_CAPACITY],
                        struct timed_frame *frame);
/* Must be the last edit of a frame, since it moves the fields. */
void relink_vlans(struct editor *editor, const struct vlan_change *change);
bool vlan_change_applies(const struct vlan_change *change, const struct editor *editor);

#endif
