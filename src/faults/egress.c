/* Faults in how a router forwards. */
#include "faults/table.h"

#include "base/duration.h"

/* For handlers that use only some of their seam's arguments. */
#define ON_ARRIVAL(name)                                                                           \
    static bool name(UNUSED const struct egress *egress, UNUSED const struct evpn_frame *frame,    \
                     UNUSED struct arrival *arrival)
#define ON_FILTER(name)                                                                            \
    static bool name(UNUSED const struct attachment *to, UNUSED const struct arrival *arrival,     \
                     UNUSED bool passes)
#define ON_SEND(name)                                                                              \
    static unsigned name(UNUSED const struct egress *egress, UNUSED enum egress_errand errand,     \
                         UNUSED struct egress_packet *packet)

static const struct egress_pe_config *own(const struct egress *egress)
{
    return &egress->config->pes[egress->place];
}

static const struct egress_pe_config *peer(const struct egress *egress)
{
    return &egress->config->pes[place_peer(egress->place)];
}

/* Mirrors */

static bool mirror_no_cross_connect(const struct egress_offer *offer, bool mirrors)
{
    return mirrors && offer->behavior != SRV6_END_DX2 && offer->behavior != SRV6_END_DX2V;
}

static bool mirror_all(UNUSED const struct egress_offer *offer, UNUSED bool mirrors)
{
    return true;
}

/* Packets from the core */

static void take_any_context(const struct egress *egress, struct egress_packet *packet)
{
    struct mpls_entry *labels = packet->labels.entries;
    if (place_is_in_group(egress->place) && packet->labels.count > 2 &&
        labels[0].label == peer(egress)->lsp_label)
        labels[1].label = peer(egress)->context_label;
}

