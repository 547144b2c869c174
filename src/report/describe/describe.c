/* The links, tunnels and transports, and the table that says what each may carry. */
#include <stdarg.h>

#include "report/describe/walk.h"
#include "wire/envelope.h"
#include "wire/lacp.h"
#include "wire/srv6.h"
#include "wire/tcp.h"

enum { MOST_LAYERS = 16 };
enum carrier { BY_ETHERTYPE, BY_IP_PROTOCOL, BY_UDP_PORT, BY_CHANNEL };

static walk_step describe_ethernet, describe_ip, describe_udp, describe_vxlan, describe_mpls,
    describe_routing_header;

static const struct {
    enum carrier carrier;
    unsigned number;
    walk_step *step;
} protocols[] = {
    {BY_ETHERTYPE, ETHERNET_IPV4, describe_ip},
    {BY_ETHERTYPE, ETHERNET_IPV6, describe_ip},
    {BY_ETHERTYPE, ETHERNET_ARP, describe_arp},
    {BY_ETHERTYPE, ETHERNET_MPLS, describe_mpls},
    {BY_ETHERTYPE, ETHERNET_MPLS_UPSTREAM, describe_mpls},
    {BY_ETHERTYPE, LACP_ETHERTYPE, describe_lacp},
    {BY_IP_PROTOCOL, PROTOCOL_IGMP, describe_igmp},
    {BY_IP_PROTOCOL, SRV6_CARRIES_IPV4, describe_ip},
    {BY_IP_PROTOCOL, PROTOCOL_TCP, describe_tcp},
    {BY_IP_PROTOCOL, PROTOCOL_UDP, describe_udp},
    {BY_IP_PROTOCOL, SRV6_CARRIES_IPV6, describe_ip},
    {BY_IP_PROTOCOL, PROTOCOL_ROUTING, describe_routing_header},
    {BY_IP_PROTOCOL, PROTOCOL_ICMPV6, describe_icmpv6},
    {BY_IP_PROTOCOL, SRV6_CARRIES_ETHERNET, describe_ethernet},
    {BY_UDP_PORT, BFD_SINGLE_HOP_PORT, describe_bfd},
    {BY_UDP_PORT, BFD_MULTIHOP_PORT, describe_bfd},
    {BY_UDP_PORT, BFD_MICRO_PORT, describe_bfd},
    {BY_UDP_PORT, BFD_SEAMLESS_PORT, describe_bfd},
    {BY_UDP_PORT, VXLAN_PORT, describe_vxlan},
    {BY_UDP_PORT, VXLAN_LINUX_PORT, describe_vxlan},
    {BY_CHANNEL, ACH_BARE_BFD, describe_bfd},
    {BY_CHANNEL, ACH_MULTIPOINT_BFD, describe_bfd},
    {BY_CHANNEL, ACH_IPV4, describe_ip},
    {BY_CHANNEL, ACH_IPV6, describe_ip},
};

static walk_step *carried(enum carrier carrier, unsigned number)
{
    for (size_t i = 0; i < COUNT_OF(protocols); i++)
        if (protocols[i].carrier == carrier && protocols[i].number == number)
            return protocols[i].step;
    return NULL;
}

void walk_field(struct walk *walk, const char *name, const char *format, ...)
{
    char value[300];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(value, sizeof value, format, arguments);
    va_end(arguments);
    walk->words->on_field(walk->words->context, name, value);
}

bool walk_layer(struct walk *walk, const char *name)
{
    if (walk->words && walk->words->on_layer)
        walk->words->on_layer(walk->words->context, name);
    if (cursor_ok(&walk->cursor))
        return true;
    const char *cause = walk->cursor.cut ? "cut short by the capture" : "too short";
    FIELD(walk, "Not decoded", "%s", cause);
    SUMMARY(walk, "%s, %s", name, cause);
    return false;
}

struct text party_text(const struct party *party)
{
    if (party->ip.family)
        return ip_text(&party->ip);
    return mac_is_set(&party->mac) ? mac_text(&party->mac) : text_format("unnamed");
}

uint64_t party_hash(const struct party *party)
{
    uint64_t mac = 0;
    memcpy(&mac, &party->mac, sizeof party->mac);
    return party->ip.family ? ip_hash(&party->ip, 0) : mix_bits(mac);
}

uint64_t walk_direction_hash(const struct walk *walk)
{
    return mix_bits(mix_bits(party_hash(&walk->facts->from) + walk->interface) +
                    party_hash(&walk->facts->to));
}

static const char *checksum_remark(enum checksum_state state)
{
    return state == CHECKSUM_GOOD ? " (right)" : state == CHECKSUM_BAD ? " (wrong)" : "";
}

