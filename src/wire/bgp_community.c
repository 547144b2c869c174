#include "wire/bgp_community.h"

#include "base/duration.h"

enum {
    TYPE_OPAQUE = 0x03,
    TYPE_EVPN = 0x06,
    NON_TRANSITIVE = 0x40,
    SUBTYPE_ROUTE_TARGET = 0x02,
    VALUE_SIZE = 6,
    O_BIT = 0x8000
};

#define NTP_TO_UNIX_S INT64_C(2208988800)

static const uint16_t codes[] = {
    [COMMUNITY_ENCAPSULATION] = TYPE_OPAQUE << 8 | 0x0c,
    [COMMUNITY_MAC_MOBILITY] = TYPE_EVPN << 8,
    [COMMUNITY_ESI_LABEL] = TYPE_EVPN << 8 | 0x01,
    [COMMUNITY_ES_IMPORT] = TYPE_EVPN << 8 | 0x02,
    [COMMUNITY_ROUTERS_MAC] = TYPE_EVPN << 8 | 0x03,
    [COMMUNITY_L2_ATTRIBUTES] = TYPE_EVPN << 8 | 0x04,
    [COMMUNITY_DF_ELECTION] = TYPE_EVPN << 8 | 0x06,
    [COMMUNITY_CARVING_TIME] = TYPE_EVPN << 8 | 0x0f,
};

/* Every layout here is six bytes of value, handled as one number. */
static struct bgp_community make(unsigned code, uint64_t value)
{
    struct bgp_community community = {{(uint8_t)(code >> 8), (uint8_t)code}};
    for (size_t i = 0; i < VALUE_SIZE; i++)
        community.bytes[7 - i] = (uint8_t)(value >> 8 * i);
    return community;
}

static uint64_t number_of(const uint8_t bytes[VALUE_SIZE])
{
    uint64_t value = 0;
    for (size_t i = 0; i < VALUE_SIZE; i++)
        value = value << 8 | bytes[i];
    return value;
}

static uint64_t value_of(const struct bgp_community *community)
{
    return number_of(community->bytes + 2);
}

enum community_kind community_kind(const struct bgp_community *community)
{
    const uint8_t *b = community->bytes;
    if (b[0] <= RD_FOUR_OCTET_AS && b[1] == SUBTYPE_ROUTE_TARGET)
        return COMMUNITY_ROUTE_TARGET;
    for (enum community_kind kind = COMMUNITY_ENCAPSULATION; kind < COUNT_OF(codes); kind++)
        if (codes[kind] == (b[0] << 8 | b[1]))
            return kind;
    return COMMUNITY_UNKNOWN;
}

const struct bgp_community *communities_find(struct bgp_communities list, enum community_kind kind)
{
    for (size_t i = 0; i < list.count; i++)
        if (community_kind(&list.items[i]) == kind)
            return &list.items[i];
    return NULL;
}

size_t communities_count(struct bgp_communities list, enum community_kind kind)
{
    size_t count = 0;
    for (size_t i = 0; i < list.count; i++)
        count += community_kind(&list.items[i]) == kind;
    return count;
}

bool communities_contain(struct bgp_communities list, const struct bgp_community *community)
{
    for (size_t i = 0; i < list.count; i++)
        if (memcmp(&list.items[i], community, sizeof *community) == 0)
            return true;
    return false;
}

bool communities_mean_vni(struct bgp_communities list)
{
    for (size_t i = 0; i < list.count; i++) {
        uint16_t type = community_tunnel_type(&list.items[i]);
        if (community_kind(&list.items[i]) == COMMUNITY_ENCAPSULATION &&
            (type == BGP_TUNNEL_VXLAN || type == BGP_TUNNEL_NVGRE || type == BGP_TUNNEL_VXLAN_GPE ||
             type == BGP_TUNNEL_GENEVE))
            return true;
    }
    return false;
}

static struct bgp_community target_of(struct rd rd)
{
    return make(rd_type(&rd) << 8 | SUBTYPE_ROUTE_TARGET, number_of(rd.bytes + 2));
}

static struct rd rd_of(const struct bgp_community *target)
{
    struct rd rd = {{0, target->bytes[0]}};
    memcpy(rd.bytes + 2, target->bytes + 2, VALUE_SIZE);
    return rd;
}

bool route_target_parse(const char *string, struct bgp_community *target)
{
    struct rd rd;
    if (!rd_parse_target(string, &rd))
        return false;
    *target = target_of(rd);
    return true;
}

struct text route_target_text(const struct bgp_community *target)
{
    struct rd rd = rd_of(target);
    return rd_text(&rd);
}

struct bgp_community community_route_target(uint32_t as, uint32_t number)
{
    return target_of(rd_of_as(as, number));
}

struct bgp_community route_target_add(struct bgp_community target, uint64_t offset)
{
    return target_of(rd_add(rd_of(&target), offset));
}

