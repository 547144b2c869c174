/* The small protocols that end a frame. */
#include "base/duration.h"
#include "report/describe/walk.h"
#include "wire/lacp.h"
#include "wire/neighbor.h"
#include "wire/test_payload.h"

enum { MOST_GROUPS = 8 };

static struct text service_text(const struct walk *walk)
{
    if (walk->tunnel != TUNNEL_VXLAN && walk->tunnel != TUNNEL_MPLS)
        return (struct text){""};
    return text_format(" %s %u", walk->tunnel == TUNNEL_VXLAN ? "VNI" : "label", walk->service);
}

static void list_bfd_fields(struct walk *walk, const struct bfd_control *bfd)
{
    FIELD(walk, "Version", "%u", bfd->version);
    FIELD(walk, "Diagnostic", "%u (%s)", bfd->diag, bfd_diag_name(bfd->diag));
    FIELD(walk, "State", "%s", bfd_state_name(bfd->state));
    FIELD(walk, "Flags", "P=%d F=%d C=%d A=%d D=%d M=%d", bfd->poll, bfd->final, bfd->independent,
          bfd->authenticated, bfd->demand, bfd->multipoint);
    FIELD(walk, "Detect Mult", "%u", bfd->detect_mult);
    FIELD(walk, "Length", "%u", bfd->length);
    FIELD(walk, "My Discriminator", "%u", bfd->my_disc);
    FIELD(walk, "Your Discriminator", "%u", bfd->your_disc);
    FIELD(walk, "Desired Min TX", "%s", duration_text(from_us(bfd->desired_tx_us)).s);
    FIELD(walk, "Required Min RX", "%s", duration_text(from_us(bfd->required_rx_us)).s);
    FIELD(walk, "Required Min Echo RX", "%s", duration_text(from_us(bfd->required_echo_us)).s);
    if (!bfd->auth.present)
        return;
    FIELD(walk, "Auth Type", "%s", bfd_auth_name(bfd->auth.type).s);
    FIELD(walk, "Auth Len", "%u", bfd->auth.length);
    FIELD(walk, "Key ID", "%u", bfd->auth.key_id);
    /* Under a wrong type, these bytes could be the start of a password. */
    if (bfd->auth.sequenced && bfd->auth.type > BFD_AUTH_SIMPLE)
        FIELD(walk, "Sequence", "%u", bfd->auth.sequence);
    FIELD(walk, bfd->auth.sequenced ? "Digest" : "Password", "withheld");
}

/* RFC 9780 section 3.2: with no IP header, a TLV behind the packet names the head. */
static void find_head(struct walk *walk)
{
    const struct layer *ach = walk->layer;
    struct cursor cursor = ach->payload;
    if (ach->kind == LAYER_ACH && ach->carries == ACH_MULTIPOINT_BFD && layer_carries_bfd(ach) &&
        bfd_read_source_tlv(&cursor, &walk->facts->from.ip))
        FIELD(walk, "Source Address TLV", "%s", ip_text(&walk->facts->from.ip).s);
}

void describe_bfd(struct walk *walk)
{
    static const enum health healths[] = {HEALTH_OFF, HEALTH_DOWN, HEALTH_BETWEEN, HEALTH_UP};
    struct bfd_control bfd;
    struct cursor whole = walk->cursor;
    bfd_read(&whole, &bfd);
    cursor_take(&walk->cursor, BFD_HEADER_SIZE);
    if (!walk_layer(walk, "BFD"))
        return;
    list_bfd_fields(walk, &bfd);
    find_head(walk);
    struct frame_facts *facts = walk->facts;
    facts->topic = TOPIC_BFD;
    facts->health = healths[bfd.state];
    facts->periodic = !bfd.final;
    facts->bonds[0] = bfd.my_disc;
    facts->bonds[1] = bfd.your_disc;
    facts->stream =
        mix_bits(walk_direction_hash(walk) + ((uint64_t)walk->service << 32 | bfd.my_disc));
    const char *name = bfd.multipoint ? "Multipoint BFD" : "BFD";
    SUMMARY(walk, "%s%.20s %s%.40s%s%s, my %u, your %u", name, service_text(walk).s,
            bfd_state_name(bfd.state),
            bfd.diag && bfd.state == BFD_DOWN ? text_format(" (%s)", bfd_diag_name(bfd.diag)).s
                                              : "",
            bfd.poll ? ", Poll" : "", bfd.final ? ", Final" : "", bfd.my_disc, bfd.your_disc);
    STREAM_NAME(walk, "%s%.20s, my %u", name, service_text(walk).s, bfd.my_disc);
}

