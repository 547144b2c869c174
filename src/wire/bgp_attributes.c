#include "wire/bgp_attributes.h"

#include "wire/bgp_open.h"
#include "wire/bgp_route.h"

enum {
    WELL_KNOWN = BGP_FLAG_TRANSITIVE,
    OPTIONAL_TRANSITIVE = BGP_FLAG_OPTIONAL | BGP_FLAG_TRANSITIVE,
    TYPES = 256,
};

static const struct {
    const char *name;
    uint8_t flags;
} known[TYPES] = {
    [BGP_ATTRIBUTE_ORIGIN] = {"ORIGIN", WELL_KNOWN},
    [BGP_ATTRIBUTE_AS_PATH] = {"AS_PATH", WELL_KNOWN},
    [BGP_ATTRIBUTE_NEXT_HOP] = {"NEXT_HOP", WELL_KNOWN},
    [BGP_ATTRIBUTE_MED] = {"MULTI_EXIT_DISC", BGP_FLAG_OPTIONAL},
    [BGP_ATTRIBUTE_LOCAL_PREF] = {"LOCAL_PREF", WELL_KNOWN},
    [BGP_ATTRIBUTE_ATOMIC_AGGREGATE] = {"ATOMIC_AGGREGATE", WELL_KNOWN},
    [BGP_ATTRIBUTE_AGGREGATOR] = {"AGGREGATOR", OPTIONAL_TRANSITIVE},
    [BGP_ATTRIBUTE_COMMUNITIES] = {"COMMUNITIES", OPTIONAL_TRANSITIVE},
    [BGP_ATTRIBUTE_ORIGINATOR_ID] = {"ORIGINATOR_ID", BGP_FLAG_OPTIONAL},
    [BGP_ATTRIBUTE_CLUSTER_LIST] = {"CLUSTER_LIST", BGP_FLAG_OPTIONAL},
    [BGP_ATTRIBUTE_MP_REACH] = {"MP_REACH_NLRI", BGP_FLAG_OPTIONAL},
    [BGP_ATTRIBUTE_MP_UNREACH] = {"MP_UNREACH_NLRI", BGP_FLAG_OPTIONAL},
    [BGP_ATTRIBUTE_EXTENDED_COMMUNITIES] = {"Extended Communities", OPTIONAL_TRANSITIVE},
    [BGP_ATTRIBUTE_AS4_PATH] = {"AS4_PATH", OPTIONAL_TRANSITIVE},
    [BGP_ATTRIBUTE_AS4_AGGREGATOR] = {"AS4_AGGREGATOR", OPTIONAL_TRANSITIVE},
    [BGP_ATTRIBUTE_PMSI] = {"PMSI Tunnel", OPTIONAL_TRANSITIVE},
    [BGP_ATTRIBUTE_TUNNEL_ENCAPSULATION] = {"Tunnel Encapsulation", OPTIONAL_TRANSITIVE},
    [BGP_ATTRIBUTE_IPV6_COMMUNITIES] = {"IPv6 Extended Communities", OPTIONAL_TRANSITIVE},
    [BGP_ATTRIBUTE_LARGE_COMMUNITIES] = {"Large Communities", OPTIONAL_TRANSITIVE},
    [BGP_ATTRIBUTE_BFD] = {"BFD Discriminator", OPTIONAL_TRANSITIVE},
    [BGP_ATTRIBUTE_PREFIX_SID] = {"Prefix-SID", OPTIONAL_TRANSITIVE},
};

uint8_t bgp_attribute_flags(uint8_t type)
{
    return known[type].flags;
}

struct text bgp_attribute_name(uint8_t type)
{
    return known[type].name ? text_format("%s", known[type].name)
                            : text_format("attribute %u", type);
}

bool bgp_attribute_next(struct cursor *cursor, struct bgp_attribute *attribute)
{
    if (cursor_left(cursor) == 0)
        return false;
    size_t start = cursor->offset;
    attribute->flags = read_u8(cursor);
    attribute->type = read_u8(cursor);
    attribute->value = bgp_take(
        cursor, attribute->flags & BGP_FLAG_EXTENDED_LENGTH ? read_u16(cursor) : read_u8(cursor));
    attribute->whole = (struct bgp_bytes){cursor->data + start, cursor->offset - start};
    return cursor_ok(cursor);
}

