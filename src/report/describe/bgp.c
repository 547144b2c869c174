/* TCP, and the BGP messages that lie whole in one segment. Streams are not put together. */
#include "report/describe/walk.h"
#include "wire/bgp_ope.h"
#include "wire/bgp_prefix_sid.h"
#include "wire/bgp_update.h"
#include "wire/tcp.h"

enum { MOST_MESSAGES = 4, MOST_ROUTES = 8, MOST_COMMUNITIES = 12, MOST_ATTRIBUTES = 24 };

static void describe_open(struct walk *walk, struct bgp_bytes body)
{
    struct bgp_open open;
    bool sound = bgp_open_read(body, &open);
    FIELD(walk, "Version", "%u", open.version);
    FIELD(walk, "AS", "%u", open.as);
    FIELD(walk, "Hold time", "%u s", open.hold_time_s);
    FIELD(walk, "Identifier", "%s", ip_text(&open.identifier).s);
    FIELD(walk, "Capabilities", "%s%s", bgp_capabilities_text(&open).s,
          sound ? "" : " (the lengths do not add up)");
    SUMMARY(walk, "BGP OPEN, AS %u, hold time %u s", open.as, open.hold_time_s);
}

static void describe_notification(struct walk *walk, struct bgp_bytes body)
{
    struct bgp_notification notification;
    bgp_notification_read(body, &notification);
    FIELD(walk, "Error", "%s", bgp_notification_text(&notification).s);
    SUMMARY(walk, "BGP NOTIFICATION: %.100s", bgp_notification_text(&notification).s);
}

static void list_sids(struct walk *walk, struct bgp_bytes prefix_sid, enum service_layer layer)
{
    struct srv6_service service;
    if (!prefix_sid_read(prefix_sid, layer, &service))
        return;
    for (size_t i = 0; i < service.count; i++)
        FIELD(walk, layer == SRV6_L2_SERVICE ? "L2 service SID" : "L3 service SID",
              "%s, behavior 0x%04x", ip_text(&service.sids[i].sid).s, service.sids[i].behavior);
}

static void list_attribute_values(struct walk *walk, const struct bgp_update *update)
{
    const struct bgp_attributes *attributes = &update->attributes;
    struct ip_addr originator;
    if (update->next_hop.family)
        FIELD(walk, "Next hop", "%s", ip_text(&update->next_hop).s);
    if (as_path_length(&attributes->as_path))
        FIELD(walk, "AS path", "%s", as_path_text(&attributes->as_path).s);
    if (attributes->has_local_pref)
        FIELD(walk, "Local preference", "%u", attributes->local_pref);
    if (attributes->originator_id.family)
        FIELD(walk, "Originator", "%s", ip_text(&attributes->originator_id).s);
    for (size_t i = 0; i < min_size(attributes->communities.count, MOST_COMMUNITIES); i++)
        FIELD(walk, "Community", "%s",
              community_text(&attributes->communities.items[i], update->labels_are_vnis,
                             walk->codepoints)
                  .s);
    if (attributes->has_pmsi)
        FIELD(walk, "PMSI tunnel", "type %u, label field 0x%06x", attributes->pmsi.type,
              attributes->pmsi.label_field);
    if (attributes->bfd.has_discriminator)
        FIELD(walk, "BFD Discriminator", "%u, mode %u, source %s", attributes->bfd.discriminator,
              attributes->bfd.mode,
              attributes->bfd.source.family ? ip_text(&attributes->bfd.source).s : "none");
    if (ope_read(attributes->tunnel_encapsulation, walk->codepoints, &originator))
        FIELD(walk, "OPE", "%s", ip_text(&originator).s);
    list_sids(walk, attributes->prefix_sid, SRV6_L2_SERVICE);
    list_sids(walk, attributes->prefix_sid, SRV6_L3_SERVICE);
}

static void list_attributes(struct walk *walk, struct bgp_bytes all)
{
    struct cursor cursor = bgp_cursor(all);
    struct bgp_attribute attribute;
    for (size_t i = 0; i < MOST_ATTRIBUTES && bgp_attribute_next(&cursor, &attribute); i++)
        FIELD(walk, bgp_attribute_name(attribute.type).s, "flags 0x%02x, length %zu",
              attribute.flags, attribute.value.size);
}

/* One frame does not tell what the OPENs agreed, so the dialect is today's usual one. */
static void describe_update(struct walk *walk, struct bgp_bytes body)
{
    struct bgp_update update;
    bgp_update_read(body, &(struct bgp_dialect){0}, &update);
    SUMMARY(walk, "BGP UPDATE%s", update.end_of_rib ? ", End-of-RIB" : "");
    if (update.end_of_rib)
        FIELD(walk, "End-of-RIB", "%s", afi_safi_text(update.end_of_rib_family).s);
    size_t count = 0;
    for (struct bgp_route_walk routes = {0}; bgp_update_next_route(&update, &routes); count++) {
        if (count == 0)
            SUMMARY(walk, "BGP %s %.100s", routes.withdrawn ? "withdraws" : "announces",
                    bgp_route_text(&routes.route).s);
        if (count < MOST_ROUTES)
            FIELD(walk, routes.withdrawn ? "Withdrawn" : "Announced", "%s %s",
                  bgp_route_text(&routes.route).s,
                  routes.withdrawn
                      ? ""
                      : bgp_route_labels_text(&routes.route, update.labels_are_vnis).s);
    }
    if (count > MOST_ROUTES)
        FIELD(walk, "More routes", "%zu", count - MOST_ROUTES);
    list_attribute_values(walk, &update);
    list_attributes(walk, update.attributes.all);
}