static bool describe_neighbor(struct walk *walk, const char *name)
{
    struct neighbor_message message;
    struct cursor cursor = walk->behind_link;
    if (!neighbor_read(&cursor, walk->link, &message) || !walk_layer(walk, name))
        return false;
    FIELD(walk, "Kind", "%s", message.is_reply ? "reply" : "request");
    FIELD(walk, "Sender", "%s", ip_text(&message.sender).s);
    FIELD(walk, "Sender's MAC", "%s", mac_text(&message.sender_mac).s);
    FIELD(walk, "Target", "%s", ip_text(&message.target).s);
    if (message.is_reply)
        SUMMARY(walk, "%s: %.46s is at %.17s", name, ip_text(&message.sender).s,
                mac_text(&message.sender_mac).s);
    else
        SUMMARY(walk, "%s: who has %.46s?", name, ip_text(&message.target).s);
    if (!walk->tunnel) {
        walk->facts->from.ip = message.sender;
        walk->facts->to.ip = message.target;
    }
    return true;
}

void describe_arp(struct walk *walk)
{
    describe_neighbor(walk, "ARP");
}

static struct ip_addr read_group(struct walk *walk)
{
    struct ip_addr group = {.family = walk->ip->src.family};
    read_bytes(&walk->cursor, group.bytes, ip_size(&group));
    return group;
}

/* RFC 3376 section 4.2 and RFC 3810 section 5.2. Returns the first group. */
static struct ip_addr list_group_records(struct walk *walk, size_t count)
{
    struct ip_addr first = {0};
    for (size_t i = 0; i < min_size(count, MOST_GROUPS); i++) {
        uint8_t type = read_u8(&walk->cursor);
        size_t auxiliary = read_u8(&walk->cursor);
        size_t sources = read_u16(&walk->cursor);
        struct ip_addr group = read_group(walk);
        if (!cursor_take(&walk->cursor, sources * ip_size(&group) + 4 * auxiliary))
            break;
        FIELD(walk, "Record", "%s, type %u, %zu source%s", ip_text(&group).s, type, sources,
              plural(sources));
        first = i ? first : group;
    }
    return first;
}

static bool describe_membership(struct walk *walk, bool mld)
{
    static const struct {
        uint8_t igmp;
        uint8_t mld;
        bool has_records;
        const char *name;
    } kinds[] = {{0x11, 130, false, "query"},
                 {0x16, 131, false, "report"},
                 {0x17, 132, false, "leave"},
                 {0x22, 143, true, "report"}};
    const char *name = mld ? "MLD" : "IGMP";
    uint8_t type = peek_u8(&walk->cursor);
    for (size_t i = 0; i < COUNT_OF(kinds); i++) {
        if (type != (mld ? kinds[i].mld : kinds[i].igmp))
            continue;
        read_u32(&walk->cursor);
        size_t records = mld || kinds[i].has_records ? read_u32(&walk->cursor) & 0xffff : 0;
        struct ip_addr group = kinds[i].has_records ? (struct ip_addr){0} : read_group(walk);
        if (!walk_layer(walk, name))
            return true;
        FIELD(walk, "Type", "%u (%s)", type, kinds[i].name);
        if (kinds[i].has_records)
            group = list_group_records(walk, records);
        else
            FIELD(walk, "Group", "%s", ip_text(&group).s);
        SUMMARY(walk, "%s %s %.46s", name, kinds[i].name,
                ip_is_group(&group) ? ip_text(&group).s : "");
        return true;
    }
    return false;
}

void describe_igmp(struct walk *walk)
{
    describe_membership(walk, false);
}

