/* Reading an UPDATE. */
#include "wire/bgp_update.h"

enum { RD_SIZE = 8, TYPES = 256 };

const char *bgp_outcome_name(enum bgp_outcome outcome)
{
    static const char *const names[] = {"accept", "discard", "withdraw", "reset"};
    return names[outcome];
}

/* The strongest flaw stays first (RFC 7606 section 3 (h)). */
static void add_flaw(struct bgp_update *update, struct bgp_flaw flaw)
{
    if (flaw.outcome > update->outcome && update->flaw_count) {
        struct bgp_flaw weaker = update->flaws[0];
        update->flaws[0] = flaw;
        flaw = weaker;
    }
    if (update->flaw_count < BGP_MOST_FLAWS)
        update->flaws[update->flaw_count++] = flaw;
    update->outcome = update->flaws[0].outcome;
}

static void add_length_flaw(struct bgp_update *update, enum bgp_outcome outcome, const char *reason)
{
    add_flaw(update, (struct bgp_flaw){
                         outcome,
                         BGP_FLAW_LENGTHS,
                         0,
                         text_format("%s", reason),
                         {.code = BGP_UPDATE_ERROR, .subcode = BGP_MALFORMED_ATTRIBUTE_LIST}});
}

/* The attribute is NULL for the message's own fields. */
static void add_route_flaw(struct bgp_update *update, const struct bgp_attribute *attribute,
                           struct text reason)
{
    struct bgp_flaw flaw = {BGP_RESET,
                            BGP_FLAW_ROUTES,
                            0,
                            reason,
                            {.code = BGP_UPDATE_ERROR, .subcode = BGP_INVALID_NETWORK_FIELD}};
    if (attribute) { /* RFC 4760 section 7 */
        flaw.attribute = attribute->type;
        flaw.reason = text_format("%s: %s", bgp_attribute_name(attribute->type).s, reason.s);
        flaw.notification.subcode = BGP_OPTIONAL_ATTRIBUTE_ERROR;
        flaw.notification.data = attribute->whole;
    }
    add_flaw(update, flaw);
}

static bool has_path_ids(const struct bgp_update *update, const struct bgp_route_list *list)
{
    return update->dialect.add_path & BGP_FAMILY_BIT(list->family);
}

/* RFC 7606 section 5.3 */
static void check_routes(struct bgp_update *update, const struct bgp_route_list *list,
                         const struct bgp_attribute *attribute)
{
    struct cursor cursor = bgp_cursor(list->bytes);
    struct bgp_route route;
    while (bgp_route_read(&cursor, list->family, has_path_ids(update, list), &route)) {
        if (!route.malformed)
            continue;
        add_route_flaw(
            update, attribute,
            route.family == BGP_EVPN
                ? text_format("the fields of a type %u route do not suit its length of %zu",
                              route.type, route.opaque.size)
                : text_format("a prefix length does not suit %s", bgp_route_kind(&route)));
        return;
    }
    if (!cursor_ok(&cursor))
        add_route_flaw(update, attribute, text_format("the last route runs past the end"));
}

/* A VPN's next hop has an RD in front; an IPv6 one may have a link-local address behind. */
static struct ip_addr next_hop_of(struct bgp_bytes field, enum bgp_family family)
{
    struct cursor cursor = bgp_cursor(field);
    size_t rd = family == BGP_VPNV4 || family == BGP_VPNV6 ? RD_SIZE : 0;
    cursor_take(&cursor, rd);
    size_t size = field.size == 2 * (rd + 16) ? 16 : cursor_left(&cursor);
    /* IPv4 routes may have either kind (RFC 8950), but IPv6 routes only their own. */
    bool suits = size == 16 || (family != BGP_IPV6 && family != BGP_VPNV6);
    return bgp_address_read(&cursor, suits ? size : 0);
}

