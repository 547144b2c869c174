/* The faults of the suite `reroute`. */
#include "base/duration.h"
#include "faults/table.h"
#include "node/l3vpn/bgp.h"

/* For handlers that use only some of their seam's arguments. */
#define ON_RECEIVE(name)                                                                           \
    static bool name(UNUSED const struct l3vpn_pe *pe, UNUSED struct srv6_header *header,          \
                     UNUSED struct local_sid *sid)
#define ON_IMPORT(name)                                                                            \
    static void name(UNUSED const struct l3vpn_pe *pe, struct sid_offer *offer,                    \
                     UNUSED const struct sid_pair *before)

/* Packets for a SID */

ON_RECEIVE(need_srh)
{
    return header->has_srh;
}

ON_RECEIVE(refuse_srh)
{
    return !sid->is_reroute || !header->has_srh;
}

ON_RECEIVE(reroute_twice)
{
    const uint16_t *only_behavior = pe->seams.context; /* NULL for all */
    sid->is_reroute &= only_behavior && *only_behavior != sid->behavior;
    return true;
}

ON_RECEIVE(reroute_ipv6_twice)
{
    sid->is_reroute &= sid->behavior != SRV6_END_DT46 || header->upper_layer != SRV6_CARRIES_IPV6;
    return true;
}

ON_RECEIVE(reroute_srh_twice)
{
    sid->is_reroute &= !header->has_srh;
    return true;
}

ON_RECEIVE(never_reroute)
{
    sid->is_reroute = true;
    return true;
}

ON_RECEIVE(ignore_segments_left)
{
    header->srh.segments_left = 0;
    return true;
}

ON_RECEIVE(take_any_family)
{
    if (sid->behavior == SRV6_END_DT4 || sid->behavior == SRV6_END_DT6)
        sid->behavior = SRV6_END_DT46;
    return true;
}

static void go_by_version(struct srv6_header *header, struct cursor payload)
{
    header->upper_layer = srv6_upper_layer_for(read_u8(&payload) >> 4);
}

ON_RECEIVE(look_up_instead)
{
    if (sid->behavior == SRV6_END_DX4 || sid->behavior == SRV6_END_DX6)
        sid->behavior = sid->behavior == SRV6_END_DX4 ? SRV6_END_DT4 : SRV6_END_DT6;
    return true;
}

/* Packets into a tunnel */

static unsigned back_up_to_base(struct l3vpn_tunnelling *tunnelling)
{
    tunnelling->sid = tunnelling->path->sids.sid;
    return 1;
}

static unsigned send_to_reroute(struct l3vpn_tunnelling *tunnelling)
{
    if (tunnelling->path->sids.reroute_sid.family)
        tunnelling->sid = tunnelling->path->sids.reroute_sid;
    return 1;
}

static unsigned back_up_twice(struct l3vpn_tunnelling *tunnelling)
{
    return tunnelling->is_backup ? 2 : 1;
}

static unsigned keep_ttl(struct l3vpn_tunnelling *tunnelling)
{
    tunnelling->inner_ttl++;
    return 1;
}

/* The CE's link */

static int64_t repair_slowly(bool link_down)
{
    return link_down ? 80 * MILLISECOND : 0;
}

static int64_t never_revert(bool link_down)
{
    return link_down ? 0 : NEVER;
}

/* It gives up the backup path at once, and takes a while to use the link. */
ON_RECEIVE(revert_slowly)
{
    const struct ce_link *ce_link = sid->site->ce_link;
    return ce_link->link_down || pe->loop->now_ns - ce_link->changed_ns > 80 * MILLISECOND;
}

/* Its own routes */

static void offer_base_only(UNUSED const struct l3vpn_pe *pe, struct sid_offer *offer)
{
    offer->service.count = 1;
}

static void offer_reroute_first(UNUSED const struct l3vpn_pe *pe, struct sid_offer *offer)
{
    struct service_sid *sids = offer->service.sids, first = sids[0];
    sids[0] = sids[offer->service.count - 1];
    sids[offer->service.count - 1] = first;
}

static void offer_all_as_dt4(UNUSED const struct l3vpn_pe *pe, struct sid_offer *offer)
{
    offer->service.sids[0].behavior = SRV6_END_DT4;
}

static void offer_stray_offset(UNUSED const struct l3vpn_pe *pe, struct sid_offer *offer)
{
    struct sid_structure *structure = &offer->service.sids[1].structure;
    structure->transposition_offset = structure->block + structure->node;
}

static void offer_no_argument_length(UNUSED const struct l3vpn_pe *pe, struct sid_offer *offer)
{
    offer->service.sids[1].structure.argument = 0;
}

/* Received routes */

ON_IMPORT(clear_argument)
{
    struct service_sid *sid = &offer->service.sids[1];
    sid->sid = sid_with_argument(sid->sid, &sid->structure, 0);
}

ON_IMPORT(ignore_label)
{
    offer->label_field = 0;
}

