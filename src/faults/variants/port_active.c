/* Lawful choices of an EVPN PE on a segment. */
#include "faults/table.h"
#include "proto/df_readings.h"

/* Egress protection asks more of a PE, and has variants of its own. */
static bool is_plain(const struct evpn *evpn)
{
    return !evpn->config->protection.enabled;
}

/* Routes */

static bool needs_encapsulation(const struct node *node, const struct bgp_route *route,
                                struct evpn_offer *offer)
{
    const struct evpn_config *config = node->evpn->config;
    for (size_t i = 0; route->type == EVPN_SEGMENT && i < config->instance_count; i++)
        if (config->instances[i].encap == EVPN_VXLAN)
            return offer->encap == EVPN_VXLAN;
    return true;
}

static bool is_not_per_evi(const struct node *node, const struct bgp_route *route,
                           UNUSED struct evpn_offer *offer)
{
    return !is_plain(node->evpn) || route->type != EVPN_AD || bgp_route_is_per_es(route);
}

static void spells_mpls_out(struct evpn_advert *advert)
{
    enum { BOTTOM_OF_STACK = 1 };
    struct bgp_communities list = {advert->communities, advert->community_count};
    if (communities_find(list, COMMUNITY_ENCAPSULATION) || advert->attributes.prefix_sid.size ||
        advert->route.type == EVPN_SEGMENT)
        return;
    for (size_t i = 0; i < list.count; i++) {
        if (community_kind(&list.items[i]) != COMMUNITY_ESI_LABEL)
            continue;
        struct bgp_esi_label label = community_read_esi_label(&list.items[i]);
        label.label_field |= BOTTOM_OF_STACK;
        advert->communities[i] = community_esi_label(label);
    }
    advert->communities[advert->community_count++] = community_encapsulation(BGP_TUNNEL_MPLS);
    if (advert->route.type == EVPN_IMET)
        advert->attributes.pmsi.label_field |= BOTTOM_OF_STACK;
    else if (advert->instance)
        advert->route.label_field |= BOTTOM_OF_STACK;
}

/* The segment's settings */

static void originates_elsewhere(const struct evpn *evpn, struct segment_settings *settings)
{
    if (is_plain(evpn))
        settings->originator =
            ip_literal(evpn->address.family == IPV4 ? "203.0.113.77" : "2001:db8:77::77");
}

static void holds_link_down(UNUSED const struct evpn *evpn, struct segment_settings *settings)
{
    if (settings->config.mode == SEGMENT_PORT_ACTIVE)
        settings->config.standby = STANDBY_LINK_DOWN;
}

static void has_lazy_lacp(const struct evpn *evpn, struct segment_settings *settings)
{
    if (!is_plain(evpn))
        return;
    settings->lacp.passive = settings->lacp.slow = true;
    settings->lacp.wait_ns = LACP_AGGREGATE_WAIT;
}

static void has_longer_timers(const struct evpn *evpn, struct segment_settings *settings)
{
    if (!is_plain(evpn))
        return;
    settings->config.wait_ns += 5 * SECOND;
    settings->config.hold_ns += 10 * SECOND;
}

static void has_large_skew(UNUSED const struct evpn *evpn, struct segment_settings *settings)
{
    settings->config.skew_ns = 2 * settings->config.wait_ns / 5;
}

static void offers_everything(UNUSED const struct evpn *evpn, struct segment_settings *settings)
{
    if (settings->config.mode == SEGMENT_PORT_ACTIVE)
        settings->config.offer = (struct df_offer){
            true, DF_LOWEST_PREFERENCE, DF_PORT_MODE | DF_DONT_PREEMPT | DF_TIME_SYNC, 0};
}

/* Elections */

static void reads_esi_otherwise(void *segment, const struct df_ballot *ballot,
                                struct df_result *result)
{
    df_elect_by(DF_READ_ES_FROM_VALUE_LITTLE_ENDIAN, ballot,
                &((const struct evpn_segment *)segment)->evpn->address, result);
}

static void keeps_shared_capabilities(void *segment, const struct df_ballot *ballot,
                                      struct df_result *result)
{
    df_elect_by(DF_READ_SHARED_CAPABILITIES_KEPT, ballot,
                &((const struct evpn_segment *)segment)->evpn->address, result);
}

static void elects_by_vni(void *context, const struct df_ballot *ballot, struct df_result *result)
{
    const struct evpn_segment *segment = context;
    struct df_ballot own = *ballot;
    for (const struct attachment *each = segment->attachments; each; each = each->next_on_segment) {
        const struct instance_config *config = each->instance->config;
        if (config->df_tag == ballot->tag && config->encap == EVPN_VXLAN)
            own.tag = config->service;
    }
    *result = df_elect(&own);
}

/* Forwarding */

static bool is_plain_mpls(const struct evpn_instance *instance)
{
    return is_plain(instance->evpn) && instance->config->encap == EVPN_MPLS;
}

