/* Lawful choices in BGP, and in the BFD that follows it, other than the reference PE's own. */
#include "base/duration.h"
#include "base/memory.h"
#include "faults/bgp_seams.h"

/* Opening a session */

struct unchecked_open {
    size_t size;
    uint8_t body[BGP_MAX_MESSAGE];
};

static void check_open(void *context)
{
    struct bgp_neighbor *neighbor = context;
    const struct unchecked_open *open = neighbor->seam_state;
    timer_cancel(&neighbor->seam_timer);
    if (neighbor->status->state == BGP_OPEN_SENT)
        bgp_session_receive(
            neighbor->session, neighbor->status->link, BGP_FRAME_WHOLE,
            &(struct bgp_message){.type = BGP_OPEN, .body = {open->body, open->size}},
            neighbor->speaker->loop->now_ns);
}

/* The machine gets the OPEN a moment later, or with the message that follows it. */
ON_RECEIVE(confirm_before_checking)
{
    struct loop *loop = neighbor->speaker->loop;
    if (neighbor->seam_timer.link) {
        check_open(neighbor);
        return neighbor->status->state == BGP_OPEN_CONFIRM;
    }
    if (framing != BGP_FRAME_WHOLE || message->type != BGP_OPEN ||
        neighbor->status->state != BGP_OPEN_SENT)
        return true;
    uint8_t keepalive[BGP_HEADER_SIZE];
    struct writer writer = {.data = keepalive, .capacity = sizeof keepalive};
    bgp_keepalive_write(&writer);
    bgp_neighbor_send_raw(neighbor, bgp_written(&writer), NULL);
    if (!neighbor->seam_state)
        neighbor->seam_state = allocate(1, sizeof(struct unchecked_open));
    struct unchecked_open *open = neighbor->seam_state;
    open->size = message->body.size;
    memcpy(open->body, message->body.data, open->size);
    neighbor->seam_timer = (struct timer){.fire = check_open, .context = neighbor};
    timer_set(loop->timers, &neighbor->seam_timer, loop->now_ns + 20 * MILLISECOND);
    return false;
}

ON_SEND(confirm_once)
{
    return bytes[TYPE_OFFSET] != BGP_KEEPALIVE || bgp_neighbor_is_up(neighbor);
}

static bool damp_resets(const struct bgp_neighbor *neighbor)
{
    int64_t resets = (int64_t)neighbor->counters.flaps;
    int64_t idle_hold_ns = min_i64(2 * SECOND * resets, 40 * SECOND);
    return neighbor->speaker->loop->now_ns >= neighbor->fell_ns + idle_hold_ns;
}

static void offer_bare_minimum(struct bgp_open *open)
{
    open->four_octet_as = open->route_refresh = false;
    open->hold_time_s = 0;
}

/* None of these takes effect, since the tester offers none. */
static void offer_much(struct bgp_open *open)
{
    enum { GRACEFUL_RESTART = 64, PRIVATE_USE = 240 };
    static const uint8_t restart_time[] = {0, 120}, filler[250] = {0};
    open->extended_message = true;
    open->add_path_receive = open->add_path_send = open->families;
    open->others[open->other_count++] =
        (struct bgp_capability){GRACEFUL_RESTART, {restart_time, sizeof restart_time}};
    open->others[open->other_count++] =
        (struct bgp_capability){PRIVATE_USE, {filler, sizeof filler}};
}

/* The machine refuses a hold time of 1 s with the right subcode. */
ON_RECEIVE(refuse_short_hold_time)
{
    enum { LEAST_HOLD_TIME_S = 20 };
    uint8_t *hold_time = bytes + OPEN_HOLD_TIME_OFFSET;
    if (framing == BGP_FRAME_WHOLE && message->type == BGP_OPEN && !hold_time[0] &&
        hold_time[1] < LEAST_HOLD_TIME_S)
        hold_time[1] = 1;
    return true;
}

