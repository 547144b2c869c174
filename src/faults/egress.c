/* Faults in how a router forwards. */
#include "faults/table.h"

#include "base/duration.h"

/* For handlers that use only some of their seam's arguments. */
#define ON_FILTER(name)                                                                            \
    static bool name(UNUSED const struct attachment *to,                                           \
                     UNUSED const struct evpn_arrival *arrival, UNUSED bool passes)
#define ON_SEND(name)                                                                              \
    static unsigned name(UNUSED const struct evpn *evpn, UNUSED enum evpn_purpose purpose,         \
                         UNUSED struct evpn_packet *packet)

static const struct egress *egress_of(const struct evpn_frame *frame)
{
    return frame->instance->evpn->node->egress;
}

static const struct egress_pe_config *own(const struct egress *egress)
{
    return &egress->config->pes[egress->place];
}

static const struct egress_pe_config *peer(const struct egress *egress)
{
    return &egress->config->pes[place_peer(egress->place)];
}

/* Mirrors */

static bool mirror_no_cross_connect(const struct evpn_offer *offer, bool mirrors)
{
    return mirrors && offer->behavior != SRV6_END_DX2 && offer->behavior != SRV6_END_DX2V;
}

static bool mirror_all(UNUSED const struct evpn_offer *offer, UNUSED bool mirrors)
{
    return true;
}

/* Packets from the core */

static void take_any_context(const struct egress *egress, struct mpls_stack *stack)
{
    struct mpls_entry *labels = stack->entries;
    if (place_is_in_group(egress->place) && stack->count > 2 &&
        labels[0].label == peer(egress)->lsp_label)
        labels[1].label = peer(egress)->context_label;
}

static bool refuse_mirrored(struct evpn_frame *frame)
{
    return !frame->arrival.mirrored;
}

static bool refuse_bypassed(struct evpn_frame *frame)
{
    return !frame->arrival.by_bypass;
}

static bool forget_bypass(struct evpn_frame *frame)
{
    if (frame->arrival.by_bypass && frame->arrival.kind != SERVICE_FLOOD &&
        !mac_is_group(&frame->link.dst))
        frame->arrival.by_bypass = frame->arrival.mirrored = false;
    return true;
}

static bool forget_mirror(struct evpn_frame *frame)
{
    frame->arrival.mirrored &= mac_is_group(&frame->link.dst);
    return true;
}

static bool forget_mirror_of_bum(struct evpn_frame *frame)
{
    frame->arrival.mirrored &= !mac_is_group(&frame->link.dst);
    return true;
}

static bool filter_by_mac(struct evpn_frame *frame)
{
    frame->arrival.mirrored &=
        frame->arrival.kind != SERVICE_FLOOD || mac_is_group(&frame->link.dst);
    return true;
}

static bool bridge_cross_connect(struct evpn_frame *frame)
{
    if (frame->arrival.kind >= SERVICE_CROSS_CONNECT)
        frame->arrival = (struct evpn_arrival){.kind = SERVICE_UNICAST};
    return true;
}

static bool forget_split_horizon(struct evpn_frame *frame)
{
    if (frame->arrival.mirrored)
        frame->arrival.split_horizon = 0;
    return true;
}

static bool protect_bum(struct evpn_frame *frame)
{
    const struct egress *egress = egress_of(frame);
    if (place_is_in_group(egress->place) && !egress->is_connected && mac_is_group(&frame->link.dst))
        frame->arrival.kind = SERVICE_CROSS_CONNECT;
    return true;
}

static bool advertise_before_forwarding(struct evpn_frame *frame)
{
    const struct egress *egress = egress_of(frame);
    return !egress->is_connected || !egress->link_changed_ns ||
           egress->node->loop->now_ns > egress->link_changed_ns + 200 * MILLISECOND;
}

static bool shun_link(UNUSED const struct attachment *attachment, enum direction_to_ce direction,
                      bool open)
{
    return open && direction != TO_CE;
}

ON_FILTER(pass_all)
{
    return true;
}
ON_FILTER(pass_none)
{
    return false;
}
ON_FILTER(pass_to_non_df)
{
    return to->role != DF_ROLE_DF && !arrival->split_horizon;
}
ON_FILTER(pass_to_single_homed)
{
    return passes || !to->segment;
}

/* Packets to the core */

static bool is_for_peer(enum evpn_purpose purpose)
{
    return purpose != PURPOSE_REMOTE;
}

ON_SEND(send_from_next_hop)
{
    if (is_for_peer(purpose))
        packet->src = evpn->address;
    return 1;
}
ON_SEND(spoil_peer_service)
{
    if (purpose == PURPOSE_PEER) {
        packet->vni++;
        packet->sid.bytes[7] ^= 0x40;
    }
    return 1;
}
ON_SEND(expose_sid)
{
    if (is_for_peer(purpose) && packet->encap == EVPN_SRV6)
        packet->dst = packet->sid;
    return 1;
}
ON_SEND(replicate_twice)
{
    return evpn->node->egress->place == PLACE_PE3 && packet->frame[0] & 1 ? 2 : 1;
}
ON_SEND(bypass_to_itself)
{
    if (purpose == PURPOSE_BYPASS)
        packet->dst = evpn->config->protection.update_source;
    return 1;
}
ON_SEND(bypass_late)
{
    return purpose != PURPOSE_BYPASS ||
           evpn->loop->now_ns > evpn->node->egress->link_changed_ns + 200 * MILLISECOND;
}