static unsigned uses_control_word(const struct evpn_instance *instance, unsigned framing)
{
    return is_plain_mpls(instance) ? framing | FRAMING_CONTROL_WORD : framing;
}

static unsigned keeps_vlan_tag(const struct evpn_instance *instance, unsigned framing)
{
    return is_plain_mpls(instance) && instance->config->vlan ? framing | FRAMING_VLAN_TAG : framing;
}

static uint32_t tags_routes_with_vlan(const struct evpn_instance *instance, uint32_t tag)
{
    return is_plain_mpls(instance) ? instance->config->vlan : tag;
}

/* A path of that type is never looked up. */
static void needs_own_tag(UNUSED const struct evpn *evpn, struct evpn_path *path)
{
    if (path->instance && path->route.tag != path->instance->ethernet_tag)
        path->route.type = EVPN_PREFIX;
}

static bool floods_only_groups(const struct evpn_frame *frame)
{
    return !is_plain(frame->instance->evpn) || mac_is_group(&frame->link.dst);
}

static const struct fault variants[] = {
    VARIANT("needs-encapsulation",
            "Over VXLAN, ignores an ES route that lacks the Encapsulation community (RFC 8365 "
            "section 5.1.3).",
            .evpn.on_import = needs_encapsulation),
    VARIANT_NEEDING("keeps-vlan-tag", "keep-vlan-tag",
                    "Keeps the VLAN tag over MPLS, and drops frames without one (RFC 7432 section "
                    "6.1).",
                    .evpn.on_framing = keeps_vlan_tag),
    VARIANT_NEEDING("uses-control-word", "control-word",
                    "Sends and expects a control word over MPLS (RFC 7432 section 18).",
                    .evpn.on_framing = uses_control_word),
    VARIANT_NEEDING("vlan-aware-bundle", "ethernet-tag",
                    "Over MPLS, has the VLAN as the Ethernet Tag of its routes, and uses no others "
                    "(RFC 7432 section 6.3).",
                    .evpn.on_ethernet_tag = tags_routes_with_vlan, .evpn.on_learn = needs_own_tag),
    VARIANT("spells-mpls-out",
            "Names MPLS in an Encapsulation community, and sets the lowest bit of its label fields "
            "(RFC 8365 section 5.1.3, RFC 7432 section 9.2.1).",
            .evpn.on_advertise = spells_mpls_out),
    VARIANT("no-per-evi-routes",
            "Neither sends nor uses per-EVI A-D routes (RFC 7432 section 8.4.1).",
            .evpn.on_offer = is_not_per_evi, .evpn.on_import = is_not_per_evi),
    VARIANT("drops-unknown-unicast", "Floods no unknown unicast (RFC 7432 section 12).",
            .evpn.on_flood = floods_only_groups),
    VARIANT("originator-not-next-hop",
            "Stands in elections with an address other than its next hop (RFC 7432 section 8.5).",
            .evpn.on_settings = originates_elsewhere),
    VARIANT("standby-link-down", "Keeps its link down in standby (RFC 9786 section 2.2).",
            .evpn.on_settings = holds_link_down),
    VARIANT("passive-slow-lacp",
            "Has passive LACP at the slow rate, and waits before it attaches a link (IEEE 802.1AX "
            "section 6.4).",
            .evpn.on_settings = has_lazy_lacp),
    VARIANT_NEEDING(
        "longer-df-timers", "'wait'",
        "Waits 5 s longer to elect, and holds 10 s longer under Don't Preempt (RFC 7432 "
        "section 8.5, RFC 9785 section 4.3).",
        .evpn.on_settings = has_longer_timers),
    VARIANT_NEEDING("large-skew", "'skew'",
                    "Gives the port up two fifths of its wait before a carving time (RFC 9722 "
                    "section 2).",
                    .evpn.on_settings = has_large_skew),
    VARIANT("offers-everything",
            "Starts with the best Lowest-Preference, Don't Preempt and Time Sync (RFC 9786 section "
            "3.4).",
            .evpn.on_settings = offers_everything),
    VARIANT("esi-bytes-otherwise",
            "Counts the ESI's bytes behind the type octet, and reads them little-endian (RFC 9786 "
            "section 3.2).",
            .evpn.on_election = reads_esi_otherwise),
    VARIANT("fallback-keeps-port-mode",
            "Falls back to modulo, but keeps the capabilities that all PEs offer (RFC 8584 section "
            "2.2).",
            .evpn.on_election = keeps_shared_capabilities),
    VARIANT_NEEDING("elects-by-vni", "df-tag",
                    "Takes the VNI as the tag of the default election (RFC 8584 section 1.1).",
                    .evpn.on_election = elects_by_vni),
};

const struct fault_list port_active_variants = {"port-active", variants, COUNT_OF(variants)};
