/* The links, tunnels and transports, and the table of the messages that they carry. */
#include <stdarg.h>

#include "report/describe/walk.h"
#include "wire/envelope.h"
#include "wire/lacp.h"

enum { MOST_DESCRIBED_LAYERS = 16 };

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
    const struct ethernet_header *link = walk->link;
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
}

static void describe_ethernet(struct walk *walk)
{
    walk->link = &walk->layer->ethernet;
    describe_link(walk, "Inner Ethernet");
}

static void describe_ip(struct walk *walk)
{
    const struct ip_header *ip = walk->ip = &walk->layer->ip;
    bool six = ip->version == IPV6;
    bool inner = walk->tunnel != TUNNEL_NONE;
    if (!walk_layer(walk, six ? (inner ? "Inner IPv6" : "IPv6") : (inner ? "Inner IPv4" : "IPv4")))
        return;
    FIELD(walk, "Version", "%u", ip->version);
    if (walk->layer->broken)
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
}

static void describe_srh(struct walk *walk)
{
    const struct srh *srh = &walk->layer->srh;
    if (!walk_layer(walk, "Routing header"))
        return;
    FIELD(walk, "Next header", "%u", walk->layer->carries);
    FIELD(walk, "Segments left", "%u", srh->segments_left);
    FIELD(walk, "Last entry", "%u", srh->last_entry);
    for (size_t i = 0; i < srh->segment_count; i++)
        FIELD(walk, text_format("Segment %zu", i).s, "%s", ip_text(&srh->segments[i]).s);
}

static void describe_other_routing_header(struct walk *walk)
{
    walk_layer(walk, "Routing header");
}

static void describe_udp(struct walk *walk)
{
    const struct udp_header *udp = &walk->layer->udp;
    if (!walk_layer(walk, walk->tunnel ? "Inner UDP" : "UDP"))
        return;
    FIELD(walk, "Source port", "%u", udp->src_port);
    FIELD(walk, "Destination port", "%u", udp->dst_port);
    FIELD(walk, "Length", "%u%s", udp->length, udp->length_wrong ? " (does not fit)" : "");
    FIELD(walk, "Checksum", "0x%04x%s", udp->checksum,
          checksum_remark(layer_udp_checksum(walk->layer, walk->ip)));
    SUMMARY(walk, "UDP from port %u to %u", udp->src_port, udp->dst_port);
}

static void describe_vxlan(struct walk *walk)
{
    const struct vxlan_header *vxlan = &walk->layer->vxlan;
    if (!walk_layer(walk, "VXLAN"))
        return;
    FIELD(walk, "Flags", "0x%02x", vxlan->flags);
    FIELD(walk, "VNI", "%u", vxlan->vni);
    FIELD(walk, "Reserved", "0x%06x, 0x%02x", vxlan->reserved, vxlan->last_reserved);
    if (!walk->tunnel) {
        walk->tunnel = TUNNEL_VXLAN;
        walk->service = vxlan->vni;
    }
}

static void describe_channel(struct walk *walk)
{
    const struct ach_header *ach = &walk->layer->ach;
    if (!walk_layer(walk, "ACH"))
        return;
    FIELD(walk, "First nibble", "%u", ach->nibble);
    FIELD(walk, "Version", "%u", ach->version);
    FIELD(walk, "Reserved", "0x%02x", ach->reserved);
    FIELD(walk, "Channel type", "0x%04x", ach->type);
}

static void describe_control_word(struct walk *walk)
{
    if (walk_layer(walk, "Control word"))
        FIELD(walk, "Value", "0x%08x", walk->layer->control_word);
}

static void describe_mpls(struct walk *walk)
{
    const struct mpls_stack *labels = &walk->layer->labels;
    if (!walk_layer(walk, "MPLS"))
        return;
    for (const struct mpls_entry *entry = labels->entries; entry < labels->entries + labels->count;
         entry++)
        FIELD(walk,
              entry->label == LABEL_GAL                 ? "GAL"
              : entry->label == LABEL_ENTROPY_INDICATOR ? "ELI"
                                                        : "Label",
              "%u (TC %u, S %u, TTL %u)", entry->label, entry->traffic_class, entry->bottom,
              entry->ttl);
    SUMMARY(walk, "MPLS %.100s", mpls_text(labels).s);
    if (!walk->tunnel && !walk->layer->broken) {
        walk->tunnel = TUNNEL_MPLS;
        walk->top_label = labels->entries[0].label;
        walk->service = mpls_label_at(labels, mpls_find_roles(labels).last);
    }
}