/* The two PEs' SIDs differ only in the locator. */
ON_SEND(swap_approach)
{
    if (purpose != PURPOSE_BYPASS)
        return 1;
    const struct egress *egress = evpn->node->egress;
    const struct egress_pe_config *other =
        egress->config->approach == APPROACH_OWN_SERVICE ? peer(egress) : own(egress);
    if (packet->encap == EVPN_SRV6)
        memcpy(packet->sid.bytes, other->locator.address.bytes, other->locator.length / 8);
    packet->labels.entries[1].label = other->context_label;
    packet->labels.entries[2].label = other->label;
    return 1;
}

static bool stitch_without_context(const struct egress *egress, struct evpn_packet *packet)
{
    if (place_stitches(egress->place))
        mpls_remove(&packet->labels, 1);
    return true;
}

/* The PLR, whose first route leads to the protected PE */

static bool impose_context_again(const struct egress *egress, struct evpn_packet *packet)
{
    struct mpls_stack *stack = &packet->labels;
    if (egress->routes && egress->routes[0].on_backup && stack->count == 3) {
        mpls_append(stack, stack->entries[2].label, stack->entries[2].ttl);
        stack->entries[2].label = stack->entries[1].label;
    }
    return true;
}

static void prefer_protector(struct repair_route *route)
{
    if (route->config.backup.via.family)
        route->config.primary = route->config.backup;
}

static void omit_backup(struct repair_route *route)
{
    route->config.backup = (struct static_hop){0};
}

static void protect_update_source(struct repair_route *route)
{
    const struct static_route_config *first = &route->egress->routes[0].config;
    if (route->config.primary.port == first->primary.port)
        route->config.backup = first->backup;
}

static int64_t overlook_bfd(const struct repair_route *route, int64_t delay_ns)
{
    const struct interface *link = &route->egress->node->interfaces[route->config.primary.port];
    return !route->primary_is_alive && interface_is_up(link) ? NEVER : delay_ns;
}

static int64_t reroute_late(const struct repair_route *route, int64_t delay_ns)
{
    return route->primary_is_alive ? delay_ns : 200 * MILLISECOND;
}

/* Gives up the backup as soon as the link is there, while the primary is not yet in use. */
static bool drop_while_restoring(const struct egress *egress, UNUSED struct evpn_packet *packet)
{
    return !(egress->routes && egress->routes[0].on_backup && egress->routes[0].primary_is_alive);
}