static void describe_message(struct walk *walk, const struct bgp_message *message)
{
    walk_layer(walk, text_format("BGP %s", bgp_type_name(message->type)).s);
    FIELD(walk, "Length", "%u", message->length);
    SUMMARY(walk, "BGP %s", bgp_type_name(message->type));
    if (message->type == BGP_OPEN)
        describe_open(walk, message->body);
    else if (message->type == BGP_UPDATE)
        describe_update(walk, message->body);
    else if (message->type == BGP_NOTIFICATION)
        describe_notification(walk, message->body);
}

/* Returns how many there are. The summary is that of the first which is no KEEPALIVE. */
static size_t describe_messages(struct walk *walk, struct bgp_bytes rest)
{
    struct frame_facts *facts = walk->facts;
    struct text summary = {""};
    struct bgp_message message;
    size_t count = 0;
    for (; bgp_message_read(rest, BGP_MAX_EXTENDED_MESSAGE, &message) == BGP_FRAME_WHOLE; count++) {
        if (walk->words && count < MOST_MESSAGES) {
            describe_message(walk, &message);
            summary = facts->notable ? summary : walk->words->summary;
        }
        facts->notable |= message.type != BGP_KEEPALIVE;
        facts->periodic = !facts->notable;
        facts->health = message.type == BGP_OPEN           ? HEALTH_BETWEEN
                        : message.type == BGP_NOTIFICATION ? HEALTH_DOWN
                                                           : HEALTH_UP;
        rest = (struct bgp_bytes){rest.data + message.length, rest.size - message.length};
    }
    if (count)
        SUMMARY(walk, "%.110s%.16s", summary.s,
                count > 1 ? text_format(" (+%zu)", count - 1).s : "");
    if (count > MOST_MESSAGES || (count && rest.size)) {
        walk_layer(walk, "Not shown");
        FIELD(walk, "Whole messages", "%zu", count - min_size(count, MOST_MESSAGES));
        FIELD(walk, "Other bytes", "%zu", rest.size);
    }
    return count;
}

/* A wrong header, or a piece of a message that spans segments. */
static void describe_stray_bytes(struct walk *walk, struct bgp_bytes bytes)
{
    struct text start = {""};
    for (size_t i = 0; i < min_size(bytes.size, BGP_HEADER_SIZE); i++)
        text_append(start.s, sizeof start.s, "%s%02x", i ? " " : "", bytes.data[i]);
    walk_layer(walk, "BGP");
    FIELD(walk, "First bytes", "%s", start.s);
    SUMMARY(walk, "BGP, %zu bytes that begin with no whole, valid message", bytes.size);
}

static struct text flags_text(uint8_t flags)
{
    static const char *const names[] = {"FIN", "SYN", "RST", "PSH", "ACK"};
    struct text text = {""};
    for (size_t i = 0; i < COUNT_OF(names); i++)
        if (flags >> i & 1)
            text_append(text.s, sizeof text.s, "%s%s", *text.s ? " " : "", names[i]);
    return text;
}

void describe_tcp(struct walk *walk)
{
    struct tcp_header tcp;
    bool whole = tcp_read(&walk->cursor, &tcp);
    if (!walk_layer(walk, "TCP") || !whole)
        return;
    size_t size = cursor_left(&walk->cursor);
    FIELD(walk, "Source port", "%u", tcp.src_port);
    FIELD(walk, "Destination port", "%u", tcp.dst_port);
    FIELD(walk, "Sequence", "%u", tcp.sequence);
    FIELD(walk, "Acknowledgment", "%u", tcp.acknowledgment);
    FIELD(walk, "Flags", "%s", flags_text(tcp.flags).s);
    FIELD(walk, "Window", "%u", tcp.window);
    FIELD(walk, "Payload", "%zu bytes", size);
    SUMMARY(walk, "TCP %.20s, port %u to %u, %zu bytes", flags_text(tcp.flags).s, tcp.src_port,
            tcp.dst_port, size);
    struct bgp_bytes payload =
        bgp_take(&walk->cursor, min_size(size, walk->cursor.captured - walk->cursor.offset));
    bool has_messages = describe_messages(walk, payload);
    if (!has_messages && tcp.src_port != BGP_PORT && tcp.dst_port != BGP_PORT)
        return;
    if (!has_messages && payload.size && walk->words)
        describe_stray_bytes(walk, payload);
    struct frame_facts *facts = walk->facts;
    facts->topic = TOPIC_BGP;
    facts->stream = mix_bits(walk_direction_hash(walk) + BGP_PORT);
    facts->connection =
        ip_hash(&facts->from.ip, tcp.src_port) + ip_hash(&facts->to.ip, tcp.dst_port);
    if (tcp.flags & (TCP_FLAG_FIN | TCP_FLAG_RST))
        facts->health = HEALTH_DOWN;
    facts->idle = size == 0 && tcp.flags == TCP_FLAG_ACK;
    STREAM_NAME(walk, "BGP to %.46s", party_text(&facts->to).s);
}
