/* What BGP's faults and variants share. */
#ifndef EVPNPROBE_FAULTS_BGP_SEAMS_H
#define EVPNPROBE_FAULTS_BGP_SEAMS_H

#include "faults/table.h"

enum {
    TYPE_OFFSET = BGP_HEADER_SIZE - 1,
    OPEN_HOLD_TIME_OFFSET = BGP_HEADER_SIZE + 3,
    OPEN_IDENTIFIER_OFFSET = BGP_HEADER_SIZE + 5
};

/* For handlers that use only some of their seam's arguments. */
#define ON_SEND(name)                                                                              \
    static unsigned name(UNUSED struct bgp_neighbor *neighbor, uint8_t *bytes, UNUSED size_t size)
#define ON_RECEIVE(name)                                                                           \
    static bool name(UNUSED struct bgp_neighbor *neighbor, UNUSED enum bgp_framing framing,        \
                     UNUSED uint8_t *bytes, UNUSED const struct bgp_message *message)
#define ON_UPDATE(name)                                                                            \
    static void name(UNUSED struct bgp_neighbor *neighbor, struct bgp_update *update)
#define ON_LEARN(name)                                                                             \
    static bool name(UNUSED const struct bgp_change *change, UNUSED struct learnt_route *learnt)
#define ON_EXPORT(name, reflected, action)                                                         \
    static bool name(const struct bgp_entry *entry, struct writer *attributes,                     \
                     UNUSED struct ip_addr *next_hop)                                              \
    {                                                                                              \
        if ((entry->from != NULL) == (reflected))                                                  \
            (action);                                                                              \
        return true;                                                                               \
    }

/* False for any other message. */
bool fault_read_update(const struct bgp_neighbor *neighbor, enum bgp_framing framing,
                       const struct bgp_message *message, struct bgp_update *update);
bool fault_announces(const struct bgp_update *update, enum evpn_route_type type);

/* An attribute that can be changed in place. All is zero if there is none. */
struct found_attribute {
    uint8_t *start;
    uint8_t *value;
    size_t size;
};

struct found_attribute fault_find_attribute(const struct writer *attributes, uint8_t type);
void fault_cut_out(struct writer *attributes, uint8_t *from, const uint8_t *to);
void fault_strip_attribute(struct writer *attributes, uint8_t type);
/* Puts the attribute back where it was, with this value. */
void fault_replace_attribute(struct writer *attributes, uint8_t type, struct bgp_bytes value);
/* Of two Prefix-SID TLVs of one type, leaves the first or the last. */
void fault_merge_service_tlvs(struct writer *attributes, bool keeps_last);

#endif
