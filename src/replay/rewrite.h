/* From a captured frame to the one that is sent: the link header, the side, and the maps. */
#ifndef EVPNPROBE_REPLAY_REWRITE_H
#define EVPNPROBE_REPLAY_REWRITE_H

#include "replay/relink.h"
#include "replay/side.h"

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

#endif