bool bgp_attribute_find(struct bgp_bytes attributes, uint8_t type, struct bgp_attribute *attribute)
{
    for (struct cursor cursor = bgp_cursor(attributes); bgp_attribute_next(&cursor, attribute);)
        if (attribute->type == type)
            return true;
    return false;
}

/* Begin, then the value, then finish, which makes room for a second length byte if need be. */
static size_t begin(struct writer *writer, unsigned flags, uint8_t type)
{
    size_t start = writer->size;
    write_bytes(writer, (uint8_t[]){(uint8_t)flags, type, 0}, 3);
    return start;
}

static void finish(struct writer *writer, size_t start)
{
    if (writer->overflow)
        return;
    uint8_t *header = writer->data + start;
    size_t size = writer->size - start - 3;
    header[2] = (uint8_t)size;
    if (size <= UINT8_MAX && !(header[0] & BGP_FLAG_EXTENDED_LENGTH))
        return;
    write_u8(writer, 0);
    writer->overflow |= size > UINT16_MAX;
    if (writer->overflow)
        return;
    memmove(header + 4, header + 3, size);
    header[0] |= BGP_FLAG_EXTENDED_LENGTH;
    patch_u16(writer, start + 2, size);
}

void bgp_attribute_write(struct writer *writer, uint8_t flags, uint8_t type, struct bgp_bytes value)
{
    size_t start = begin(writer, flags, type);
    bgp_put(writer, value);
    finish(writer, start);
}

static bool read_pmsi(struct cursor value, struct pmsi_tunnel *pmsi)
{
    pmsi->flags = read_u8(&value);
    pmsi->type = read_u8(&value);
    pmsi->label_field = bgp_label_field_read(&value);
    pmsi->identifier = bgp_take(&value, cursor_left(&value));
    struct cursor identifier = bgp_cursor(pmsi->identifier);
    if (pmsi->type == PMSI_INGRESS_REPLICATION)
        pmsi->endpoint = bgp_address_read(&identifier, pmsi->identifier.size);
    return cursor_ok(&value);
}

static void read_one(const struct bgp_attribute *attribute, struct bgp_attributes *attributes)
{
    struct cursor value = bgp_cursor(attribute->value);
    size_t size = attribute->value.size;
    switch (attribute->type) {
    case BGP_ATTRIBUTE_ORIGIN:
        attributes->origin = read_u8(&value);
        break;
    case BGP_ATTRIBUTE_AS_PATH:
        attributes->as_path.segments = attribute->value;
        break;
    case BGP_ATTRIBUTE_AS4_PATH:
        if (!as_path_flaw(attribute->value, false))
            attributes->as_path.as4_segments = attribute->value;
        break;
    case BGP_ATTRIBUTE_MED:
        attributes->has_med = size == 4;
        attributes->med = read_u32(&value);
        break;
    case BGP_ATTRIBUTE_LOCAL_PREF:
        attributes->has_local_pref = size == 4;
        attributes->local_pref = read_u32(&value);
        break;
    case BGP_ATTRIBUTE_ORIGINATOR_ID:
        if (size == 4)
            attributes->originator_id = bgp_address_read(&value, size);
        break;
    case BGP_ATTRIBUTE_CLUSTER_LIST:
        if (size % 4 == 0)
            attributes->cluster_list = attribute->value;
        break;
    case BGP_ATTRIBUTE_EXTENDED_COMMUNITIES:
        if (size % 8 == 0)
            attributes->communities = (struct bgp_communities){
                (const struct bgp_community *)attribute->value.data, size / 8};
        break;
    case BGP_ATTRIBUTE_PMSI:
        attributes->has_pmsi = read_pmsi(value, &attributes->pmsi);
        break;
    case BGP_ATTRIBUTE_BFD:
        bfd_attribute_read(value, &attributes->bfd);
        attributes->has_bfd = !attributes->bfd.discard_reason.s[0];
        break;
    case BGP_ATTRIBUTE_TUNNEL_ENCAPSULATION:
        attributes->tunnel_encapsulation = attribute->value;
        break;
    case BGP_ATTRIBUTE_PREFIX_SID:
        attributes->prefix_sid = attribute->value;
        break;
    default:
        break;
    }
}