ON_IMPORT(keep_reroute_sid)
{
    if (offer->service.count == 1 && before->reroute_sid.family)
        offer->service.sids[offer->service.count++] =
            (struct service_sid){.sid = before->reroute_sid,
                                 .behavior = pe->codepoints->reroute_behaviors[REROUTE_DT46]};
}

ON_IMPORT(refuse_two_sids)
{
    if (offer->service.count > 1)
        offer->service.count = 0;
}

ON_IMPORT(skip_validation)
{
    struct service_sid *sid = &offer->service.sids[0];
    sid->sid = service_sid_address(sid, offer->label_field);
    sid->structure = (struct sid_structure){0};
}

/* Reflection */

static void reset_on_two_sids(struct bgp_neighbor *neighbor, struct bgp_update *update)
{
    enum { ATTRIBUTE_LENGTH_ERROR = 5 };
    struct srv6_service service;
    if (!prefix_sid_read(update->attributes.prefix_sid, SRV6_L3_SERVICE, &service) ||
        service.count < 2 || neighbor != neighbor->speaker->neighbors)
        return;
    update->outcome = BGP_RESET;
    update->flaw_count = 1;
    update->flaws[0] = (struct bgp_flaw){
        .outcome = BGP_RESET,
        .reason = text_format("two SIDs"),
        .notification = {.code = BGP_UPDATE_ERROR, .subcode = ATTRIBUTE_LENGTH_ERROR}};
}

/* Writes a reflected route's attributes again, with its L3 service changed and no other. */
static bool rewrite(const struct bgp_entry *entry, struct writer *attributes, size_t most_sids,
                    uint16_t behavior)
{
    uint8_t copy[BGP_MAX_MESSAGE], value[BGP_MAX_MESSAGE];
    size_t size = min_size(attributes->size, sizeof copy);
    if (!entry->from)
        return true;
    struct cursor cursor = cursor_over(memcpy(copy, attributes->data, size), size, 0);
    attributes->size = 0;
    for (struct bgp_attribute attribute; bgp_attribute_next(&cursor, &attribute);) {
        struct srv6_service service;
        struct writer writer = {.data = value, .capacity = sizeof value};
        if (attribute.type != BGP_ATTRIBUTE_PREFIX_SID) {
            write_bytes(attributes, attribute.whole.data, attribute.whole.size);
        } else if (prefix_sid_read(attribute.value, SRV6_L3_SERVICE, &service)) {
            service.count = min_size(service.count, most_sids);
            service.sids[0].behavior = behavior ? behavior : service.sids[0].behavior;
            prefix_sid_write(&writer, SRV6_L3_SERVICE, &service);
            bgp_attribute_write(attributes, attribute.flags, attribute.type, bgp_written(&writer));
        }
    }
    return true;
}

static bool reflect_one_sid(const struct bgp_entry *entry, struct writer *attributes,
                            UNUSED struct ip_addr *next_hop)
{
    return entry->route.family == BGP_EVPN || rewrite(entry, attributes, 1, 0);
}

static bool reflect_opaque(const struct bgp_entry *entry, struct writer *attributes,
                           UNUSED struct ip_addr *next_hop)
{
    return entry->route.family == BGP_EVPN ||
           rewrite(entry, attributes, MOST_SERVICE_SIDS, SRV6_OPAQUE);
}

static bool reflect_without_l2(const struct bgp_entry *entry, struct writer *attributes,
                               UNUSED struct ip_addr *next_hop)
{
    return rewrite(entry, attributes, MOST_SERVICE_SIDS, 0);
}

#define EACH_BEHAVIOR(test)                                                                        \
    "reroute.dt4-" test " reroute.dt6-" test " reroute.dt46-" test " reroute.dx4-" test            \
    " reroute.dx6-" test
