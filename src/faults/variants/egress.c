/* Lawful choices of a router that takes part in egress protection, other than ours. */
#include "base/duration.h"
#include "faults/table.h"

#define ONLY_WITH_PROTECTION .evpn.need_protection = true

/* The speaker copies a route's attributes as soon as the seam has returned. */
static struct writer attribute_writer(void)
{
    static uint8_t bytes[128];
    return (struct writer){.data = bytes, .capacity = sizeof bytes};
}

/* Its own routes */

static void transpose_sid(struct evpn_advert *advert)
{
    struct srv6_service service;
    struct writer writer = attribute_writer();
    if (!prefix_sid_read(advert->attributes.prefix_sid, SRV6_L2_SERVICE, &service) ||
        bgp_route_is_per_es(&advert->route))
        return;
    struct sid_structure *parts = &service.sids[0].structure;
    parts->transposition_length = parts->function;
    parts->transposition_offset = parts->block + parts->node;
    *(advert->route.type == EVPN_IMET ? &advert->attributes.pmsi.label_field
                                      : &advert->route.label_field) =
        service_sid_transpose(service.sids);
    prefix_sid_write(&writer, SRV6_L2_SERVICE, &service);
    advert->attributes.prefix_sid = bgp_written(&writer);
}

/* A SID with an argument must name its behavior. */
static bool hide_behavior(UNUSED const struct node *node, UNUSED const struct bgp_route *route,
                          struct evpn_offer *offer)
{
    if (offer->sid.family && !offer->structure.argument)
        offer->behavior = SRV6_OPAQUE;
    return true;
}

/* Its endpoint is the next hop, and it names the UDP port (RFC 9012 sections 3.1 and 3.3.2). */
static void add_vxlan_tlv(struct evpn_advert *advert)
{
    static const uint8_t start[] = {0, BGP_TUNNEL_VXLAN, 0, 12, 6, 6, 0, 0, 0, 0, 0, 0, 8, 2};
    struct writer writer = attribute_writer();
    if (!advert->instance || advert->instance->config->encap != EVPN_VXLAN)
        return;
    write_bytes(&writer, start, sizeof start);
    write_u16(&writer, advert->instance->evpn->codepoints->vxlan_port);
    bgp_put(&writer, advert->attributes.tunnel_encapsulation);
    advert->attributes.tunnel_encapsulation = bgp_written(&writer);
}

/* The type that the OPE TLV's draft suggests, whatever the profile has */

enum { SUGGESTED_OPE_TYPE = 15 };

static void write_suggested_ope(struct evpn_advert *advert)
{
    struct writer writer = attribute_writer();
    if (!advert->attributes.tunnel_encapsulation.size)
        return;
    bgp_put(&writer, advert->attributes.tunnel_encapsulation);
    patch_u16(&writer, 0, SUGGESTED_OPE_TYPE);
    advert->attributes.tunnel_encapsulation = bgp_written(&writer);
}

static bool read_suggested_ope(const struct node *node, UNUSED const struct bgp_route *route,
                               struct evpn_offer *offer)
{
    if (place_is_in_group(node->egress->place) &&
        node->codepoints->ope_tunnel_type != SUGGESTED_OPE_TYPE)
        offer->originator = (struct ip_addr){0};
    return true;
}

/* Tunnels */

static bool never(void)
{
    return false;
}

static unsigned add_control_word(const struct evpn_instance *instance, unsigned framing)
{
    return instance->config->encap == EVPN_MPLS ? framing | FRAMING_CONTROL_WORD : framing;
}

static unsigned keep_tag(const struct evpn_instance *instance, unsigned framing)
{
    const struct instance_config *config = instance->config;
    return config->encap == EVPN_MPLS && config->vlan ? framing | FRAMING_VLAN_TAG : framing;
}

