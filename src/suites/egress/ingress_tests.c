/* The device as the ingress PE. */
#include "suites/egress/steps.h"

/* Until the packets go by one tunnel, as known unicast does, and not to `shunned`. */
static struct sighting await_one_tunnel(struct tester *t, enum host dst, enum place shunned,
                                        int64_t patience_ns)
{
    int64_t deadline_ns = NOW(t) + patience_ns;
    struct sighting seen;
    do {
        egress_announce_hosts(t->fixture);
        seen = egress_observe(t, egress_from_own_ce(t, dst));
    } while ((seen.tunnel_count != 1 || (shunned != PLACES && egress_sent_to(t, &seen, shunned))) &&
             IN_TIME(t, deadline_ns));
    return seen;
}

static struct evpn_packet packet_for_ce1(struct tester *t)
{
    struct sighting seen = await_one_tunnel(t, HOST_CE1, PLACES, egress_route_patience(t));
    egress_cite(t, &seen);
    egress_cite_route(t, PLACE_PE1, ROUTE_OWN_CE);
    if (seen.tunnel_count != 1)
        INCONCLUSIVE(t, "packets for ce1 do not follow one route; they %s",
                     egress_seen_text(&seen).s);
    return seen.tunnels[0].packet;
}

static void ignores_ope(struct tester *t)
{
    struct evpn_offer offer = egress_offer_of(t, PLACE_PE1, SERVICE_UNICAST);
    struct evpn_packet packet = packet_for_ce1(t);
    if (ip_equal(&packet.dst, &offer.originator))
        FAIL(t, "packets go to %s, the address in the OPE TLV, which the PLR does not protect",
             ip_text(&packet.dst).s);
    else if (!egress_carries(&packet, &offer) ||
             !prefix_contains(&t->config->pes[PLACE_PE1].locator, &packet.dst))
        FAIL(t, "packets for ce1 have %s, which is not what pe1's route gives",
             evpn_packet_text(&packet).s);
    PASS(t, "packets for ce1 have %s", evpn_packet_text(&packet).s);
}

static void imposes_context_label(struct tester *t)
{
    struct evpn_offer offer = egress_offer_of(t, PLACE_PE1, SERVICE_UNICAST);
    struct evpn_packet packet = packet_for_ce1(t);
    if (!egress_carries(&packet, &offer))
        FAIL(t,
             "expected the stack to end in %u/%u, got %s; if the device has another code point for "
             "the Downstream-CLS ID community, set 'cls-id-subtype' under 'code-points'",
             offer.context_label, offer.service, evpn_packet_text(&packet).s);
    PASS(t, "packets for ce1 have %s", evpn_packet_text(&packet).s);
}

static unsigned copies_for(const struct tester *t, const struct sighting *seen, enum place pe)
{
    unsigned copies = 0;
    for (const struct tunnelled *tunnel = seen->tunnels;
         tunnel < seen->tunnels + seen->tunnel_count; tunnel++) {
        const struct mpls_stack *stack = &tunnel->packet.labels;
        enum place addressee = egress_addressee(t->config, &tunnel->packet);
        /* A missing context label is another test's concern. */
        if (addressee == pe || (addressee == PLACES && mpls_label_at(stack, stack->count - 1) ==
                                                           t->config->pes[pe].bum_label))
            copies += tunnel->copies;
    }
    return copies;
}

static void replicates(struct tester *t)
{
    WAIT(t, egress_route_patience(t));
    struct sighting seen = egress_observe(t, egress_from_own_ce(t, HOST_ALL));
    egress_cite(t, &seen);
    egress_cite_route(t, PLACE_PE1, ROUTE_IMET);
    egress_cite_route(t, PLACE_PE2, ROUTE_IMET);
    if (!copies_for(t, &seen, PLACE_PE1) && !copies_for(t, &seen, PLACE_PE2))
        INCONCLUSIVE(t, "no broadcast was for pe1 or pe2; they %s", egress_seen_text(&seen).s);
    for (enum place pe = PLACE_PE1; pe <= PLACE_PE2; pe++)
        if (!copies_for(t, &seen, pe) || copies_for(t, &seen, pe) > seen.sent)
            FAIL(t, "%s got %u copies of %u broadcasts", place_names[pe], copies_for(t, &seen, pe),
                 seen.sent);
    PASS(t, "pe1 and pe2 got one copy each");
}

static void leaves_withdrawn_pe(struct tester *t)
{
    struct sighting before = await_one_tunnel(t, HOST_CE2, PLACES, t->settings->startup_ns);
    enum place used = egress_sent_to(t, &before, PLACE_PE1) ? PLACE_PE1 : PLACE_PE2;
    if (before.tunnel_count != 1 || !egress_sent_to(t, &before, used)) {
        INCONCLUSIVE(t, "the control failed: packets for ce2 %s", egress_seen_text(&before).s);
        return;
    }
    evpn_segment_shut(egress_segment_of(t, used), true);
    struct sighting after = await_one_tunnel(t, HOST_CE2, used, t->settings->startup_ns);
    egress_cite(t, &after);
    egress_cite_route(t, used, ROUTE_PER_ES);
    if (egress_sent_to(t, &after, used) || !egress_sent_to(t, &after, place_peer(used)))
        FAIL(t, "%s has withdrawn its routes for the segment, but packets for ce2 %s",
             place_names[used], egress_seen_text(&after).s);
    PASS(t, "packets for ce2 moved from %s to %s", place_names[used],
         place_names[place_peer(used)]);
}

const struct test egress_ingress_tests[] = {
    {&rule_egress_c5_ignores_ope, AS_INGRESS | OVER_VXLAN | OVER_SRV6, .run = ignores_ope},
    {&rule_egress_m3_imposes, AS_INGRESS | OVER_MPLS, .run = imposes_context_label},
    {&rule_egress_replicates, AS_INGRESS, .run = replicates},
    {&rule_egress_link_ingress_leaves, AS_INGRESS | ALL_ACTIVE, .run = leaves_withdrawn_pe},
    {0},
};