#define TWICE(lower, upper)                                                                        \
    FAULT(lower "-reroutes-twice", "reroute." lower "-no-second-reroute",                          \
          "Treats End." #upper ".Reroute as End." #upper ".", .l3vpn.on_receive = reroute_twice,   \
          .l3vpn.context = &(const uint16_t){SRV6_END_##upper})

static const struct fault faults[] = {
    FAULT("sid-needs-srh", EACH_BEHAVIOR("delivers"),
          "Drops a packet for a SID unless it has an SRH.", .l3vpn.on_receive = need_srh),
    FAULT("reroute-sid-refuses-srh", EACH_BEHAVIOR("reroute-delivers"),
          "Drops a packet for a Reroute SID if it has an SRH.", .l3vpn.on_receive = refuse_srh),
    FAULT("reroutes-twice", EACH_BEHAVIOR("no-second-reroute") " reroute.no-loop",
          "Gives its Reroute SIDs a backup path.", .l3vpn.on_receive = reroute_twice),
    TWICE("dt4", DT4),
    TWICE("dt6", DT6),
    TWICE("dt46", DT46),
    TWICE("dx4", DX4),
    TWICE("dx6", DX6),
    FAULT("dt46-reroutes-ipv6-twice", "reroute.dt46-no-second-reroute",
          "Honors End.DT46.Reroute for IPv4 only.", .l3vpn.on_receive = reroute_ipv6_twice),
    FAULT("reroutes-srh-twice", EACH_BEHAVIOR("no-second-reroute"),
          "Honors a Reroute SID only without an SRH.", .l3vpn.on_receive = reroute_srh_twice),
    FAULT("never-reroutes", "reroute.backup-path reroute.outage-at-failure", "Has no backup path.",
          .l3vpn.on_receive = never_reroute),
    FAULT("ignores-segments-left", "reroute.segments-left",
          "Decapsulates whatever Segments Left says.", .l3vpn.on_receive = ignore_segments_left),
    FAULT("sid-takes-any-family", "reroute.upper-layer", "Treats End.DT4 and End.DT6 as End.DT46.",
          .l3vpn.on_receive = take_any_family),
    FAULT("sid-ignores-next-header", "reroute.next-header",
          "Goes by the payload's first nibble, and not by Next Header.",
          .l3vpn.on_read = go_by_version),
    FAULT("cross-connect-looks-up", "reroute.cross-connect", "Treats End.DX as End.DT.",
          .l3vpn.on_receive = look_up_instead),
    FAULT("backs-up-to-base-sid", "reroute.backup-reroute-sid",
          "Reroutes to the other PE's base SID.", .l3vpn.on_tunnel = back_up_to_base),
    FAULT("backup-duplicates", "reroute.backup-path", "Sends each rerouted packet twice.",
          .l3vpn.on_tunnel = back_up_twice),
    FAULT("tunnel-keeps-ttl", "reroute.backup-hop-limit",
          "Leaves the inner TTL as it is when it encapsulates.", .l3vpn.on_tunnel = keep_ttl),
    FAULT("ingress-uses-reroute-sid", "reroute.ingress-first-sid",
          "As ingress PE, sends to the Reroute SID.", .l3vpn.on_tunnel = send_to_reroute),
    FAULT("reroutes-slowly", "reroute.outage-at-failure", "Takes 80 ms to turn to the backup path.",
          .l3vpn.notice_time = repair_slowly),
    FAULT("reverts-slowly", "reroute.outage-at-recovery",
          "Drops for 80 ms when the CE's link comes back.", .l3vpn.on_receive = revert_slowly),
    FAULT("stays-on-backup", "reroute.reverts", "Never returns to the CE's link.",
          .l3vpn.notice_time = never_revert),
    FAULT("advertises-no-reroute-sid", "reroute.advertises-both", "Advertises the base SID alone.",
          .l3vpn.on_advertise = offer_base_only),
    FAULT("advertises-reroute-sid-first", "reroute.base-sid-first",
          "Puts the Reroute SID before the base SID.", .l3vpn.on_advertise = offer_reroute_first),
    FAULT("advertises-all-as-dt4", "reroute.behavior-fits-family reroute.advertises-both",
          "Calls every base SID End.DT4.", .l3vpn.on_advertise = offer_all_as_dt4),
    FAULT("advertises-stray-offset", "reroute.sid-structure",
          "Gives a transposition offset where nothing is transposed.",
          .l3vpn.on_advertise = offer_stray_offset),
    FAULT("advertises-no-argument-length", "reroute.argument-form",
          "Advertises Arg.FR2 with argument length 0.",
          .l3vpn.on_advertise = offer_no_argument_length),
    FAULT("clears-fr2", "reroute.backup-argument", "Loses the Arg.FR2 of a received SID.",
          .l3vpn.on_import = clear_argument),
    FAULT("ignores-transposition", "reroute.backup-transposition reroute.ingress-transposition",
          "Does not read a SID's function from the label.", .l3vpn.on_import = ignore_label),
    FAULT("keeps-old-reroute-sid", "reroute.backup-follows-update",
          "Keeps a Reroute SID that a later route lacks.", .l3vpn.on_import = keep_reroute_sid),
    FAULT("refuses-two-sids", "reroute.two-sids-accepted",
          "Takes a route with two SIDs as invalid.", .l3vpn.on_import = refuse_two_sids),
    FAULT("trusts-any-sid", "reroute.ingress-unknown-argument reroute.ingress-invalid-sid",
          "Uses a route's first SID without checking its structure.",
          .l3vpn.on_import = skip_validation),
    FAULT("resets-on-two-sids", "reroute.reflects-two-sids",
          "Resets its first BGP session on a route with two SIDs.",
          .bgp.on_update = reset_on_two_sids),
    FAULT("reflects-one-sid", "reroute.reflects-reroute-sid",
          "As reflector, passes on only the first SID.", .bgp.on_export = reflect_one_sid),
    FAULT("reflects-opaque", "reroute.reflects-behavior",
          "As reflector, rewrites the behavior to 0xFFFF.", .bgp.on_export = reflect_opaque),
    FAULT("reflects-no-l2-service", "reroute.reflects-l2-service",
          "As reflector, strips the SRv6 L2 Service TLV.", .bgp.on_export = reflect_without_l2),
};

const struct fault_list l3vpn_faults = {"reroute", faults, COUNT_OF(faults)};