/* Sending UPDATEs */

static int64_t pace_updates(const struct bgp_neighbor *neighbor)
{
    const int64_t interval_ns = 5 * SECOND, burst_ns = 10 * MILLISECOND;
    int64_t now_ns = neighbor->speaker->loop->now_ns;
    for (const struct bgp_entry *entry = neighbor->unsent.at; entry; entry = entry->next)
        if (!entry->from && bgp_route_is(&entry->route, EVPN_SEGMENT))
            return now_ns;
    return now_ns % interval_ns < burst_ns ? now_ns : now_ns - now_ns % interval_ns + interval_ns;
}

static bool use_long_lengths(UNUSED const struct bgp_entry *entry, struct writer *attributes,
                             UNUSED struct ip_addr *next_hop)
{
    uint8_t bytes[BGP_MAX_MESSAGE];
    struct cursor cursor = bgp_cursor(
        (struct bgp_bytes){memcpy(bytes, attributes->data, attributes->size), attributes->size});
    attributes->size = 0;
    for (struct bgp_attribute attribute; bgp_attribute_next(&cursor, &attribute);)
        bgp_attribute_write(attributes, attribute.flags | BGP_FLAG_EXTENDED_LENGTH, attribute.type,
                            attribute.value);
    return true;
}

static bool reverse_communities(UNUSED const struct bgp_entry *entry, struct writer *attributes,
                                UNUSED struct ip_addr *next_hop)
{
    struct found_attribute list =
        fault_find_attribute(attributes, BGP_ATTRIBUTE_EXTENDED_COMMUNITIES);
    struct bgp_community *items = (struct bgp_community *)list.value;
    size_t count = list.size / sizeof *items;
    for (size_t i = 0; i < count / 2; i++)
        SWAP(items[i], items[count - 1 - i]);
    return true;
}

static void set_bottom_of_stack(const struct bgp_entry *entry, struct bgp_route *route)
{
    struct bgp_attributes attributes;
    bgp_path_read(entry->path, &attributes);
    if (route->family != BGP_EVPN || communities_mean_vni(attributes.communities) ||
        attributes.prefix_sid.size)
        return;
    route->label_field |= route->label_field != 0;
    route->label2_field |= route->has_label2;
}

static void add_experimental_tlv(struct writer *attributes)
{
    enum { EXPERIMENTAL_TLV = 250 };
    uint8_t bytes[BGP_MAX_MESSAGE];
    struct writer value = {.data = bytes, .capacity = sizeof bytes};
    struct found_attribute bfd = fault_find_attribute(attributes, BGP_ATTRIBUTE_BFD);
    if (bfd.size < BFD_ATTRIBUTE_FIXED_SIZE)
        return;
    write_bytes(&value, bfd.value, BFD_ATTRIBUTE_FIXED_SIZE);
    write_bytes(&value, (uint8_t[]){EXPERIMENTAL_TLV, 3, 1, 2, 3}, 5);
    write_bytes(&value, bfd.value + BFD_ATTRIBUTE_FIXED_SIZE, bfd.size - BFD_ATTRIBUTE_FIXED_SIZE);
    fault_replace_attribute(attributes, BGP_ATTRIBUTE_BFD, bgp_written(&value));
}

ON_EXPORT(send_further_tlv, false, add_experimental_tlv(attributes))

static bool leave_bfd_off_ad_routes(const struct bgp_entry *entry, struct writer *attributes,
                                    UNUSED struct ip_addr *next_hop)
{
    if (!entry->from && bgp_route_is(&entry->route, EVPN_AD))
        fault_strip_attribute(attributes, BGP_ATTRIBUTE_BFD);
    return true;
}

/* Reflecting */

ON_UPDATE(discard_prefix_routes)
{
    if (update->outcome < BGP_WITHDRAW && fault_announces(update, EVPN_PREFIX))
        update->outcome = BGP_WITHDRAW;
}