static void read_multiprotocol(struct bgp_update *update, const struct bgp_attribute *attribute)
{
    bool reaches = attribute->type == BGP_ATTRIBUTE_MP_REACH;
    struct bgp_route_list *list = reaches ? &update->reach : &update->unreach;
    struct cursor cursor = bgp_cursor(attribute->value);
    struct bgp_bytes next_hop = {0};
    list->present = true;
    list->code.afi = read_u16(&cursor);
    list->code.safi = read_u8(&cursor);
    list->family = bgp_family_of(list->code);
    if (reaches) {
        next_hop = bgp_take(&cursor, read_u8(&cursor));
        update->next_hop = next_hop_of(next_hop, list->family);
        read_u8(&cursor);
    }
    list->bytes = bgp_take(&cursor, cursor_left(&cursor));
    if (!cursor_ok(&cursor))
        add_route_flaw(update, attribute, text_format("too short for its fixed fields"));
    else if (reaches && !update->next_hop.family && list->family != BGP_OTHER_FAMILY)
        add_route_flaw(update, attribute,
                       text_format("a next hop of %zu octets does not suit %s", next_hop.size,
                                   afi_safi_text(list->code).s));
    else
        check_routes(update, list, attribute);
}

static bool is_multiprotocol(uint8_t type)
{
    return type == BGP_ATTRIBUTE_MP_REACH || type == BGP_ATTRIBUTE_MP_UNREACH;
}

static bool is_discarded(const struct bgp_update *update, uint8_t type)
{
    return update->discarded[type / 8] >> type % 8 & 1;
}

/* RFC 7606 section 3 (g) */
static void add_repeat(struct bgp_update *update, uint8_t type)
{
    add_flaw(update, (struct bgp_flaw){
                         is_multiprotocol(type) ? BGP_RESET : BGP_DISCARD,
                         BGP_FLAW_REPEATED,
                         type,
                         text_format("%s: appears more than once", bgp_attribute_name(type).s),
                         {.code = BGP_UPDATE_ERROR, .subcode = BGP_MALFORMED_ATTRIBUTE_LIST}});
}

static void check_attribute(struct bgp_update *update, const struct bgp_attribute *attribute)
{
    uint8_t type = attribute->type;
    struct bgp_flaw flaw;
    /* RFC 4760 section 3: without routes of the message's own, NEXT_HOP is ignored. */
    bool ignored = type == BGP_ATTRIBUTE_NEXT_HOP && !update->ipv4_announced.present;
    if (!ignored && !bgp_attribute_check(attribute, &update->dialect, &flaw)) {
        add_flaw(update, flaw);
        ignored = flaw.outcome == BGP_DISCARD;
    }
    update->discarded[type / 8] |= (uint8_t)(ignored << type % 8);
    if (is_multiprotocol(type))
        read_multiprotocol(update, attribute);
}

/* RFC 7606 section 3 (d) */
static void check_mandatory(struct bgp_update *update, const bool seen[TYPES])
{
    static const uint8_t types[] = {BGP_ATTRIBUTE_ORIGIN, BGP_ATTRIBUTE_AS_PATH,
                                    BGP_ATTRIBUTE_NEXT_HOP};
    size_t needed = update->ipv4_announced.present ? 3 : update->reach.bytes.size ? 2 : 0;
    for (size_t i = 0; i < needed; i++)
        if (!seen[types[i]])
            add_flaw(update,
                     (struct bgp_flaw){BGP_WITHDRAW,
                                       BGP_FLAW_MISSING,
                                       types[i],
                                       text_format("%s: missing", bgp_attribute_name(types[i]).s),
                                       {BGP_UPDATE_ERROR, BGP_MISSING_WELL_KNOWN, {&types[i], 1}}});
}

/* Returns how many attributes there are. */
static size_t check_attributes(struct bgp_update *update, struct bgp_bytes attributes)
{
    bool seen[TYPES] = {false};
    size_t count = 0;
    struct cursor cursor = bgp_cursor(attributes);
    struct bgp_attribute attribute = {0};
    for (; bgp_attribute_next(&cursor, &attribute); count++) {
        if (seen[attribute.type])
            add_repeat(update, attribute.type);
        else
            check_attribute(update, &attribute);
        seen[attribute.type] = true;
    }
    if (cursor_ok(&cursor))
        check_mandatory(update, seen);
    else /* RFC 7606 sections 4 and 3 (j) */
        add_length_flaw(update, is_multiprotocol(attribute.type) ? BGP_RESET : BGP_WITHDRAW,
                        "the last attribute runs past the Total Attribute Length");
    return count;
}