/* Describes what a header of this kind announces by this number, if it is a known message. */
static void describe_message(struct walk *walk, enum layer_kind carrier, uint16_t number)
{
    static const struct {
        enum layer_kind carrier; /* LAYER_IPV4 stands for any header that names an IP protocol */
        uint16_t number;
        walk_step *describe;
    } messages[] = {
        {LAYER_UDP, BFD_SINGLE_HOP_PORT, describe_bfd},
        {LAYER_UDP, BFD_MULTIHOP_PORT, describe_bfd},
        {LAYER_UDP, BFD_MICRO_PORT, describe_bfd},
        {LAYER_UDP, BFD_SEAMLESS_PORT, describe_bfd},
        {LAYER_ACH, ACH_BARE_BFD, describe_bfd},
        {LAYER_ACH, ACH_MULTIPOINT_BFD, describe_bfd},
        {LAYER_ETHERNET, ETHERNET_ARP, describe_arp},
        {LAYER_ETHERNET, LACP_ETHERTYPE, describe_lacp},
        {LAYER_IPV4, PROTOCOL_IGMP, describe_igmp},
        {LAYER_IPV4, PROTOCOL_TCP, describe_tcp},
        {LAYER_IPV4, PROTOCOL_ROUTING, describe_other_routing_header},
        {LAYER_IPV4, PROTOCOL_ICMPV6, describe_icmpv6},
    };
    if (carrier == LAYER_IPV6 || carrier == LAYER_SRH)
        carrier = LAYER_IPV4;
    for (size_t i = 0; i < COUNT_OF(messages); i++) {
        if (messages[i].carrier == carrier && messages[i].number == number) {
            messages[i].describe(walk);
            return;
        }
    }
    if (carrier == LAYER_UDP)
        describe_test_payload(walk);
}

/* Mirrors and transport tunnels are opened only where they are outermost, by the envelope. */
static void describe_layers(struct walk *walk, const struct layer *first)
{
    static walk_step *const steps[] = {
        [LAYER_ETHERNET] = describe_ethernet,
        [LAYER_MPLS] = describe_mpls,
        [LAYER_CONTROL_WORD] = describe_control_word,
        [LAYER_ACH] = describe_channel,
        [LAYER_IPV4] = describe_ip,
        [LAYER_IPV6] = describe_ip,
        [LAYER_SRH] = describe_srh,
        [LAYER_UDP] = describe_udp,
        [LAYER_VXLAN] = describe_vxlan,
    };
    enum layer_kind carrier = LAYER_ETHERNET;
    uint16_t number = walk->link->type;
    for (const struct layer *layer = first; layer < first + MOST_DESCRIBED_LAYERS; layer++) {
        enum layer_kind kind = layer_expected_kind(layer);
        if (kind == LAYER_END) {
            if (carrier != LAYER_IPV4 || !ip_is_fragment(walk->ip))
                describe_message(walk, carrier, number);
            return;
        }
        if (kind >= COUNT_OF(steps) || (kind == LAYER_MPLS && carrier != LAYER_ETHERNET))
            return;
        bool in_ip = carrier == LAYER_IPV4 || carrier == LAYER_IPV6 || carrier == LAYER_SRH;
        if (!walk->tunnel && in_ip && kind != LAYER_SRH && kind != LAYER_UDP)
            walk->tunnel = TUNNEL_SRV6;
        walk->layer = layer;
        walk->cursor = layer->payload;
        steps[kind](walk);
        if (layer->broken)
            return;
        carrier = kind;
        number = layer->carries;
    }
}

void frame_describe(const struct captured_frame *frame, const struct codepoints *codepoints,
                    struct frame_facts *facts, struct frame_words *words)
{
    struct envelope envelope;
    bool whole = envelope_open(
        &envelope, cursor_over(frame->frame.data, frame->frame.size, frame->frame.wire_size),
        frame->link_type, codepoints);
    struct walk walk = {
        .cursor = envelope.payload,
        .codepoints = codepoints,
        .facts = facts,
        .words = words,
        .interface = frame->interface,
        .link = &envelope.link,
    };
    *facts = (struct frame_facts){0};
    SUMMARY(&walk, "link type %u", frame->link_type);
    if (!whole && cursor_ok(&walk.cursor))
        return;
    facts->from.mac = envelope.link.src;
    facts->to.mac = envelope.link.dst;
    describe_link(&walk, !envelope.has_ethernet ? "Link"
                         : envelope.mirrored    ? "Mirrored Ethernet"
                                                : "Ethernet");
    if (whole)
        describe_layers(&walk, envelope.inner);
    if (facts->topic != TOPIC_BFD && !facts->bonds[0])
        facts->bonds[0] = party_hash(&facts->from) + party_hash(&facts->to);
}

static bool share_a_bond(const struct frame_facts *a, const struct frame_facts *b)
{
    for (size_t i = 0; i < COUNT_OF(a->bonds); i++)
        if (a->bonds[i] && (a->bonds[i] == b->bonds[0] || a->bonds[i] == b->bonds[1]))
            return true;
    return false;
}

/* Routers choose the same small discriminators, so a shared one does not prove one session. */
static bool may_share_a_party(const struct frame_facts *a, const struct frame_facts *b)
{
    return !a->to.ip.family || !b->to.ip.family || ip_equal(&a->from.ip, &b->from.ip) ||
           ip_equal(&a->from.ip, &b->to.ip) || ip_equal(&a->to.ip, &b->from.ip);
}

bool frames_are_related(const struct frame_facts *a, const struct frame_facts *b)
{
    return a->topic == b->topic && share_a_bond(a, b) &&
           (a->topic != TOPIC_BFD || may_share_a_party(a, b));
}

bool frame_lacks_peer(const struct frame_facts *facts)
{
    return facts->topic == TOPIC_BFD && !facts->bonds[1];
}

void frame_learn_peer(struct frame_facts *facts, const struct frame_facts *later)
{
    if (frame_lacks_peer(facts) && later->stream == facts->stream)
        facts->bonds[1] = later->bonds[1];
}