static const struct fault faults[] = {
    FAULT("stitch-drops-context", "egress.m3-stitches",
          "As stitching PE, sends no context label on.",
          .egress.on_transit = stitch_without_context),
    PROTECTION_FAULT("bypass-from-next-hop", "egress.c4-bypass-tunnel",
                     "Runs the bypass tunnel from its own next hop.",
                     .evpn.on_send = send_from_next_hop),
    PROTECTION_FAULT("bypass-wrong-service", "egress.v2-bypass-is-vxlan egress.6a-bypass-is-srv6",
                     "Sends to its peer with a VNI or SID that the peer does not have.",
                     .evpn.on_send = spoil_peer_service),
    PROTECTION_FAULT("refuses-bypass", "egress.c4-bypass-accepted egress.link-standby-delivers",
                     "Drops what comes through the bypass tunnel.",
                     .evpn.on_arrival = refuse_bypassed),
    PROTECTION_FAULT("replicates-twice", "egress.ingress-replicates",
                     "As ingress PE, sends each PE two copies of a BUM packet.",
                     .evpn.on_send = replicate_twice),
    PROTECTION_FAULT("protects-nothing",
                     "egress.v1-protector-tunnel egress.6b-mirrors-dt2u egress.m2-context-space "
                     "egress.protector-delivers",
                     "Drops packets for its peer's address, SIDs and labels.",
                     .evpn.on_arrival = refuse_mirrored),
    FAULT("mirrors-no-dx2", "egress.6b-mirrors-dx2 egress.6b-mirrors-dx2v",
          "Mirrors neither End.DX2 nor End.DX2V.", .egress.on_mirror = mirror_no_cross_connect),
    PROTECTION_FAULT("floods-dx2", "egress.6b-mirrors-dx2 egress.6b-mirrors-dx2v",
                     "Bridges packets for a mirrored cross-connect.",
                     .evpn.on_arrival = bridge_cross_connect),
    FAULT("one-label-space", "egress.m2-spaces-apart", "Takes any context label for its peer's.",
          .egress.on_labels = take_any_context),
    PROTECTION_FAULT(
        "no-bypass-bum-filter",
        "egress.6b-dt2m-not-mirrored egress.bypass-bum-filter egress.bypass-bum-single-homed",
        "Floods rerouted BUM packets as if they were ordinary.",
        .evpn.on_arrival = forget_mirror_of_bum, .egress.on_mirror = mirror_all),
    PROTECTION_FAULT("mirrors-dt2m", "egress.6b-dt2m-not-mirrored",
                     "Mirrors End.DT2M, and filters only frames with a group address.",
                     .evpn.on_arrival = filter_by_mac, .egress.on_mirror = mirror_all),
    PROTECTION_FAULT(
        "bypass-bum-everywhere",
        "egress.bypass-bum-filter egress.bypass-bum-returned egress.bypass-bum-filter-ndf",
        "Sends rerouted BUM packets to every CE.", .evpn.on_filter = pass_all),
    PROTECTION_FAULT("ndf-bias-unasked", "egress.bypass-bum-filter-ndf",
                     "Applies NDF-bias though it is off.", .evpn.on_filter = pass_to_non_df),
    PROTECTION_FAULT("ndf-bias-single-homed", "egress.bypass-bum-single-homed",
                     "Takes a single-homed circuit for non-DF.",
                     .evpn.on_filter = pass_to_single_homed),
    PROTECTION_FAULT("no-ndf-bias", "egress.ndf-bias", "Drops rerouted BUM packets as non-DF too.",
                     .evpn.on_filter = pass_none),
    PROTECTION_FAULT("ndf-bias-echoes", "egress.ndf-bias-arg-fe2 egress.ndf-bias-esi-label",
                     "Overlooks Arg.FE2 and the ESI label on rerouted packets.",
                     .evpn.on_arrival = forget_split_horizon),
    FAULT("always-bypasses", "egress.link-primary",
          "Bypasses unicast while the segment's link is up.", .evpn.on_gate = shun_link),
    PROTECTION_FAULT("bypasses-to-itself",
                     "egress.link-bypass-all-active egress.link-bypass-single-active",
                     "Addresses bypassed IP packets to its own update source.",
                     .evpn.on_send = bypass_to_itself),
    PROTECTION_FAULT(
        "other-approach", "egress.link-second-approach egress.6c-own-sid egress.link-own-labels",
        "Bypasses by the approach that it was not told to use.", .evpn.on_send = swap_approach),
    PROTECTION_FAULT(
        "sid-not-hidden",
        "egress.link-sid-hidden egress.bum-sid-hidden egress.link-unprotected-destination",
        "Sends to its peer with the EVPN SID as the destination.", .evpn.on_send = expose_sid),
    PROTECTION_FAULT("bypasses-bum", "egress.link-no-bum", "Gives BUM packets link protection.",
                     .evpn.on_arrival = protect_bum),
    PROTECTION_FAULT("no-source-squelching", "egress.link-source-squelching",
                     "Takes packets from the bypass tunnel for ordinary ones.",
                     .evpn.on_arrival = forget_bypass),
    PROTECTION_FAULT("bypasses-mirrored", "egress.link-mirrored-stays-local",
                     "Takes unicast for its peer's SID or label for its own.",
                     .evpn.on_arrival = forget_mirror),
    PROTECTION_FAULT("bypasses-late", "egress.link-outage",
                     "Starts to bypass 200 ms after the link's failure.",
                     .evpn.on_send = bypass_late),
    PROTECTION_FAULT("advertises-too-soon", "egress.link-recovery",
                     "Forwards only 200 ms after its link and routes are back.",
                     .evpn.on_arrival = advertise_before_forwarding),
    FAULT("plr-prefers-protector", "egress.plr-primary", "As PLR, always sends to the protector.",
          .egress.on_route = prefer_protector),
    FAULT("plr-no-backup", "egress.plr-link-loss egress.plr-bfd-down egress.plr-outage",
          "As PLR, has no backup next hop.", .egress.on_route = omit_backup),
    FAULT("plr-ignores-bfd", "egress.plr-bfd-down", "As PLR, reroutes only when the link is lost.",
          .egress.on_change = overlook_bfd),
    FAULT("plr-adds-context-label", "egress.plr-packet-intact",
          "As PLR, imposes the context label again.", .egress.on_transit = impose_context_again),
    FAULT("plr-protects-bypass", "egress.plr-spares-bypass",
          "As PLR, reroutes packets for an update source too.",
          .egress.on_route = protect_update_source),
    FAULT("plr-slow", "egress.plr-outage", "As PLR, reroutes after 200 ms.",
          .egress.on_change = reroute_late),
    FAULT("plr-breaks-before-make", "egress.plr-recovery",
          "As PLR, gives up the backup before it uses the primary again.",
          .egress.on_transit = drop_while_restoring),
};

const struct fault_list egress_faults = {"egress", faults, COUNT_OF(faults)};