static void describe_link(struct walk *walk, const char *name)
{
    const struct ethernet_header *link = &walk->link;
    if (!walk_layer(walk, name))
        return;
    FIELD(walk, "Destination", "%s", mac_text(&link->dst).s);
    FIELD(walk, "Source", "%s", mac_text(&link->src).s);
    for (size_t i = 0; i < link->vlans.count; i++)
        FIELD(walk, "VLAN", "%u (priority %u)", link->vlans.tags[i].id,
              link->vlans.tags[i].priority);
    FIELD(walk, "Type", "0x%04x", link->type);
    SUMMARY(walk, "Ethernet type 0x%04x", link->type);
    walk->behind_link = walk->cursor;
    walk->next = carried(BY_ETHERTYPE, link->type);
}

static void describe_ethernet(struct walk *walk)
{
    ethernet_read(&walk->cursor, &walk->link);
    describe_link(walk, "Inner Ethernet");
}

static void follow_ip(struct walk *walk, uint8_t protocol)
{
    walk->next = carried(BY_IP_PROTOCOL, protocol);
    if (!walk->tunnel && (walk->next == describe_ip || walk->next == describe_ethernet))
        walk->tunnel = TUNNEL_SRV6;
}

static void describe_ip(struct walk *walk)
{
    struct ip_header *ip = &walk->ip;
    bool six = peek_u8(&walk->cursor) >> 4 == IPV6;
    bool inner = walk->tunnel != TUNNEL_NONE;
    walk->at_ip = walk->cursor;
    bool known = ip_read(&walk->cursor, six ? IPV6 : IPV4, ip);
    if (!walk_layer(walk, six ? (inner ? "Inner IPv6" : "IPv6") : (inner ? "Inner IPv4" : "IPv4")))
        return;
    FIELD(walk, "Version", "%u", ip->version);
    if (!known)
        return;
    FIELD(walk, "Source", "%s", ip_text(&ip->src).s);
    FIELD(walk, "Destination", "%s", ip_text(&ip->dst).s);
    FIELD(walk, six ? "Hop limit" : "TTL", "%u", ip->ttl);
    FIELD(walk, "DSCP", "%u", ip->dscp);
    FIELD(walk, "Length", "%u%s", ip->length, ip->length_wrong ? " (does not fit)" : "");
    FIELD(walk, "Protocol", "%u", ip->protocol);
    if (six)
        FIELD(walk, "Flow label", "0x%05x", ip->flow_label);
    else
        FIELD(walk, "Checksum", "0x%04x%s", ip->checksum, checksum_remark(ip->checksum_state));
    SUMMARY(walk, "IP protocol %u%s", ip->protocol, ip_is_fragment(ip) ? ", a fragment" : "");
    if (!walk->facts->from.ip.family) {
        walk->facts->from.ip = ip->src;
        /* Behind labels, a loopback address stands for whoever is at the end of the path. */
        if (!ip_is_loopback(&ip->dst) || ip_is_loopback(&ip->src))
            walk->facts->to.ip = ip->dst;
    }
    if (!ip_is_fragment(ip))
        follow_ip(walk, ip->protocol);
}

static void describe_routing_header(struct walk *walk)
{
    struct srv6_header srv6;
    walk->cursor = walk->at_ip;
    bool whole = srv6_read(&walk->cursor, &srv6);
    if (!walk_layer(walk, "Routing header") || !whole || !srv6.has_srh)
        return;
    FIELD(walk, "Next header", "%u", srv6.upper_layer);
    FIELD(walk, "Segments left", "%u", srv6.srh.segments_left);
    FIELD(walk, "Last entry", "%u", srv6.srh.last_entry);
    for (size_t i = 0; i < srv6.srh.segment_count; i++)
        FIELD(walk, text_format("Segment %zu", i).s, "%s", ip_text(&srv6.srh.segments[i]).s);
    if (srv6.upper_layer != PROTOCOL_ROUTING)
        follow_ip(walk, srv6.upper_layer);
}

static void describe_udp(struct walk *walk)
{
    struct udp_header udp;
    udp_read(&walk->cursor, &walk->ip, &udp);
    if (!walk_layer(walk, walk->tunnel ? "Inner UDP" : "UDP"))
        return;
    FIELD(walk, "Source port", "%u", udp.src_port);
    FIELD(walk, "Destination port", "%u", udp.dst_port);
    FIELD(walk, "Length", "%u%s", udp.length, udp.length_wrong ? " (does not fit)" : "");
    FIELD(walk, "Checksum", "0x%04x%s", udp.checksum, checksum_remark(udp.checksum_state));
    SUMMARY(walk, "UDP from port %u to %u", udp.src_port, udp.dst_port);
    walk->next = carried(BY_UDP_PORT, udp.dst_port);
    if (!walk->next)
        walk->next =
            udp.dst_port == walk->codepoints->vxlan_port ? describe_vxlan : describe_test_payload;
}