void describe_icmpv6(struct walk *walk)
{
    if (describe_neighbor(walk, "ND") || describe_membership(walk, true))
        return;
    uint8_t type = read_u8(&walk->cursor);
    uint8_t code = read_u8(&walk->cursor);
    if (!walk_layer(walk, "ICMPv6"))
        return;
    FIELD(walk, "Type", "%u", type);
    FIELD(walk, "Code", "%u", code);
    SUMMARY(walk, "ICMPv6 type %u, code %u", type, code);
}

static void list_lacp_end(struct walk *walk, const char *name, const struct lacp_info *end)
{
    walk_layer(walk, name);
    FIELD(walk, "System", "%s", mac_text(&end->system).s);
    FIELD(walk, "System priority", "%u", end->system_priority);
    FIELD(walk, "Key", "%u", end->key);
    FIELD(walk, "Port", "%u", end->port);
    FIELD(walk, "Port priority", "%u", end->port_priority);
    FIELD(walk, "State", "0x%02x (%s)", end->state, lacp_state_text(end->state).s);
}

void describe_lacp(struct walk *walk)
{
    struct lacp_pdu pdu;
    if (peek_u8(&walk->cursor) != LACP_SUBTYPE)
        return;
    bool whole = lacp_read(&walk->cursor, &pdu);
    if (!walk_layer(walk, "LACP") || !whole)
        return;
    FIELD(walk, "Version", "%u", pdu.version);
    FIELD(walk, "Collector max delay", "%u", pdu.collector_max_delay);
    list_lacp_end(walk, "LACP actor", &pdu.actor);
    list_lacp_end(walk, "LACP partner", &pdu.partner);
    struct frame_facts *facts = walk->facts;
    facts->topic = TOPIC_LACP;
    facts->health = !(pdu.actor.state & LACP_IN_SYNC)     ? HEALTH_DOWN
                    : pdu.actor.state & LACP_DISTRIBUTING ? HEALTH_UP
                                                          : HEALTH_BETWEEN;
    facts->periodic = true;
    facts->stream = walk_direction_hash(walk);
    /* LACP never leaves its link. */
    facts->bonds[0] = mix_bits((uint64_t)LACP_ETHERTYPE << 32 | walk->interface);
    SUMMARY(walk, "LACP port %u: %.90s", pdu.actor.port, lacp_state_text(pdu.actor.state).s);
    STREAM_NAME(walk, "LACP port %u", pdu.actor.port);
}

static struct text path_text(const struct walk *walk)
{
    if (walk->tunnel == TUNNEL_NONE)
        return text_format("no tunnel, from %s", mac_text(&walk->facts->from.mac).s);
    if (walk->tunnel == TUNNEL_MPLS)
        return text_format("MPLS label %u", walk->top_label);
    const struct ip_addr *end = &walk->facts->to.ip;
    return text_format("%s to %s",
                       walk->tunnel == TUNNEL_VXLAN ? "VXLAN"
                       : end->family == IPV6        ? "SRv6"
                                                    : "IP",
                       ip_text(end).s);
}

void describe_test_payload(struct walk *walk)
{
    struct test_payload payload;
    if (!test_payload_read(&walk->cursor, &payload) || !walk_layer(walk, "Test payload"))
        return;
    FIELD(walk, "Flow", "%u", payload.flow);
    FIELD(walk, "Sequence", "%llu", (unsigned long long)payload.sequence);
    struct frame_facts *facts = walk->facts;
    uint64_t path = walk->tunnel == TUNNEL_MPLS ? walk->top_label
                    : walk->tunnel              ? party_hash(&facts->to)
                                   : party_hash(&(struct party){.mac = facts->from.mac});
    facts->topic = TOPIC_TRAFFIC;
    facts->flow = payload.flow;
    facts->sequence = payload.sequence;
    facts->stream = mix_bits(mix_bits(path + walk->tunnel) + walk->interface + 1);
    facts->bonds[0] = mix_bits((uint64_t)TEST_FLOW_PORT << 32 | payload.flow);
    SUMMARY(walk, "Flow %u, packet %llu, %.60s", payload.flow, (unsigned long long)payload.sequence,
            path_text(walk).s);
    STREAM_NAME(walk, "%s", path_text(walk).s);
}