/* A hidden SID has a reduced SRH, and a single one has a whole SRH. */
static unsigned swap_srh_forms(const struct evpn *evpn, UNUSED enum evpn_purpose purpose,
                               struct evpn_packet *packet)
{
    if (packet->encap != EVPN_SRV6 || !packet->frame)
        return 1;
    const struct ip_addr path[] = {packet->dst, packet->sid};
    bool hidden = !ip_equal(&packet->dst, &packet->sid);
    struct tunnel_header tunnel =
        tunnel_srv6(&packet->src, path, 1 + hidden, hidden ? SRV6_ENCAPS_RED : SRV6_ENCAPS,
                    SRV6_CARRIES_ETHERNET);
    neighbor_send_tunnel(evpn_packet_route(evpn->node, packet), &tunnel, packet->frame,
                         packet->frame_size);
    return 0;
}

static unsigned flood_by_ordinary_tunnel(const struct evpn *evpn, enum evpn_purpose purpose,
                                         struct evpn_packet *packet)
{
    const struct egress *egress = evpn->node->egress;
    const struct egress_pe_config *peer = &egress->config->pes[place_peer(egress->place)];
    if (purpose != PURPOSE_PEER || !packet->frame || !(packet->frame[0] & 1))
        return 1;
    packet->src = evpn->address;
    packet->dst = peer->address;
    packet->labels.entries[0].label = peer->lsp_label;
    return 1;
}

/* Sends the packet itself, since the PLR would swap whatever label is on top. */
static bool pop_transport_label(const struct egress *egress, struct evpn_packet *packet)
{
    for (size_t i = 0; packet->encap == EVPN_MPLS && i < egress->route_count; i++) {
        const struct repair_route *route = &egress->routes[i];
        const struct static_hop *hop =
            route->on_backup ? &route->config.backup : &route->config.primary;
        if (route->config.label != packet->labels.entries[0].label)
            continue;
        mpls_remove(&packet->labels, 0);
        evpn_packet_send(fib_neighbor(&(struct fib_path){
                             .interface = &egress->node->interfaces[hop->port], .via = hop->via}),
                         packet, egress->node->codepoints);
        return false;
    }
    return true;
}

/* Options that are on unless the profile says otherwise */

static bool mirror_dt2m(const struct evpn_offer *offer, bool mirrors)
{
    return mirrors || offer->encap == EVPN_SRV6;
}

static bool apply_ndf_bias(const struct attachment *to, const struct evpn_arrival *arrival,
                           bool passes)
{
    return to->instance->evpn->node->egress->config->ndf_bias_is_given
               ? passes
               : to->role != DF_ROLE_DF && !arrival->split_horizon;
}

static unsigned bypass_with_own_sid(const struct evpn *evpn, enum evpn_purpose purpose,
                                    struct evpn_packet *packet)
{
    const struct evpn_instance *instance = evpn->instances;
    if (purpose == PURPOSE_BYPASS && !evpn->node->egress->config->approach_is_given)
        packet->sid = evpn_own_offer(instance, instance->config->per_evi_service).sid;
    return 1;
}

/* Timing */

static int64_t withdraw_soon(void)
{
    return 20 * MILLISECOND;
}

static unsigned bypass_briefly(const struct evpn *evpn, enum evpn_purpose purpose,
                               UNUSED struct evpn_packet *packet)
{
    return purpose != PURPOSE_BYPASS ||
           evpn->loop->now_ns < evpn->node->egress->link_changed_ns + withdraw_soon();
}

static unsigned install_backup_late(const struct evpn *evpn, enum evpn_purpose purpose,
                                    UNUSED struct evpn_packet *packet)
{
    const struct egress *egress = evpn->node->egress;
    return purpose != PURPOSE_BYPASS || evpn->loop->now_ns > egress->backup_learnt_ns + 4 * SECOND;
}

static int64_t restore_late(const struct repair_route *route, int64_t delay_ns)
{
    return route->primary_is_alive ? max_i64(delay_ns, 25 * SECOND) : delay_ns;
}