static void describe_vxlan(struct walk *walk)
{
    struct vxlan_header vxlan;
    vxlan_read(&walk->cursor, &vxlan);
    if (!walk_layer(walk, "VXLAN"))
        return;
    FIELD(walk, "Flags", "0x%02x", vxlan.flags);
    FIELD(walk, "VNI", "%u", vxlan.vni);
    FIELD(walk, "Reserved", "0x%06x, 0x%02x", vxlan.reserved, vxlan.last_reserved);
    if (!walk->tunnel) {
        walk->tunnel = TUNNEL_VXLAN;
        walk->service = vxlan.vni;
    }
    walk->next = describe_ethernet;
}

static void describe_channel(struct walk *walk)
{
    struct ach_header ach;
    ach_read(&walk->cursor, &ach);
    if (!walk_layer(walk, "ACH"))
        return;
    FIELD(walk, "First nibble", "%u", ach.nibble);
    FIELD(walk, "Version", "%u", ach.version);
    FIELD(walk, "Reserved", "0x%02x", ach.reserved);
    FIELD(walk, "Channel type", "0x%04x", ach.type);
    walk->bare_multipoint = ach.type == ACH_MULTIPOINT_BFD;
    walk->next = carried(BY_CHANNEL, ach.type);
    if (!walk->next || ach.type == walk->codepoints->ach_type)
        walk->next = describe_ethernet;
}

static void describe_control_word(struct walk *walk)
{
    uint32_t word = read_u32(&walk->cursor);
    if (!walk_layer(walk, "Control word"))
        return;
    FIELD(walk, "Value", "0x%08x", word);
    walk->next = describe_ethernet;
}

static bool looks_like_ethernet(struct cursor cursor, size_t skipped)
{
    struct ethernet_header link = {0};
    cursor_take(&cursor, skipped);
    ethernet_read(&cursor, &link);
    return carried(BY_ETHERTYPE, link.type);
}

static bool looks_like_ip(struct cursor cursor)
{
    struct ip_header ip;
    return ip_read(&cursor, peek_u8(&cursor) >> 4 == IPV6 ? IPV6 : IPV4, &ip) && !ip.length_wrong;
}

/* Without a GAL, nothing says what follows the labels, so it is told by its look. */
static walk_step *guess_behind_labels(struct cursor cursor)
{
    unsigned nibble = peek_u8(&cursor) >> 4U;
    if (looks_like_ip(cursor))
        return describe_ip;
    if (looks_like_ethernet(cursor, 0))
        return describe_ethernet;
    if (nibble == ACH_NIBBLE)
        return describe_channel;
    return nibble == 0 && looks_like_ethernet(cursor, 4) ? describe_control_word : NULL;
}

static void describe_mpls(struct walk *walk)
{
    struct mpls_stack labels = {0};
    bool has_bottom = mpls_read(&walk->cursor, &labels);
    if (!walk_layer(walk, "MPLS"))
        return;
    for (const struct mpls_entry *entry = labels.entries; entry < labels.entries + labels.count;
         entry++)
        FIELD(walk,
              entry->label == LABEL_GAL                 ? "GAL"
              : entry->label == LABEL_ENTROPY_INDICATOR ? "ELI"
                                                        : "Label",
              "%u (TC %u, S %u, TTL %u)", entry->label, entry->traffic_class, entry->bottom,
              entry->ttl);
    SUMMARY(walk, "MPLS %.100s", mpls_text(&labels).s);
    if (!has_bottom)
        return;
    if (!walk->tunnel) {
        walk->tunnel = TUNNEL_MPLS;
        walk->top_label = labels.entries[0].label;
        walk->service = mpls_label_at(&labels, mpls_find_roles(&labels).last);
    }
    bool after_gal = labels.entries[labels.count - 1].label == LABEL_GAL;
    walk->next = after_gal ? describe_channel : guess_behind_labels(walk->cursor);
}

void frame_describe(const struct captured_frame *frame, const struct codepoints *codepoints,
                    struct frame_facts *facts, struct frame_words *words)
{
    struct walk walk = {
        .cursor = cursor_over(frame->frame.data, frame->frame.size, frame->frame.wire_size),
        .codepoints = codepoints,
        .facts = facts,
        .words = words,
        .interface = frame->interface,
    };
    *facts = (struct frame_facts){0};
    struct envelope envelope;
    SUMMARY(&walk, "link type %u", frame->link_type);
    if (!envelope_open(&walk.cursor, frame->link_type, &envelope) && cursor_ok(&walk.cursor))
        return;
    walk.link = envelope.link;
    facts->from.mac = envelope.link.src;
    facts->to.mac = envelope.link.dst;
    describe_link(&walk, !envelope.has_ethernet ? "Link"
                         : envelope.mirrored    ? "Mirrored Ethernet"
                                                : "Ethernet");
    for (int depth = 0; walk.next && depth < MOST_LAYERS; depth++) {
        walk_step *step = walk.next;
        walk.next = NULL;
        step(&walk);
    }
    if (facts->topic != TOPIC_BFD && !facts->bonds[0])
        facts->bonds[0] = party_hash(&facts->from) + party_hash(&facts->to);
}