/* RFC 6793 section 4.2.3: such a speaker has left the four-octet attributes out of date. */
static bool was_aggregated_by_old_speaker(struct bgp_bytes attributes)
{
    struct bgp_attribute narrow, wide;
    if (!bgp_attribute_find(attributes, BGP_ATTRIBUTE_AGGREGATOR, &narrow) ||
        !bgp_attribute_find(attributes, BGP_ATTRIBUTE_AS4_AGGREGATOR, &wide))
        return false;
    struct cursor value = bgp_cursor(narrow.value);
    return narrow.value.size == 6 && wide.value.size == 8 && read_u16(&value) != BGP_AS_TRANS;
}

void bgp_attributes_read(struct bgp_bytes bytes, bool two_octet_as,
                         struct bgp_attributes *attributes)
{
    *attributes = (struct bgp_attributes){.all = bytes, .as_path.two_octet = two_octet_as};
    bool seen[TYPES] = {false};
    struct bgp_attribute attribute;
    for (struct cursor cursor = bgp_cursor(bytes); bgp_attribute_next(&cursor, &attribute);) {
        if (!seen[attribute.type])
            read_one(&attribute, attributes);
        seen[attribute.type] = true;
    }
    if (seen[BGP_ATTRIBUTE_AS4_AGGREGATOR] && was_aggregated_by_old_speaker(bytes))
        attributes->as_path.as4_segments = (struct bgp_bytes){0};
}

static void write_pmsi(struct writer *writer, const struct pmsi_tunnel *pmsi)
{
    write_u8(writer, pmsi->flags);
    write_u8(writer, pmsi->type);
    bgp_label_field_write(writer, pmsi->label_field);
    if (pmsi->endpoint.family)
        write_bytes(writer, pmsi->endpoint.bytes, ip_size(&pmsi->endpoint));
    else
        bgp_put(writer, pmsi->identifier);
}

/* Writes nothing for a member that is not set. */
static void write_value(struct writer *writer, uint8_t type,
                        const struct bgp_attributes *attributes, bool two_octet_as)
{
    switch (type) {
    case BGP_ATTRIBUTE_ORIGIN:
        write_u8(writer, attributes->origin);
        break;
    case BGP_ATTRIBUTE_AS_PATH:
        as_path_write(writer, &attributes->as_path, two_octet_as);
        break;
    case BGP_ATTRIBUTE_AS4_PATH:
        if (two_octet_as)
            as4_path_write(writer, &attributes->as_path);
        break;
    case BGP_ATTRIBUTE_MED:
        if (attributes->has_med)
            write_u32(writer, attributes->med);
        break;
    case BGP_ATTRIBUTE_LOCAL_PREF:
        if (attributes->has_local_pref)
            write_u32(writer, attributes->local_pref);
        break;
    case BGP_ATTRIBUTE_ORIGINATOR_ID:
        if (attributes->originator_id.family)
            write_bytes(writer, attributes->originator_id.bytes, 4);
        break;
    case BGP_ATTRIBUTE_CLUSTER_LIST:
        if (attributes->prepend_cluster.family)
            write_bytes(writer, attributes->prepend_cluster.bytes, 4);
        bgp_put(writer, attributes->cluster_list);
        break;
    case BGP_ATTRIBUTE_EXTENDED_COMMUNITIES:
        bgp_put(writer, (struct bgp_bytes){(const uint8_t *)attributes->communities.items,
                                           attributes->communities.count * 8});
        break;
    case BGP_ATTRIBUTE_PMSI:
        if (attributes->has_pmsi)
            write_pmsi(writer, &attributes->pmsi);
        break;
    case BGP_ATTRIBUTE_BFD:
        if (attributes->has_bfd)
            bfd_attribute_write(writer, &attributes->bfd);
        break;
    case BGP_ATTRIBUTE_TUNNEL_ENCAPSULATION:
        bgp_put(writer, attributes->tunnel_encapsulation);
        break;
    case BGP_ATTRIBUTE_PREFIX_SID:
        bgp_put(writer, attributes->prefix_sid);
        break;
    default:
        break;
    }
}

