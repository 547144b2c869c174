/* The LACPDU (IEEE 802.1AX section 6.4.2), from the Slow Protocols subtype on. */
#ifndef EVPNPROBE_WIRE_LACP_H
#define EVPNPROBE_WIRE_LACP_H

#include "base/address.h"
#include "wire/cursor.h"

enum {
    LACP_ETHERTYPE = 0x8809,
    LACP_SUBTYPE = 1,
    LACP_VERSION = 1,
    LACP_PDU_SIZE = 110,
    LACP_FRAME_SIZE = 124,
    LACP_PADDING = 50,
};

enum lacp_state {
    LACP_ACTIVE = 0x01,
    LACP_FAST = 0x02, /* the short timeout, which asks the partner to send each second */
    LACP_AGGREGATABLE = 0x04,
    LACP_IN_SYNC = 0x08,
    LACP_COLLECTING = 0x10,
    LACP_DISTRIBUTING = 0x20,
    LACP_DEFAULTED = 0x40,
    LACP_EXPIRED = 0x80,
    LACP_IN_USE = LACP_IN_SYNC | LACP_COLLECTING | LACP_DISTRIBUTING,
};

/* One end of a link. */
struct lacp_info {
    uint16_t system_priority;
    struct mac_addr system;
    uint16_t key;
    uint16_t port_priority;
    uint16_t port;
    uint8_t state;
};

/* Laid out as on the wire. */
struct lacp_tlv {
    uint8_t type;
    uint8_t length;
};

/* Fields lie at fixed offsets, whatever the types and lengths say. */
struct lacp_pdu {
    uint8_t subtype;
    uint8_t version;
    struct lacp_tlv actor_tlv;
    struct lacp_info actor;
    struct lacp_tlv partner_tlv;
    struct lacp_info partner;
    struct lacp_tlv collector_tlv;
    uint16_t collector_max_delay; /* in tens of microseconds */
    struct lacp_tlv terminator;
    uint8_t padding; /* reserved octets behind the terminator */
};

extern const struct mac_addr lacp_group_mac;
/* The state bits as users type them, lowest first. */
extern const char *const lacp_state_words[];

/* A conforming version 1 LACPDU. */
struct lacp_pdu lacp_pdu_for(const struct lacp_info *actor, const struct lacp_info *partner);
/* False if the subtype is another Slow Protocol's, or the bytes end before the terminator does. */
bool lacp_read(struct cursor *cursor, struct lacp_pdu *pdu);
void lacp_write(struct writer *writer, const struct lacp_pdu *pdu);
/* The same behind an Ethernet header, addressed to the Slow Protocols group. */
void lacp_write_frame(struct writer *writer, const struct mac_addr *src,
                      const struct lacp_pdu *pdu);
/* The first thing that is wrong with the layout, or an empty text. */
struct text lacp_flaw(const struct lacp_pdu *pdu);

/* The same system and key: links with such ends may share an aggregator. */
bool lacp_same_group(const struct lacp_info *a, const struct lacp_info *b);
/* The same system, key and port, in any state. */
bool lacp_same_port(const struct lacp_info *a, const struct lacp_info *b);

/* "active,fast,sync", or "none". */
struct text lacp_state_text(uint8_t state);
/* What lacp_state_text writes, or a number. */
bool lacp_state_parse(const char *string, uint8_t *state);

#endif
