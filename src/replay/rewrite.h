/* From a captured frame to the one that is sent: the link header, the side, and the maps. */
#ifndef EVPNPROBE_REPLAY_REWRITE_H
#define EVPNPROBE_REPLAY_REWRITE_H

#include "io/capture_reader.h"
#include "replay/editor.h"

/* Applied in this order. An id of 0 asks for nothing. */
struct vlan_change {
    bool strip;
    uint16_t set; /* the outermost tag, which an untagged frame gains */
    uint16_t add; /* a new outermost tag */
};

enum { SENDERS_LISTED = 16 };

/* One side of a conversation. A zeroed side takes every frame. */
struct side {
    struct layout_value *wanted;
    size_t wanted_count;
    struct layout_value others[SENDERS_LISTED];
    size_t other_count;
    bool more_others;
};

struct value_map {
    struct layout_value old;
    struct layout_value new;
    const char *typed;
    bool matched;
};

/* Set the code points; the rest, zeroed, changes nothing. */
struct rewrite {
    struct codepoints codepoints;
    struct side side;
    struct value_map *maps;
    size_t map_count;
    struct vlan_change vlans;
    struct mac_addr src_mac;
    struct mac_addr dst_mac;
    bool has_src_mac;
    bool has_dst_mac;
    bool unwrap_mirrors;
    bool finish_checksums;
    struct bfd_key key;
    bool left_stale_digest;
};

enum rewrite_result { REWRITE_READY, REWRITE_OTHER_SIDE, REWRITE_UNKNOWN_LINK };

/* `assignment` is OLD=NEW, and must outlive the rewrite. */
bool rewrite_add_map(struct rewrite *rewrite, enum layout_kind kind, const char *assignment,
                     struct error *error);
void rewrite_clear(struct rewrite *rewrite);
/* The frame's bytes are the captured ones, or the editor's. */
enum rewrite_result rewrite_frame(struct rewrite *rewrite, const struct captured_frame *captured,
                                  struct editor *editor, struct timed_frame *frame);

/* Makes an Ethernet frame of a captured one, in `room` if it needs a new header. False if the
 * link type, or what it carries, has no form on Ethernet. */
bool relink_to_ethernet(const struct captured_frame *captured, bool unwrap_mirrors,
                        const struct codepoints *codepoints, uint8_t room[EDITOR_CAPACITY],
                        struct timed_frame *frame);
/* Must be the last edit of a frame, since it moves the fields. */
void relink_vlans(struct editor *editor, const struct vlan_change *change);
bool vlan_change_applies(const struct vlan_change *change, const struct editor *editor);

bool side_add(struct side *side, const char *address, struct error *error);
bool side_takes(struct side *side, const struct editor *editor);
/* For a side that took nothing: an error that lists who did send. Returns false. */
bool side_explain(const struct side *side, struct error *error);

#endif
