/* The UPDATE message (RFC 4271 section 4.3, RFC 4760), and what RFC 7606 makes of a wrong one. */
#ifndef EVPNPROBE_WIRE_BGP_UPDATE_H
#define EVPNPROBE_WIRE_BGP_UPDATE_H

#include "wire/bgp_attributes.h"
#include "wire/bgp_open.h"
#include "wire/bgp_route.h"

/* Weakest first. */
enum bgp_outcome { BGP_ACCEPT, BGP_DISCARD, BGP_WITHDRAW, BGP_RESET };
const char *bgp_outcome_name(enum bgp_outcome outcome);

struct bgp_flaw {
    enum bgp_outcome outcome;
    enum {
        BGP_FLAW_VALUE,
        BGP_FLAW_FLAGS,
        BGP_FLAW_REPEATED,
        BGP_FLAW_MISSING,
        BGP_FLAW_INTERNAL_ONLY,
        BGP_FLAW_LENGTHS,
        BGP_FLAW_ROUTES
    } kind;
    uint8_t attribute; /* 0 if the flaw lies in none */
    struct text reason;
    struct bgp_notification notification; /* what to send, if it comes to a reset */
};

struct bgp_route_list {
    bool present;
    struct afi_safi code;
    enum bgp_family family;
    struct bgp_bytes bytes;
};

enum { BGP_MOST_FLAWS = 8 };

/* It points into the message. */
struct bgp_update {
    struct bgp_dialect dialect;
    struct bgp_route_list unreach, reach;                 /* the multiprotocol attributes */
    struct bgp_route_list ipv4_withdrawn, ipv4_announced; /* the message's own fields */
    struct ip_addr next_hop;                              /* of `reach` */
    struct bgp_attributes attributes;                     /* without those to be discarded */
    bool labels_are_vnis;                                 /* for EVPN routes */
    bool end_of_rib;
    struct afi_safi end_of_rib_family;

    enum bgp_outcome outcome;
    struct bgp_flaw flaws[BGP_MOST_FLAWS]; /* flaws[0] decides the outcome */
    size_t flaw_count;
    uint8_t discarded[32]; /* one bit for each attribute type */
};

void bgp_update_read(struct bgp_bytes body, const struct bgp_dialect *dialect,
                     struct bgp_update *update);
/* Tries both widths of AS, with and without path identifiers, and keeps the reading with the least
 * wrong. `dialect` is tried first, and becomes the one that was kept if that is flawless. */
void bgp_update_read_guessing(struct bgp_bytes body, struct bgp_dialect *dialect,
                              struct bgp_update *update);
/* False, with the flaw filled in, for an attribute that is not simply accepted. The contents of
 * the multiprotocol attributes are left to the caller. */
bool bgp_attribute_check(const struct bgp_attribute *attribute, const struct bgp_dialect *dialect,
                         struct bgp_flaw *flaw);
/* Copies the attributes that a route keeps: no multiprotocol, repeated or discarded ones. */
void bgp_update_keep_attributes(const struct bgp_update *update, struct writer *writer);

/* Steps through the routes of all families that we decode, withdrawn ones first:
 *     for (struct bgp_route_walk walk = {0}; bgp_update_next_route(update, &walk);) */
struct bgp_route_walk {
    struct bgp_route route;
    bool withdrawn; /* as the message has it, whatever the outcome */
    size_t list;
    size_t offset;
};

bool bgp_update_next_route(const struct bgp_update *update, struct bgp_route_walk *walk);

/* Packs routes into one message: begin, add until it is full, finish. The multiprotocol attribute
 * comes first (RFC 7606 section 5.1). The attribute bytes must last until the finish. */
struct bgp_update_packer {
    struct writer *writer;
    struct bgp_bytes attributes;
    size_t start;
    size_t longest;
    bool add_path;
    bool withdraws;
};

void bgp_update_begin_announce(struct bgp_update_packer *packer, struct writer *writer,
                               const struct bgp_dialect *dialect, enum bgp_family family,
                               const struct ip_addr *next_hop, struct bgp_bytes attributes);
void bgp_update_begin_withdraw(struct bgp_update_packer *packer, struct writer *writer,
                               const struct bgp_dialect *dialect, enum bgp_family family);
/* False, with nothing added, if the message or the writer has no room for the route. */
bool bgp_update_add(struct bgp_update_packer *packer, const struct bgp_route *route);
void bgp_update_finish(struct bgp_update_packer *packer);

void bgp_end_of_rib_write(struct writer *writer, enum bgp_family family);

#endif
