/* Makes probes, sends them, and reads what became of them. */
#include "suites/egress/steps.h"

enum { PROBES_PER_ROUND = 3, FLOWS_PER_ROUND = 24 };

struct evpn_offer egress_offer_of(const struct tester *t, enum place pe, enum service_kind kind)
{
    return evpn_own_offer(t->fixture->nodes[pe]->evpn->instances, kind);
}

static struct probe by_offer(const struct tester *t, const struct evpn_offer *offer,
                             struct egress_way way, enum host dst)
{
    return (struct probe){
        .via = PLACE_PLR,
        .packet = egress_packet_for(t->config, offer, way),
        .src = egress_own_host(way.from),
        .dst = dst,
        .framing = t->config->framing |
                   (srv6_plain_behavior(offer->behavior) == SRV6_END_DX2V ? FRAMING_VLAN_TAG : 0U)};
}

static const struct evpn_offer *device_offer(const struct tester *t, enum host dst)
{
    if (dst == HOST_ALL || dst == egress_own_host(t->dut))
        return &t->routes[dst == HOST_ALL ? ROUTE_IMET : ROUTE_OWN_CE].offer;
    if (t->routes[ROUTE_SHARED_CE].present &&
        evpn_offer_is_usable(&t->routes[ROUTE_SHARED_CE].offer))
        return &t->routes[ROUTE_SHARED_CE].offer;
    /* A cross-connect delivers a MAC that the device does not know, and so would be no control for
     * a bridged probe. An opaque behavior may be one. */
    uint16_t behavior = srv6_plain_behavior(t->routes[ROUTE_PER_EVI].offer.behavior);
    bool cross_connects = t->config->encap == EVPN_SRV6 && behavior != SRV6_END_DT2U;
    return &t->routes[cross_connects ? ROUTE_OWN_CE : ROUTE_PER_EVI].offer;
}

struct probe egress_from_own_ce(const struct tester *t, enum host dst)
{
    return (struct probe){.via = t->own_ce, .src = egress_own_host(t->dut), .dst = dst};
}

struct probe egress_from_ingress(const struct tester *t, enum host dst)
{
    return by_offer(t, device_offer(t, dst), (struct egress_way){.from = PLACE_PE3}, dst);
}

struct probe egress_rerouted(const struct tester *t, enum service_kind kind, enum host dst)
{
    struct evpn_offer offer = egress_offer_of(t, t->peer, kind);
    return by_offer(t, &offer, (struct egress_way){.from = PLACE_PE3}, dst);
}

struct probe egress_bypassed(const struct tester *t, enum host dst)
{
    bool own_service =
        t->config->approach == APPROACH_OWN_SERVICE && dst != egress_own_host(t->dut);
    struct evpn_offer offer =
        own_service ? egress_offer_of(t, t->peer, SERVICE_UNICAST) : *device_offer(t, dst);
    return by_offer(t, &offer,
                    (struct egress_way){.from = t->peer,
                                        .bypass_to = *egress_bypass_end(&t->config->pes[t->dut])},
                    dst);
}

struct probe egress_in_transit(const struct tester *t)
{
    struct evpn_offer offer = egress_offer_of(t, PLACE_PE1, SERVICE_UNICAST);
    if (t->dut == PLACE_SPE1)
        offer.next_hop = t->config->pes[PLACE_SPE1].address;
    struct probe probe = by_offer(t, &offer, (struct egress_way){.from = PLACE_PE3}, HOST_CE2);
    probe.via = t->dut == PLACE_SPE1 ? PLACE_PLR2 : egress_upstream_pe(t->config);
    return probe;
}

struct probe egress_to_update_source(const struct tester *t, enum place pe)
{
    struct evpn_offer offer = egress_offer_of(t, pe, SERVICE_UNICAST);
    struct egress_way way = {.from = PLACE_PE3,
                             .bypass_to = *egress_bypass_end(&t->config->pes[pe])};
    struct probe probe = egress_in_transit(t);
    probe.packet = egress_packet_for(t->config, &offer, way);
    return probe;
}

static void send_rounds(struct tester *t, size_t count)
{
    int probes = t->fixture->rounds[0].probe.varies_flow ? FLOWS_PER_ROUND : PROBES_PER_ROUND;
    for (int i = 0; i < probes && !OVER(t); i++) {
        for (struct round *round = t->fixture->rounds; round < t->fixture->rounds + count;
             round++) {
            egress_send_probe(t->fixture, round);
            if (round->probe.flaw)
                SPOILED(t, LATEST_FRAME(t), round->probe.flaw);
        }
    }
    WAIT(t, t->settings->reaction_ns);
    /* Probes that leave together are treated alike, so a partial loss is the path's. */
    for (size_t slot = 0; slot < count; slot++) {
        const struct sighting *seen = &t->fixture->rounds[slot].seen;
        unsigned copies = 0;
        for (enum place place = 0; place < PLACES; place++)
            copies += seen->on[place];
        t->attempt->run->path_lossy |= copies && copies < seen->sent;
    }
}

struct sighting egress_observe(struct tester *t, struct probe probe)
{
    egress_begin_round(t->fixture, 0, probe);
    send_rounds(t, 1);
    return t->fixture->rounds[0].seen;
}

struct sighting egress_observe_beside(struct tester *t, struct probe probe, struct probe control,
                                      struct sighting *of_control)
{
    egress_begin_round(t->fixture, 0, probe);
    egress_begin_round(t->fixture, 1, control);
    send_rounds(t, 2);
    *of_control = t->fixture->rounds[1].seen;
    return t->fixture->rounds[0].seen;
}

