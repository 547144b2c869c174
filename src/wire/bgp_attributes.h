/* Path attributes. A speaker stores them as the bytes that bgp_update_keep_attributes or
 * bgp_attributes_write gives it, and looks into those with bgp_attributes_read. Neither holds
 * MP_REACH_NLRI, so the next hop is stored beside them. */
#ifndef EVPNPROBE_WIRE_BGP_ATTRIBUTES_H
#define EVPNPROBE_WIRE_BGP_ATTRIBUTES_H

#include "wire/bgp_as_path.h"
#include "wire/bgp_bfd_attribute.h"
#include "wire/bgp_community.h"

enum {
    BGP_FLAG_OPTIONAL = 0x80,
    BGP_FLAG_TRANSITIVE = 0x40,
    BGP_FLAG_PARTIAL = 0x20,
    BGP_FLAG_EXTENDED_LENGTH = 0x10
};

enum {
    BGP_ATTRIBUTE_ORIGIN = 1,
    BGP_ATTRIBUTE_AS_PATH,
    BGP_ATTRIBUTE_NEXT_HOP,
    BGP_ATTRIBUTE_MED,
    BGP_ATTRIBUTE_LOCAL_PREF,
    BGP_ATTRIBUTE_ATOMIC_AGGREGATE,
    BGP_ATTRIBUTE_AGGREGATOR,
    BGP_ATTRIBUTE_COMMUNITIES,
    BGP_ATTRIBUTE_ORIGINATOR_ID,
    BGP_ATTRIBUTE_CLUSTER_LIST,
    BGP_ATTRIBUTE_MP_REACH = 14,
    BGP_ATTRIBUTE_MP_UNREACH,
    BGP_ATTRIBUTE_EXTENDED_COMMUNITIES,
    BGP_ATTRIBUTE_AS4_PATH,
    BGP_ATTRIBUTE_AS4_AGGREGATOR,
    BGP_ATTRIBUTE_PMSI = 22,
    BGP_ATTRIBUTE_TUNNEL_ENCAPSULATION,
    BGP_ATTRIBUTE_IPV6_COMMUNITIES = 25,
    BGP_ATTRIBUTE_LARGE_COMMUNITIES = 32,
    BGP_ATTRIBUTE_PREFIX_SID = 40,
};

enum { BGP_ORIGIN_IGP, BGP_ORIGIN_EGP, BGP_ORIGIN_INCOMPLETE };

/* One attribute as it stands on the wire. */
struct bgp_attribute {
    uint8_t flags;
    uint8_t type;
    struct bgp_bytes value;
    struct bgp_bytes whole; /* set by reading */
};

/* False at the end, and for an attribute that does not fit, which the cursor's flags then tell. */
bool bgp_attribute_next(struct cursor *cursor, struct bgp_attribute *attribute);
bool bgp_attribute_find(struct bgp_bytes attributes, uint8_t type, struct bgp_attribute *attribute);
/* Adds the Extended Length flag if the value needs it. */
void bgp_attribute_write(struct writer *writer, uint8_t flags, uint8_t type,
                         struct bgp_bytes value);
/* The Optional and Transitive flags that a type must have; 0 for a type that we do not know. */
uint8_t bgp_attribute_flags(uint8_t type);
/* "ORIGIN", or "attribute 99" */
struct text bgp_attribute_name(uint8_t type);

/* RFC 6514 section 5 */
enum { PMSI_NO_TUNNEL, PMSI_MLDP_P2MP = 2, PMSI_PIM_SM = 4, PMSI_INGRESS_REPLICATION = 6 };
struct pmsi_tunnel {
    uint8_t flags;
    uint8_t type;
    uint32_t label_field;
    struct ip_addr endpoint; /* of ingress replication; if set, it is the identifier written */
    struct bgp_bytes identifier;
};

/* Zeroed, it is ORIGIN IGP and an empty AS_PATH. */
struct bgp_attributes {
    uint8_t origin;
    struct as_path as_path;
    bool has_med;
    uint32_t med;
    bool has_local_pref;
    uint32_t local_pref;
    struct ip_addr originator_id;   /* IPv4, or unset */
    struct bgp_bytes cluster_list;  /* four bytes for each cluster */
    struct ip_addr prepend_cluster; /* for writing: if set, it goes before the list */

    struct bgp_communities communities;
    bool has_pmsi;
    struct pmsi_tunnel pmsi;
    bool has_bfd; /* false for one that must be discarded, though `bfd` then tells why */
    struct bfd_attribute bfd;
    struct bgp_bytes tunnel_encapsulation; /* the value, for wire/bgp_ope.h */
    struct bgp_bytes prefix_sid;           /* the value, for wire/bgp_prefix_sid.h */

    /* For writing: whole attributes that go out as they are, in place of any of the same type. */
    struct bgp_bytes extra;
    /* Set by reading: all the attributes, unknown ones among them. */
    struct bgp_bytes all;
};

/* One pass; the result points into the bytes. Only the first attribute of a type counts, and one
 * whose length is wrong counts as absent. */
void bgp_attributes_read(struct bgp_bytes bytes, bool two_octet_as,
                         struct bgp_attributes *attributes);
/* Writes the members and `extra`, in the order of their types. */
void bgp_attributes_write(struct writer *writer, const struct bgp_attributes *attributes,
                          bool two_octet_as);
/* For attributes that were read, and perhaps changed, on their way to another peer. The members
 * from `origin` to `prepend_cluster` are written anew, and the rest is copied from `all`. Of
 * unknown attributes, transitive ones become Partial and the others are left out (RFC 4271
 * section 5). */
void bgp_attributes_pass_on(struct writer *writer, const struct bgp_attributes *attributes,
                            bool two_octet_as);
bool bgp_cluster_list_contains(const struct bgp_attributes *attributes,
                               const struct ip_addr *cluster);

#endif