ON_ARRIVAL(refuse_mirrored)
{
    return !arrival->mirrored;
}
ON_ARRIVAL(refuse_bypassed)
{
    return !arrival->by_bypass;
}
ON_ARRIVAL(forget_bypass)
{
    if (arrival->by_bypass && arrival->kind != SERVICE_FLOOD && !mac_is_group(&frame->link.dst))
        arrival->by_bypass = arrival->mirrored = false;
    return true;
}
ON_ARRIVAL(forget_mirror)
{
    arrival->mirrored &= mac_is_group(&frame->link.dst);
    return true;
}
ON_ARRIVAL(forget_mirror_of_bum)
{
    arrival->mirrored &= !mac_is_group(&frame->link.dst);
    return true;
}
ON_ARRIVAL(filter_by_mac)
{
    arrival->mirrored &= arrival->kind != SERVICE_FLOOD || mac_is_group(&frame->link.dst);
    return true;
}
ON_ARRIVAL(bridge_cross_connect)
{
    if (arrival->kind >= SERVICE_CROSS_CONNECT)
        *arrival = (struct arrival){.kind = SERVICE_UNICAST};
    return true;
}
ON_ARRIVAL(forget_split_horizon)
{
    if (arrival->mirrored)
        arrival->split_horizon = 0;
    return true;
}
ON_ARRIVAL(protect_bum)
{
    if (place_is_in_group(egress->place) && !egress->is_connected && mac_is_group(&frame->link.dst))
        arrival->kind = SERVICE_CROSS_CONNECT;
    return true;
}
ON_ARRIVAL(advertise_before_forwarding)
{
    return !egress->is_connected || !egress->link_changed_ns ||
           egress->loop->now_ns > egress->link_changed_ns + 200 * MILLISECOND;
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

static bool is_for_peer(enum egress_errand errand)
{
    return errand == ERRAND_PEER || errand == ERRAND_BYPASS;
}

ON_SEND(send_from_next_hop)
{
    if (is_for_peer(errand))
        packet->src = own(egress)->address;
    return 1;
}
ON_SEND(spoil_peer_service)
{
    if (errand == ERRAND_PEER) {
        packet->vni++;
        packet->sid.bytes[7] ^= 0x40;
    }
    return 1;
}
ON_SEND(expose_sid)
{
    if (is_for_peer(errand) && packet->encap == EVPN_SRV6)
        packet->dst = packet->sid;
    return 1;
}
ON_SEND(replicate_twice)
{
    return egress->place == PLACE_PE3 && packet->frame[0] & 1 ? 2 : 1;
}
ON_SEND(bypass_to_itself)
{
    if (errand == ERRAND_BYPASS)
        packet->dst = own(egress)->source;
    return 1;
}
ON_SEND(bypass_late)
{
    return errand != ERRAND_BYPASS ||
           egress->loop->now_ns > egress->link_changed_ns + 200 * MILLISECOND;
}

/* The two PEs' SIDs differ only in the locator. */
ON_SEND(swap_approach)
{
    if (errand != ERRAND_BYPASS)
        return 1;
    const struct egress_pe_config *other =
        egress->config->approach == APPROACH_OWN_SERVICE ? peer(egress) : own(egress);
    if (packet->encap == EVPN_SRV6)
        memcpy(packet->sid.bytes, other->locator.address.bytes, other->locator.length / 8);
    packet->labels.entries[1].label = other->context_label;
    packet->labels.entries[2].label = other->label;
    return 1;
}

ON_SEND(stitch_without_context)
{
    if (place_stitches(egress->place))
        mpls_remove(&packet->labels, 1);
    return 1;
}

ON_SEND(impose_context_again)
{
    struct mpls_stack *stack = &packet->labels;
    if (errand == ERRAND_TRANSIT && egress->routes[0].on_backup && stack->count == 3) {
        mpls_append(stack, stack->entries[2].label, stack->entries[2].ttl);
        stack->entries[2].label = stack->entries[1].label;
    }
    return 1;
}

/* The PLR */

static void prefer_protector(struct repair_route *route)
{
    if (route->backup)
        route->primary = route->backup;
}
static void omit_backup(struct repair_route *route)
{
    route->backup = NULL;
}

static void protect_update_source(struct repair_route *route)
{
    if (route->primary == route->egress->hops[PLACE_PE1])
        route->backup = route->egress->hops[PLACE_PE2];
}

static int64_t overlook_bfd(const struct repair_route *route, int64_t delay_ns)
{
    return !route->primary_is_alive && interface_is_up(route->primary->interface) ? NEVER
                                                                                  : delay_ns;
}

static int64_t reroute_late(const struct repair_route *route, int64_t delay_ns)
{
    return route->primary_is_alive ? delay_ns : 200 * MILLISECOND;
}

/* Gives up the backup as soon as the link is there, while the primary is not yet in use. */
ON_SEND(drop_while_restoring)
{
    return !(errand == ERRAND_TRANSIT && egress->routes[0].on_backup &&
             egress->routes[0].primary_is_alive);
}

static const struct fault faults[] = {
    FAULT("stitch-drops-context", "egress.m3-stitches",
          "As stitching PE, sends no context label on.", .egress.on_send = stitch_without_context),
    FAULT("bypass-from-next-hop", "egress.c4-bypass-tunnel",
          "Runs the bypass tunnel from its own next hop.", .egress.on_send = send_from_next_hop),
    FAULT("bypass-wrong-service", "egress.v2-bypass-is-vxlan egress.6a-bypass-is-srv6",
          "Sends to its peer with a VNI or SID that the peer does not have.",
          .egress.on_send = spoil_peer_service),
    FAULT("refuses-bypass", "egress.c4-bypass-accepted egress.link-standby-delivers",
          "Drops what comes through the bypass tunnel.", .egress.on_arrival = refuse_bypassed),
    FAULT("replicates-twice", "egress.ingress-replicates",
          "As ingress PE, sends each PE two copies of a BUM packet.",
          .egress.on_send = replicate_twice),
    FAULT("protects-nothing",
          "egress.v1-protector-tunnel egress.6b-mirrors-dt2u egress.m2-context-space "
          "egress.protector-delivers",
          "Drops packets for its peer's address, SIDs and labels.",
          .egress.on_arrival = refuse_mirrored),
    FAULT("mirrors-no-dx2", "egress.6b-mirrors-dx2 egress.6b-mirrors-dx2v",
          "Mirrors neither End.DX2 nor End.DX2V.", .egress.on_mirror = mirror_no_cross_connect),
    FAULT("floods-dx2", "egress.6b-mirrors-dx2 egress.6b-mirrors-dx2v",
          "Bridges packets for a mirrored cross-connect.",
          .egress.on_arrival = bridge_cross_connect),
    FAULT("one-label-space", "egress.m2-spaces-apart", "Takes any context label for its peer's.",
          .egress.on_packet = take_any_context),
    FAULT("no-bypass-bum-filter",
          "egress.6b-dt2m-not-mirrored egress.bypass-bum-filter egress.bypass-bum-single-homed",
          "Floods rerouted BUM packets as if they were ordinary.",
          .egress.on_arrival = forget_mirror_of_bum, .egress.on_mirror = mirror_all),
    FAULT("mirrors-dt2m", "egress.6b-dt2m-not-mirrored",
          "Mirrors End.DT2M, and filters only frames with a group address.",
          .egress.on_arrival = filter_by_mac, .egress.on_mirror = mirror_all),
    FAULT("bypass-bum-everywhere",
          "egress.bypass-bum-filter egress.bypass-bum-returned egress.bypass-bum-filter-ndf",
          "Sends rerouted BUM packets to every CE.", .egress.on_filter = pass_all),
    FAULT("ndf-bias-unasked", "egress.bypass-bum-filter-ndf", "Applies NDF-bias though it is off.",
          .egress.on_filter = pass_to_non_df),
    FAULT("ndf-bias-single-homed", "egress.bypass-bum-single-homed",
          "Takes a single-homed circuit for non-DF.", .egress.on_filter = pass_to_single_homed),
    FAULT("no-ndf-bias", "egress.ndf-bias", "Drops rerouted BUM packets as non-DF too.",
          .egress.on_filter = pass_none),
    FAULT("ndf-bias-echoes", "egress.ndf-bias-arg-fe2 egress.ndf-bias-esi-label",
          "Overlooks Arg.FE2 and the ESI label on rerouted packets.",
          .egress.on_arrival = forget_split_horizon),
    FAULT("always-bypasses", "egress.link-primary",
          "Bypasses unicast while the segment's link is up.", .evpn.on_gate = shun_link),
    FAULT("bypasses-to-itself", "egress.link-bypass-all-active egress.link-bypass-single-active",
          "Addresses bypassed IP packets to its own update source.",
          .egress.on_send = bypass_to_itself),
    FAULT("other-approach", "egress.link-second-approach egress.6c-own-sid egress.link-own-labels",
          "Bypasses by the approach that it was not told to use.", .egress.on_send = swap_approach),
    FAULT("sid-not-hidden",
          "egress.link-sid-hidden egress.bum-sid-hidden egress.link-unprotected-destination",
          "Sends to its peer with the EVPN SID as the destination.", .egress.on_send = expose_sid),
    FAULT("bypasses-bum", "egress.link-no-bum", "Gives BUM packets link protection.",
          .egress.on_arrival = protect_bum),
    FAULT("no-source-squelching", "egress.link-source-squelching",
          "Takes packets from the bypass tunnel for ordinary ones.",
          .egress.on_arrival = forget_bypass),
    FAULT("bypasses-mirrored", "egress.link-mirrored-stays-local",
          "Takes unicast for its peer's SID or label for its own.",
          .egress.on_arrival = forget_mirror),
    FAULT("bypasses-late", "egress.link-outage",
          "Starts to bypass 200 ms after the link's failure.", .egress.on_send = bypass_late),
    FAULT("advertises-too-soon", "egress.link-recovery",
          "Forwards only 200 ms after its link and routes are back.",
          .egress.on_arrival = advertise_before_forwarding),
    FAULT("plr-prefers-protector", "egress.plr-primary", "As PLR, always sends to the protector.",
          .egress.on_route = prefer_protector),
    FAULT("plr-no-backup", "egress.plr-link-loss egress.plr-bfd-down egress.plr-outage",
          "As PLR, has no backup next hop.", .egress.on_route = omit_backup),
    FAULT("plr-ignores-bfd", "egress.plr-bfd-down", "As PLR, reroutes only when the link is lost.",
          .egress.on_change = overlook_bfd),
    FAULT("plr-adds-context-label", "egress.plr-packet-intact",
          "As PLR, imposes the context label again.", .egress.on_send = impose_context_again),
    FAULT("plr-protects-bypass", "egress.plr-spares-bypass",
          "As PLR, reroutes packets for an update source too.",
          .egress.on_route = protect_update_source),
    FAULT("plr-slow", "egress.plr-outage", "As PLR, reroutes after 200 ms.",
          .egress.on_change = reroute_late),
    FAULT("plr-breaks-before-make", "egress.plr-recovery",
          "As PLR, gives up the backup before it uses the primary again.",
          .egress.on_send = drop_while_restoring),
};

const struct fault_list egress_faults = {"egress", faults, COUNT_OF(faults)};
