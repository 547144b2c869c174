/* What a profile says under `egress`: one of the egress protection draft's two topologies, and the
 * place in it that the device takes. The nodes follow from that (egress_nodes.c).
 *
 *   Figure 1                      pe1 -- ce1       Figure 2             spe1       pe1 ...
 *                                /   \                                 /    \     /
 *             ce4 -- pe3 -- plr       ce2             ce4 -- pe3 -- plr2      plr
 *                                \   /                                 \    /     \
 *                                 pe2 -- ce3                            spe2       pe2 ...
 */
#ifndef EVPNPROBE_PROFILE_EGRESS_CONFIG_H
#define EVPNPROBE_PROFILE_EGRESS_CONFIG_H

#include "profile/evpn_config.h"
#include "wire/srv6_sid.h"

/* Those before PLACE_PLR are PEs. */
enum place {
    PLACE_PE1,
    PLACE_PE2,
    PLACE_PE3,
    PLACE_SPE1,
    PLACE_SPE2,
    PLACE_PLR,
    PLACE_PLR2,
    PLACE_CE1,
    PLACE_CE2,
    PLACE_CE3,
    PLACE_CE4,
    PLACES
};
enum { PE_PLACES = PLACE_PLR, EGRESS_LINKS = 13 };

extern const char *const place_names[];
extern const char *const egress_encap_words[];

/* Of RFC 8679 section 6: whose label or SID a bypassed packet carries. */
enum link_approach { APPROACH_OWN_SERVICE = 1, APPROACH_PEER_SERVICE };

struct egress_pe_config {
    struct ip_addr address;   /* the next hop of its routes: the draft's IP1 */
    struct ip_prefix locator; /* LOC1; without SRv6, just the address */
    struct ip_addr source;    /* the update source, IP_N1 */
    struct ip_addr
        bypass_sid; /* with SRv6, the End SID at which its bypass tunnel ends; or unset */
    struct ip_addr router_id;
    /* MPLS */
    uint32_t label;
    uint32_t bum_label;
    uint32_t esi_label; /* with SRv6, Arg.FE2 */
    uint32_t context_label;
    uint32_t lsp_label;    /* leads to the address */
    uint32_t bypass_label; /* leads to the update source */
};

struct egress_link {
    enum place ends[2]; /* a PLR or a CE, then a PE */
    bool exists;
    char name[NAME_SIZE];
    char interface[NAME_SIZE];
    struct ip_prefix addresses[2]; /* unset on a CE's link */
};

struct egress_config {
    enum evpn_encap encap;
    enum place dut;
    bool plays_device; /* we are that one router, for another tester */
    bool is_stitched;  /* Figure 2 */
    uint32_t as;
    uint16_t hold_time_s;
    uint16_t vlan;
    uint32_t vni;
    struct bgp_community target;
    struct esi esi;
    enum segment_mode mode;
    enum df_algorithm algorithm;
    int64_t df_wait_ns;
    struct mac_addr lacp_system; /* unset for a bond without LACP */
    uint16_t lacp_key;
    unsigned framing;
    bool ndf_bias;
    bool ndf_bias_is_given;
    enum link_approach approach;
    bool approach_is_given;
    uint16_t behavior;       /* of the SID on per-EVI routes */
    int64_t withdraw_ns;     /* from the loss of the segment's link until the routes go */
    int64_t restore_ns;      /* for which a PLR stays on the backup once the primary is back */
    int64_t bfd_interval_ns; /* 0 without BFD */
    uint32_t bfd_multiplier;
    struct egress_pe_config pes[PE_PLACES];
    struct egress_link links[EGRESS_LINKS];
};

struct section;

/* Sets the profile's `egress`, and gives it every node but the device. */
void egress_config_read(const struct section *root, struct profile *profile);
/* Adds either the device or all other nodes. The configuration must outlive the profile. */
void egress_nodes_add(const struct egress_config *config, bool device, struct profile *profile);

static inline bool place_is_in_group(enum place place)
{
    return place == PLACE_PE1 || place == PLACE_PE2;
}

static inline bool place_stitches(enum place place)
{
    return place == PLACE_SPE1 || place == PLACE_SPE2;
}

static inline bool place_is_ce(enum place place)
{
    return place >= PLACE_CE1;
}

/* The other PE of the protection group, or of the anycast pair. */
static inline enum place place_peer(enum place place)
{
    if (place_stitches(place))
        return place == PLACE_SPE1 ? PLACE_SPE2 : PLACE_SPE1;
    return place == PLACE_PE1 ? PLACE_PE2 : PLACE_PE1;
}

/* Where a bypass tunnel to the PE ends. */
static inline const struct ip_addr *egress_bypass_end(const struct egress_pe_config *pe)
{
    return pe->bypass_sid.family ? &pe->bypass_sid : &pe->source;
}

/* Whether its bypass SID needs a route, beside those to its locator and its update source. */
bool egress_has_bypass_route(const struct egress_pe_config *pe);
bool egress_has_place(const struct egress_config *config, enum place place);
/* The link between the two, in either order, or NULL. */
const struct egress_link *egress_link_between(const struct egress_config *config, enum place a,
                                              enum place b);
/* The PE whose locator, update source or bypass SID that is, or PLACES. The anycast address gives
 * spe1. */
enum place egress_owner_of(const struct egress_config *config, const struct ip_addr *ip);
/* The transport label that leads to the address, or 0. */
uint32_t egress_label_to(const struct egress_config *config, const struct ip_addr *ip);
/* Gives a node that has its place, ports and instance the routes and settings of that place. */
void egress_routing_add(struct node_config *node);
/* The PLR through which a PE sends to that address. */
enum place egress_plr_towards(const struct egress_config *config, enum place pe,
                              const struct ip_addr *ip);

#endif