static const struct fault variants[] = {
    VARIANT_NEEDING("source-is-no-sid", "bypass-sid",
                    "Has an update source that is no End SID (RFC 8754 section 4.3.2).",
                    .egress.source_is_sid = never),
    VARIANT_NEEDING("protects-with-control-word", "control-word",
                    "In an egress scenario, sends and expects a control word over MPLS (RFC 7432 "
                    "section 18).",
                    .evpn.on_framing = add_control_word, ONLY_WITH_PROTECTION),
    VARIANT_NEEDING("protects-with-vlan-tag", "keep-vlan-tag",
                    "In an egress scenario, keeps the VLAN tag over MPLS (RFC 7432 section 6.1).",
                    .evpn.on_framing = keep_tag, ONLY_WITH_PROTECTION),
    VARIANT_NEEDING("suggested-ope-type", "code-points",
                    "Gives the unassigned OPE TLV the tunnel type 15 (EVPN Egress Protection "
                    "section 6).",
                    .evpn.on_advertise = write_suggested_ope, .evpn.on_import = read_suggested_ope,
                    ONLY_WITH_PROTECTION),
    VARIANT_NEEDING("ndf-bias-by-default", "ndf-bias",
                    "Applies NDF-bias unless it is told not to (EVPN Egress Protection section "
                    "5.1.1.2).",
                    .egress.on_mirror = mirror_dt2m, .evpn.on_filter = apply_ndf_bias,
                    ONLY_WITH_PROTECTION),
    VARIANT_NEEDING("own-sid-by-default", "approach",
                    "Bypasses with its own SID unless it is told not to (EVPN Egress Protection "
                    "section 4.3, step 6C).",
                    .evpn.on_send = bypass_with_own_sid, ONLY_WITH_PROTECTION),
    VARIANT_NEEDING("plr-restores-late", "plr.restore",
                    "As PLR, returns to the primary after 25 s (EVPN Egress Protection section 2.1 "
                    "sets no time).",
                    .egress.on_change = restore_late),
    VARIANT("plr-pops-label",
            "As PLR, pops the transport label as the penultimate hop (RFC 3032 section 2.1).",
            .egress.on_transit = pop_transport_label),
    VARIANT("transposes-opaque-sids",
            "Puts the function of its EVPN SIDs into the label, and names the behavior of "
            "End.DT2M alone (RFC 9252 sections 3.1 and 4).",
            .evpn.on_advertise = transpose_sid, .evpn.on_offer = hide_behavior,
            ONLY_WITH_PROTECTION),
    VARIANT("adds-vxlan-tunnel-tlv",
            "Describes its VXLAN tunnel in the Tunnel Encapsulation attribute too (RFC 9012 "
            "section 3).",
            .evpn.on_advertise = add_vxlan_tlv, ONLY_WITH_PROTECTION),
    VARIANT("other-srh-forms",
            "Hides a SID in a reduced SRH, and sends a single SID with an SRH (RFC 8986 sections "
            "5.3 and 5.4).",
            .evpn.on_send = swap_srh_forms, ONLY_WITH_PROTECTION),
    VARIANT("floods-by-ordinary-tunnel",
            "Sends BUM packets to its peer's protected address (EVPN Egress Protection section "
            "5.1.1.1).",
            .evpn.on_send = flood_by_ordinary_tunnel, ONLY_WITH_PROTECTION),
    VARIANT(
        "bypasses-briefly",
        "Withdraws its routes 20 ms after its link fails, and then bypasses no more (EVPN Egress "
        "Protection section 5.2 sets no time).",
        .egress.withdraw_time = withdraw_soon, .evpn.on_send = bypass_briefly,
        ONLY_WITH_PROTECTION),
    VARIANT("installs-backup-late",
            "Takes 4 s to make its peer's per-EVI route the backup (EVPN Egress Protection section "
            "5.2 sets no time).",
            .evpn.on_send = install_backup_late, ONLY_WITH_PROTECTION),
};

const struct fault_list egress_variants = {"egress", variants, COUNT_OF(variants)};