static void write_member(struct writer *writer, uint8_t type,
                         const struct bgp_attributes *attributes, bool two_octet_as)
{
    if (!known[type].flags || writer->overflow)
        return;
    /* The value goes first, behind the place of its header, because it may turn out empty. */
    size_t start = writer->size;
    struct writer value = *writer;
    value.size = min_size(start + 3, writer->capacity);
    size_t value_start = value.size;
    write_value(&value, type, attributes, two_octet_as);
    if (value.size == value_start && !value.overflow && type != BGP_ATTRIBUTE_AS_PATH)
        return;
    begin(writer, known[type].flags, type);
    writer->size = value.size;
    writer->overflow |= value.overflow;
    finish(writer, start);
}

static void mark_types(struct bgp_bytes attributes, bool present[TYPES])
{
    struct bgp_attribute attribute;
    for (struct cursor cursor = bgp_cursor(attributes); bgp_attribute_next(&cursor, &attribute);)
        present[attribute.type] = true;
}

static void copy_all_of(struct writer *writer, struct bgp_bytes attributes, unsigned type)
{
    struct bgp_attribute attribute;
    for (struct cursor cursor = bgp_cursor(attributes); bgp_attribute_next(&cursor, &attribute);)
        if (attribute.type == type)
            bgp_put(writer, attribute.whole);
}

void bgp_attributes_write(struct writer *writer, const struct bgp_attributes *attributes,
                          bool two_octet_as)
{
    bool extra[TYPES] = {false};
    mark_types(attributes->extra, extra);
    for (unsigned type = 0; type < TYPES; type++) {
        if (extra[type])
            copy_all_of(writer, attributes->extra, type);
        else
            write_member(writer, (uint8_t)type, attributes, two_octet_as);
    }
}

static bool describes_the_path(unsigned type)
{
    return type == BGP_ATTRIBUTE_ORIGIN || type == BGP_ATTRIBUTE_AS_PATH ||
           type == BGP_ATTRIBUTE_AS4_PATH || type == BGP_ATTRIBUTE_MED ||
           type == BGP_ATTRIBUTE_LOCAL_PREF || type == BGP_ATTRIBUTE_ORIGINATOR_ID ||
           type == BGP_ATTRIBUTE_CLUSTER_LIST;
}

static void pass_on_one(struct writer *writer, const struct bgp_attribute *attribute,
                        bool width_changes)
{
    uint8_t type = attribute->type;
    /* Aggregators only inform, and in the wrong width they would be malformed. */
    bool stale =
        width_changes && (type == BGP_ATTRIBUTE_AGGREGATOR || type == BGP_ATTRIBUTE_AS4_AGGREGATOR);
    if (stale || type == BGP_ATTRIBUTE_MP_REACH || type == BGP_ATTRIBUTE_MP_UNREACH)
        return;
    if (known[type].flags)
        bgp_put(writer, attribute->whole);
    else if (attribute->flags & BGP_FLAG_TRANSITIVE)
        bgp_attribute_write(writer, attribute->flags | BGP_FLAG_PARTIAL, type, attribute->value);
}

void bgp_attributes_pass_on(struct writer *writer, const struct bgp_attributes *attributes,
                            bool two_octet_as)
{
    bool extra[TYPES] = {false}, present[TYPES] = {false};
    mark_types(attributes->extra, extra);
    mark_types(attributes->all, present);
    for (unsigned type = 0; type < TYPES; type++) {
        struct bgp_attribute attribute;
        if (extra[type])
            copy_all_of(writer, attributes->extra, type);
        else if (describes_the_path(type))
            write_member(writer, (uint8_t)type, attributes, two_octet_as);
        else if (present[type] && bgp_attribute_find(attributes->all, (uint8_t)type, &attribute))
            pass_on_one(writer, &attribute, two_octet_as != attributes->as_path.two_octet);
    }
}

bool bgp_cluster_list_contains(const struct bgp_attributes *attributes,
                               const struct ip_addr *cluster)
{
    for (size_t i = 0; i + 4 <= attributes->cluster_list.size; i += 4)
        if (memcmp(attributes->cluster_list.data + i, cluster->bytes, 4) == 0)
            return true;
    return false;
}