struct bgp_community community_encapsulation(uint16_t tunnel_type)
{
    return make(codes[COMMUNITY_ENCAPSULATION], tunnel_type);
}

uint16_t community_tunnel_type(const struct bgp_community *community)
{
    return (uint16_t)value_of(community);
}

struct bgp_community community_es_import(const struct mac_addr *value)
{
    return make(codes[COMMUNITY_ES_IMPORT], number_of(value->bytes));
}

struct bgp_community community_es_import_for(const struct esi *esi)
{
    return make(codes[COMMUNITY_ES_IMPORT], number_of(esi->bytes + 1));
}

struct bgp_community community_routers_mac(const struct mac_addr *mac)
{
    return make(codes[COMMUNITY_ROUTERS_MAC], number_of(mac->bytes));
}

struct mac_addr community_mac(const struct bgp_community *community)
{
    struct mac_addr mac;
    memcpy(mac.bytes, community->bytes + 2, sizeof mac.bytes);
    return mac;
}

struct bgp_community community_esi_label(struct bgp_esi_label value)
{
    return make(codes[COMMUNITY_ESI_LABEL],
                (uint64_t)value.flags << 40 | (value.label_field & 0xffffff));
}

struct bgp_esi_label community_read_esi_label(const struct bgp_community *community)
{
    return (struct bgp_esi_label){community->bytes[2], value_of(community) & 0xffffff};
}

struct bgp_community community_mac_mobility(struct bgp_mac_mobility value)
{
    return make(codes[COMMUNITY_MAC_MOBILITY], (uint64_t)value.sticky << 40 | value.sequence);
}

struct bgp_mac_mobility community_read_mac_mobility(const struct bgp_community *community)
{
    return (struct bgp_mac_mobility){community->bytes[2] & 1, (uint32_t)value_of(community)};
}

struct bgp_community community_l2_attributes(struct bgp_l2_attributes value)
{
    return make(codes[COMMUNITY_L2_ATTRIBUTES],
                (uint64_t)value.flags << 32 | (uint64_t)value.mtu << 16 | value.reserved);
}

struct bgp_l2_attributes community_read_l2_attributes(const struct bgp_community *community)
{
    uint64_t value = value_of(community);
    return (struct bgp_l2_attributes){(uint16_t)(value >> 32), (uint16_t)(value >> 16),
                                      (uint16_t)value};
}

struct bgp_community community_df_election(struct bgp_df_election value)
{
    uint64_t first = (value.reserved_bits & 7U) << 5 | (value.algorithm & 0x1fU);
    return make(codes[COMMUNITY_DF_ELECTION], first << 40 | (uint64_t)value.bitmap << 24 |
                                                  (uint64_t)value.reserved << 16 |
                                                  value.preference);
}

struct bgp_df_election community_read_df_election(const struct bgp_community *community)
{
    return (struct bgp_df_election){
        .reserved_bits = community->bytes[2] >> 5,
        .algorithm = community->bytes[2] & 0x1f,
        .bitmap = (uint16_t)(value_of(community) >> 24),
        .reserved = community->bytes[5],
        .preference = (uint16_t)value_of(community),
    };
}

struct bgp_community community_carving_time(int64_t unix_ns)
{
    uint64_t seconds = (uint32_t)(unix_ns / SECOND + NTP_TO_UNIX_S);
    uint64_t fraction = (uint16_t)(unix_ns % SECOND * 65536 / SECOND);
    return make(codes[COMMUNITY_CARVING_TIME], seconds << 16 | fraction);
}

int64_t community_read_carving_time(const struct bgp_community *community)
{
    int64_t value = (int64_t)value_of(community);
    int64_t seconds = value >> 16;
    /* NTP's seconds wrap in 2036. */
    if (seconds <= INT32_MAX)
        seconds += INT64_C(1) << 32;
    /* Rounded up, so that writing the result gives the same community. */
    return (seconds - NTP_TO_UNIX_S) * SECOND + ((value & 0xffff) * SECOND + 65535) / 65536;
}

struct bgp_community community_context_label(struct bgp_context_label value,
                                             const struct codepoints *codepoints)
{
    uint64_t id = (value.from_originator ? O_BIT : 0U) | (value.id_type & (O_BIT - 1U));
    return make((unsigned)(codepoints->cls_id_type << 8 | codepoints->cls_id_subtype),
                id << 32 | (uint32_t)(value.label << 12));
}

bool community_read_context_label(const struct bgp_community *community,
                                  const struct codepoints *codepoints,
                                  struct bgp_context_label *value)
{
    if ((community->bytes[0] | NON_TRANSITIVE) != (codepoints->cls_id_type | NON_TRANSITIVE) ||
        community->bytes[1] != codepoints->cls_id_subtype)
        return false;
    uint64_t bits = value_of(community);
    *value = (struct bgp_context_label){bits >> 32 & O_BIT, bits >> 32 & (O_BIT - 1),
                                        (uint32_t)bits >> 12};
    return true;
}