ON_UPDATE(withdraw_bare_imet)
{
    if (update->outcome < BGP_WITHDRAW && fault_announces(update, EVPN_IMET) &&
        !update->attributes.has_pmsi)
        update->outcome = BGP_WITHDRAW;
}

ON_EXPORT(reflect_first_service, true, fault_merge_service_tlvs(attributes, false))
ON_EXPORT(strip_bfd, true, fault_strip_attribute(attributes, BGP_ATTRIBUTE_BFD))

static const struct fault variants[] = {
    VARIANT("bgp-confirms-before-checking",
            "Answers any OPEN with a KEEPALIVE, and refuses a bad one only afterwards; RFC 4271 "
            "section 6.2 sets no time for that.",
            .bgp.on_receive = confirm_before_checking, .bgp.on_send = confirm_once),
    VARIANT("bgp-damps-resets",
            "Turns a neighbor away for longer after each reset, up to 40 s (RFC 4271 section "
            "8.1.1).",
            .bgp.on_connection = damp_resets),
    VARIANT("bgp-bare-open",
            "Offers two-octet ASes, no route refresh and a hold time of 0 (RFC 4271 section 4.2, "
            "RFC 6793 section 4.2).",
            .bgp.on_open = offer_bare_minimum),
    VARIANT("bgp-long-open",
            "Offers add-path, extended messages, graceful restart and a private capability, in an "
            "OPEN of the extended form (RFC 5492 section 3, RFC 9072 section 2).",
            .bgp.on_open = offer_much),
    VARIANT("bgp-least-hold-time", "Refuses a hold time of under 20 s (RFC 4271 section 6.2).",
            .bgp.on_receive = refuse_short_hold_time),
    VARIANT("bgp-paces-updates",
            "Sends UPDATEs only every 5 s, unless an ES route of its own waits (RFC 4271 section "
            "9.2.1.1).",
            .bgp.next_update_ns = pace_updates),
    VARIANT("bgp-long-lengths", "Gives every attribute a two-octet length (RFC 4271 section 4.3).",
            .bgp.on_export = use_long_lengths),
    VARIANT("bgp-reorders-communities",
            "Sends extended communities in the reverse order, since they are a set (RFC 4360 "
            "section 2).",
            .bgp.on_export = reverse_communities),
    VARIANT("bgp-sets-bottom-of-stack",
            "Sets the lowest bit of each MPLS label field in an EVPN route; only the top 20 bits "
            "are the label (RFC 7432 section 7.2).",
            .bgp.on_pack = set_bottom_of_stack),
    VARIANT("bgp-bfd-further-tlv",
            "Puts an experimental TLV ahead of the source address in attribute 38 (RFC 9026 "
            "section 3.1.6).",
            .bgp.on_export = send_further_tlv),
    VARIANT("bgp-bfd-on-mac-routes",
            "Gives its unicast discriminator on MAC/IP routes only, since one route is enough "
            "(EVPN BFD section 5).",
            .bgp.on_export = leave_bfd_off_ad_routes),
    VARIANT("bgp-no-prefix-routes",
            "Discards IP Prefix routes, as a type that it does not know (RFC 7606 section 5.4).",
            .bgp.on_update = discard_prefix_routes),
    VARIANT("bgp-strict-reflector",
            "Withdraws an IMET route without a PMSI Tunnel attribute, and takes a repeated Service "
            "TLV off (RFC 7432 section 11.2, RFC 8669 section 6).",
            .bgp.on_update = withdraw_bare_imet, .bgp.on_export = reflect_first_service),
    VARIANT_NEEDING("bgp-filters-bfd-attribute", "have it pass on attribute 38",
                    "Knows attribute 38, and reflects routes without it; only unrecognized "
                    "attributes must be passed on (RFC 4271 section 5).",
                    .bgp.on_export = strip_bfd),
};

const struct fault_list bgp_variants = {"bgp", variants, COUNT_OF(variants)};