static void forget_discarded(struct bgp_update *update)
{
    struct bgp_attributes *attributes = &update->attributes;
    if (is_discarded(update, BGP_ATTRIBUTE_LOCAL_PREF))
        attributes->has_local_pref = false;
    if (is_discarded(update, BGP_ATTRIBUTE_ORIGINATOR_ID))
        attributes->originator_id = (struct ip_addr){0};
    if (is_discarded(update, BGP_ATTRIBUTE_CLUSTER_LIST))
        attributes->cluster_list = (struct bgp_bytes){0};
    if (is_discarded(update, BGP_ATTRIBUTE_AS4_PATH))
        attributes->as_path.as4_segments = (struct bgp_bytes){0};
    if (is_discarded(update, BGP_ATTRIBUTE_PREFIX_SID))
        attributes->prefix_sid = (struct bgp_bytes){0};
}

static struct bgp_route_list ipv4_list(struct bgp_bytes bytes)
{
    return (struct bgp_route_list){bytes.size != 0, bgp_family_code(BGP_IPV4), BGP_IPV4, bytes};
}

/* RFC 4724 section 2 */
static void find_end_of_rib(struct bgp_update *update, size_t attribute_count)
{
    bool has_routes = update->ipv4_withdrawn.present || update->ipv4_announced.present ||
                      update->unreach.bytes.size;
    update->end_of_rib =
        !has_routes && attribute_count == update->unreach.present && update->outcome == BGP_ACCEPT;
    if (update->end_of_rib)
        update->end_of_rib_family =
            attribute_count ? update->unreach.code : bgp_family_code(BGP_IPV4);
}

void bgp_update_read(struct bgp_bytes body, const struct bgp_dialect *dialect,
                     struct bgp_update *update)
{
    *update = (struct bgp_update){
        .dialect = *dialect, .reach.family = BGP_OTHER_FAMILY, .unreach.family = BGP_OTHER_FAMILY};
    struct cursor cursor = bgp_cursor(body);
    struct bgp_bytes withdrawn = bgp_take(&cursor, read_u16(&cursor));
    struct bgp_bytes attributes = bgp_take(&cursor, read_u16(&cursor));
    if (!cursor_ok(&cursor)) { /* RFC 7606 section 3 (b) */
        add_length_flaw(
            update, BGP_RESET,
            "the Withdrawn Routes Length or Total Attribute Length exceeds the message");
        return;
    }
    update->ipv4_withdrawn = ipv4_list(withdrawn);
    update->ipv4_announced = ipv4_list(bgp_take(&cursor, cursor_left(&cursor)));
    check_routes(update, &update->ipv4_withdrawn, NULL);
    check_routes(update, &update->ipv4_announced, NULL);
    find_end_of_rib(update, check_attributes(update, attributes));

    bgp_attributes_read(attributes, dialect->two_octet_as, &update->attributes);
    forget_discarded(update);
    update->labels_are_vnis = communities_mean_vni(update->attributes.communities);
    /* RFC 7606 section 5.2: with nothing to withdraw, the routes may have been missed. */
    if (update->outcome == BGP_WITHDRAW && !update->reach.bytes.size &&
        !update->ipv4_announced.present)
        update->outcome = update->flaws[0].outcome = BGP_RESET;
}

void bgp_update_keep_attributes(const struct bgp_update *update, struct writer *writer)
{
    bool seen[TYPES] = {false};
    struct bgp_attribute attribute;
    for (struct cursor cursor = bgp_cursor(update->attributes.all);
         bgp_attribute_next(&cursor, &attribute);) {
        uint8_t type = attribute.type;
        if (!seen[type] && !is_multiprotocol(type) && !is_discarded(update, type))
            bgp_put(writer, attribute.whole);
        seen[type] = true;
    }
}

bool bgp_update_next_route(const struct bgp_update *update, struct bgp_route_walk *walk)
{
    const struct bgp_route_list *lists[] = {&update->ipv4_withdrawn, &update->unreach,
                                            &update->reach, &update->ipv4_announced};
    for (; walk->list < COUNT_OF(lists); walk->list++, walk->offset = 0) {
        const struct bgp_route_list *list = lists[walk->list];
        struct cursor cursor = bgp_cursor(list->bytes);
        cursor.offset = walk->offset;
        if (bgp_route_read(&cursor, list->family, has_path_ids(update, list), &walk->route)) {
            walk->offset = cursor.offset;
            walk->withdrawn = walk->list < 2;
            return true;
        }
    }
    return false;
}