struct sighting egress_await_on(struct tester *t, struct probe probe, enum place link,
                                int64_t patience_ns)
{
    int64_t deadline_ns = NOW(t) + patience_ns;
    struct sighting seen = egress_observe(t, probe);
    while (!seen.on[link] && IN_TIME(t, deadline_ns))
        seen = egress_observe(t, probe);
    return seen;
}

int64_t egress_route_patience(const struct tester *t)
{
    return t->settings->startup_ns / 3;
}

const struct tunnelled *egress_sent_to(const struct tester *t, const struct sighting *seen,
                                       enum place pe)
{
    for (size_t i = 0; i < seen->tunnel_count; i++)
        if (egress_addressee(t->config, &seen->tunnels[i].packet) == pe)
            return &seen->tunnels[i];
    return NULL;
}

const struct tunnelled *egress_sent_to_peer(const struct tester *t, const struct sighting *seen)
{
    for (size_t i = 0; i < seen->tunnel_count; i++) {
        const struct evpn_packet *packet = &seen->tunnels[i].packet;
        bool to_stitching = t->config->is_stitched &&
                            packet->labels.entries[0].label == t->config->pes[PLACE_SPE1].lsp_label;
        if (egress_addressee(t->config, packet) != PLACE_PE3 && !to_stitching)
            return &seen->tunnels[i];
    }
    return NULL;
}

bool egress_leads_to_peer(const struct tester *t, const struct evpn_packet *packet)
{
    const struct egress_pe_config *peer = &t->config->pes[t->peer];
    uint32_t top = packet->labels.entries[0].label;
    return packet->encap == EVPN_MPLS ? top == peer->bypass_label || top == peer->lsp_label
                                      : egress_owner_of(t->config, &packet->dst) == t->peer;
}

bool egress_carries(const struct evpn_packet *packet, const struct evpn_offer *offer)
{
    const struct mpls_stack *stack = &packet->labels;
    struct ip_prefix sids = evpn_offer_sid_prefix(offer);
    if (packet->encap != offer->encap)
        return false;
    if (packet->encap != EVPN_MPLS)
        return packet->encap == EVPN_VXLAN ? packet->vni == offer->service
                                           : prefix_contains(&sids, &packet->sid);
    return mpls_label_at(stack, stack->count - 1) == offer->service &&
           (!offer->context_label ||
            (stack->count > 1 && mpls_label_at(stack, stack->count - 2) == offer->context_label));
}

bool egress_came_out(const struct sighting *seen)
{
    for (enum place place = 0; place < PLACES; place++)
        if (seen->on[place])
            return true;
    return false;
}

struct text egress_seen_text(const struct sighting *seen)
{
    struct text text = {{0}};
    for (enum place place = PLACE_CE1; place < PLACES; place++)
        if (seen->on[place])
            text_append(text.s, sizeof text.s, "%s %s", *text.s ? " and" : "came out towards",
                        place_names[place]);
    for (size_t i = 0; i < seen->tunnel_count; i++)
        text_append(text.s, sizeof text.s, "%s %s with %s", *text.s ? " and to" : "went to",
                    place_names[seen->tunnels[i].link],
                    evpn_packet_text(&seen->tunnels[i].packet).s);
    return *text.s ? text : text_format("did not come out");
}

void egress_cite(struct tester *t, const struct sighting *seen)
{
    CITE(t, seen->sent_frame);
    for (enum place place = PLACE_CE1; place < PLACES; place++)
        CITE(t, seen->frames[place]);
    for (size_t i = 0; i < seen->tunnel_count; i++)
        CITE(t, seen->tunnels[i].frame);
    if (!egress_came_out(seen))
        CITE_SILENCE(t, t->fixture->forwarded_frame);
}

void egress_cite_route(struct tester *t, enum place pe, enum device_route kind)
{
    const struct sent_route *sent = &t->fixture->links[pe].routes[kind];
    CITE_AS(t, sent->frame, "%s %s its %s route", place_names[pe],
            sent->present ? "advertises" : "withdraws", egress_route_words[kind]);
}

void egress_expect_delivery(struct tester *t, struct probe probe, enum place ce, const char *what)
{
    struct sighting seen = egress_await_on(t, probe, ce, egress_route_patience(t));
    struct text tunnel = evpn_packet_text(&probe.packet);
    egress_cite(t, &seen);
    if (!egress_came_out(&seen))
        egress_excuse_bypass_end(t, &probe);
    if (!seen.on[ce])
        FAIL(t, "%s (%s): expected at %s, but they %s", what, tunnel.s, place_names[ce],
             egress_seen_text(&seen).s);
    else if (seen.on[ce] > seen.sent)
        FAIL(t, "%s (%s): %s got %u copies of %u", what, tunnel.s, place_names[ce], seen.on[ce],
             seen.sent);
    else
        PASS(t, "%s (%s) reached %s", what, tunnel.s, place_names[ce]);
}

void egress_require_arrival(struct tester *t, struct probe probe, enum place link, const char *what)
{
    struct sighting seen = egress_await_on(t, probe, link, t->settings->startup_ns);
    if (!egress_came_out(&seen))
        egress_excuse_bypass_end(t, &probe);
    if (!seen.on[link])
        INCONCLUSIVE(t, "the control failed: %s should reach %s, but they %s", what,
                     place_names[link], egress_seen_text(&seen).s);
}
