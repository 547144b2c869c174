/* Extended communities (RFC 4360). Each kind has a function to make one and one to read it. */
#ifndef EVPNPROBE_WIRE_BGP_COMMUNITY_H
#define EVPNPROBE_WIRE_BGP_COMMUNITY_H

#include "wire/bgp_rd.h"
#include "wire/codepoints.h"
#include "wire/esi.h"

struct bgp_community {
    uint8_t bytes[8];
};

/* Someone else owns the items. */
struct bgp_communities {
    const struct bgp_community *items;
    size_t count;
};

enum community_kind {
    COMMUNITY_UNKNOWN,
    COMMUNITY_ROUTE_TARGET,
    COMMUNITY_ENCAPSULATION,
    COMMUNITY_MAC_MOBILITY,
    COMMUNITY_ESI_LABEL,
    COMMUNITY_ES_IMPORT,
    COMMUNITY_ROUTERS_MAC,
    COMMUNITY_L2_ATTRIBUTES,
    COMMUNITY_DF_ELECTION,
    COMMUNITY_CARVING_TIME,
};

enum community_kind community_kind(const struct bgp_community *community);
/* The first of a kind, or NULL. */
const struct bgp_community *communities_find(struct bgp_communities list, enum community_kind kind);
size_t communities_count(struct bgp_communities list, enum community_kind kind);
bool communities_contain(struct bgp_communities list, const struct bgp_community *community);
/* Whether the Encapsulation communities make the label fields VNIs (RFC 8365 section 5.1.3). */
bool communities_mean_vni(struct bgp_communities list);
/* An unknown community is shown in hexadecimal. */
struct text community_text(const struct bgp_community *community, bool is_vni,
                           const struct codepoints *codepoints);

/* Written as a route distinguisher is. */
bool route_target_parse(const char *string, struct bgp_community *target);
struct text route_target_text(const struct bgp_community *target);
struct bgp_community community_route_target(uint32_t as, uint32_t number);
struct bgp_community route_target_add(struct bgp_community target, uint64_t offset);

/* RFC 9012 section 4.1 */
enum {
    BGP_TUNNEL_VXLAN = 8,
    BGP_TUNNEL_NVGRE,
    BGP_TUNNEL_MPLS,
    BGP_TUNNEL_MPLS_IN_GRE,
    BGP_TUNNEL_VXLAN_GPE,
    BGP_TUNNEL_GENEVE = 19
};
struct bgp_community community_encapsulation(uint16_t tunnel_type);
uint16_t community_tunnel_type(const struct bgp_community *community);

/* RFC 7432 section 7.6 and RFC 9135 section 8.1 */
struct bgp_community community_es_import(const struct mac_addr *value);
/* From the first six bytes after the ESI's type. */
struct bgp_community community_es_import_for(const struct esi *esi);
struct bgp_community community_routers_mac(const struct mac_addr *mac);
struct mac_addr community_mac(const struct bgp_community *community);

/* RFC 7432 section 7.5 */
enum { BGP_ESI_SINGLE_ACTIVE = 0x01 };
struct bgp_esi_label {
    uint8_t flags;
    uint32_t label_field;
};
struct bgp_community community_esi_label(struct bgp_esi_label value);
struct bgp_esi_label community_read_esi_label(const struct bgp_community *community);

/* RFC 7432 section 7.7 */
struct bgp_mac_mobility {
    bool sticky;
    uint32_t sequence;
};
struct bgp_community community_mac_mobility(struct bgp_mac_mobility value);
struct bgp_mac_mobility community_read_mac_mobility(const struct bgp_community *community);

/* RFC 8214 section 3.1 */
enum { BGP_L2_BACKUP = 0x0001, BGP_L2_PRIMARY = 0x0002, BGP_L2_CONTROL_WORD = 0x0004 };
struct bgp_l2_attributes {
    uint16_t flags;
    uint16_t mtu;
    uint16_t reserved;
};
struct bgp_community community_l2_attributes(struct bgp_l2_attributes value);
struct bgp_l2_attributes community_read_l2_attributes(const struct bgp_community *community);

/* RFC 8584 section 2.2, RFC 9722, RFC 9785 and RFC 9786 */
enum { BGP_DF_MODULO, BGP_DF_HRW, BGP_DF_HIGHEST_PREFERENCE, BGP_DF_LOWEST_PREFERENCE };
enum {
    BGP_DF_DONT_PREEMPT = 0x8000,
    BGP_DF_AC_DF = 0x4000,
    BGP_DF_TIME_SYNC = 0x1000,
    BGP_DF_PORT_MODE = 0x0400,
};
struct bgp_df_election {
    uint8_t algorithm;
    uint16_t bitmap;
    uint16_t preference;
    uint8_t reserved_bits; /* the three above the algorithm */
    uint8_t reserved;
};
struct bgp_community community_df_election(struct bgp_df_election value);
struct bgp_df_election community_read_df_election(const struct bgp_community *community);
struct text bgp_df_election_text(struct bgp_df_election value);

/* RFC 9722 section 2.1. Times are nanoseconds since 1970, good from 1968 to 2104. The community
 * keeps them to 2^-16 s, rounded down. */
struct bgp_community community_carving_time(int64_t unix_ns);
int64_t community_read_carving_time(const struct bgp_community *community);

/* The Downstream-CLS ID community, whose type and sub-type are settings. */
struct bgp_context_label {
    bool from_originator; /* the O bit */
    uint16_t id_type;     /* 0 for a label */
    uint32_t label;
};
struct bgp_community community_context_label(struct bgp_context_label value,
                                             const struct codepoints *codepoints);
/* False for any other community. The non-transitive form of the type counts too. */
bool community_read_context_label(const struct bgp_community *community,
                                  const struct codepoints *codepoints,
                                  struct bgp_context_label *value);

#endif
