#include "wire/lacp.h"

#include "wire/ethernet.h"

enum { INFO_RESERVED = 3, COLLECTOR_RESERVED = 12 };

const struct mac_addr lacp_group_mac = {{0x01, 0x80, 0xc2, 0x00, 0x00, 0x02}};
const char *const lacp_state_words[] = {"active",    "fast",       "aggregatable",
                                        "sync",      "collecting", "distributing",
                                        "defaulted", "expired",    NULL};

struct lacp_pdu lacp_pdu_for(const struct lacp_info *actor, const struct lacp_info *partner)
{
    return (struct lacp_pdu){
        .subtype = LACP_SUBTYPE,
        .version = LACP_VERSION,
        .actor_tlv = {.type = 1, .length = 20},
        .actor = *actor,
        .partner_tlv = {.type = 2, .length = 20},
        .partner = *partner,
        .collector_tlv = {.type = 3, .length = 16},
        .padding = LACP_PADDING,
    };
}

static void read_info(struct cursor *cursor, struct lacp_info *info)
{
    info->system_priority = read_u16(cursor);
    read_bytes(cursor, &info->system, sizeof info->system);
    info->key = read_u16(cursor);
    info->port_priority = read_u16(cursor);
    info->port = read_u16(cursor);
    info->state = read_u8(cursor);
    cursor_take(cursor, INFO_RESERVED);
}

bool lacp_read(struct cursor *cursor, struct lacp_pdu *pdu)
{
    *pdu = (struct lacp_pdu){.subtype = read_u8(cursor)};
    if (pdu->subtype != LACP_SUBTYPE)
        return false;
    pdu->version = read_u8(cursor);
    read_bytes(cursor, &pdu->actor_tlv, sizeof pdu->actor_tlv);
    read_info(cursor, &pdu->actor);
    read_bytes(cursor, &pdu->partner_tlv, sizeof pdu->partner_tlv);
    read_info(cursor, &pdu->partner);
    read_bytes(cursor, &pdu->collector_tlv, sizeof pdu->collector_tlv);
    pdu->collector_max_delay = read_u16(cursor);
    cursor_take(cursor, COLLECTOR_RESERVED);
    read_bytes(cursor, &pdu->terminator, sizeof pdu->terminator);
    if (cursor_ok(cursor))
        pdu->padding = (uint8_t)min_size(cursor_left(cursor), LACP_PADDING);
    return cursor_ok(cursor);
}

static void write_info(struct writer *writer, const struct lacp_info *info)
{
    write_u16(writer, info->system_priority);
    write_bytes(writer, &info->system, sizeof info->system);
    write_u16(writer, info->key);
    write_u16(writer, info->port_priority);
    write_u16(writer, info->port);
    write_u8(writer, info->state);
    write_zeros(writer, INFO_RESERVED);
}

void lacp_write(struct writer *writer, const struct lacp_pdu *pdu)
{
    write_u8(writer, pdu->subtype);
    write_u8(writer, pdu->version);
    write_bytes(writer, &pdu->actor_tlv, sizeof pdu->actor_tlv);
    write_info(writer, &pdu->actor);
    write_bytes(writer, &pdu->partner_tlv, sizeof pdu->partner_tlv);
    write_info(writer, &pdu->partner);
    write_bytes(writer, &pdu->collector_tlv, sizeof pdu->collector_tlv);
    write_u16(writer, pdu->collector_max_delay);
    write_zeros(writer, COLLECTOR_RESERVED);
    write_bytes(writer, &pdu->terminator, sizeof pdu->terminator);
    write_zeros(writer, pdu->padding);
}

void lacp_write_frame(struct writer *writer, const struct mac_addr *src, const struct lacp_pdu *pdu)
{
    ethernet_write(writer, &(struct ethernet_header){
                               .dst = lacp_group_mac, .src = *src, .type = LACP_ETHERTYPE});
    lacp_write(writer, pdu);
}

struct text lacp_flaw(const struct lacp_pdu *pdu)
{
    struct lacp_pdu good = lacp_pdu_for(&pdu->actor, &pdu->partner);
    const struct {
        const char *name;
        struct lacp_tlv got, expected;
    } tlvs[] = {
        {"Actor", pdu->actor_tlv, good.actor_tlv},
        {"Partner", pdu->partner_tlv, good.partner_tlv},
        {"Collector", pdu->collector_tlv, good.collector_tlv},
        {"Terminator", pdu->terminator, good.terminator},
    };
    if (pdu->version == 0)
        return text_format("version: expected 1 or more, got 0");
    /* Later versions put further TLVs where version 1 has its terminator. */
    size_t fixed = COUNT_OF(tlvs) - (pdu->version > LACP_VERSION);
    for (size_t i = 0; i < fixed; i++)
        if (tlvs[i].got.type != tlvs[i].expected.type ||
            tlvs[i].got.length != tlvs[i].expected.length)
            return text_format("%s TLV: expected type %u and length %u, got %u and %u",
                               tlvs[i].name, tlvs[i].expected.type, tlvs[i].expected.length,
                               tlvs[i].got.type, tlvs[i].got.length);
    if (pdu->padding < LACP_PADDING)
        return text_format("size: expected %d octets, got %d", LACP_PDU_SIZE,
                           LACP_PDU_SIZE - LACP_PADDING + pdu->padding);
    return (struct text){""};
}

bool lacp_same_group(const struct lacp_info *a, const struct lacp_info *b)
{
    return a->system_priority == b->system_priority && mac_equal(&a->system, &b->system) &&
           a->key == b->key;
}

bool lacp_same_port(const struct lacp_info *a, const struct lacp_info *b)
{
    return lacp_same_group(a, b) && a->port_priority == b->port_priority && a->port == b->port;
}

struct text lacp_state_text(uint8_t state)
{
    struct text text = {""};
    for (unsigned bit = 0; lacp_state_words[bit]; bit++)
        if (state >> bit & 1)
            text_append(text.s, sizeof text.s, "%s%s", text.s[0] ? "," : "", lacp_state_words[bit]);
    return state ? text : text_format("none");
}

bool lacp_state_parse(const char *string, uint8_t *state)
{
    uint64_t bits = 0;
    if (strcmp(string, "none") != 0 && !parse_number(string, &bits)) {
        bits = 0;
        do {
            size_t length = strcspn(string, ",");
            int bit = word_index(lacp_state_words, text_format("%.*s", (int)length, string).s);
            if (bit < 0)
                return false;
            bits |= 1U << bit;
            string += length;
        } while (*string++);
    }
    *state = (uint8_t)bits;
    return bits <= UINT8_MAX;
}
