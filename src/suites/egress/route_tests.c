/* What the device advertises. */
#include "suites/egress/suite.h"

static const char *const sort_words[] = {"MAC/IP", "per-EVI A-D", "IMET"};

static bool is_expected(const struct egress_trial *t, enum route_sort sort)
{
    return sort != ROUTE_PER_EVI || t->dut != PLACE_PE3;
}

/* The name of a route that the device has yet to advertise, or NULL. */
static const char *await_routes(struct egress_trial *t)
{
    int64_t deadline_ns = t->trial->loop->now_ns + t->test->startup_ns;
    for (enum route_sort sort = 0; sort <= ROUTE_IMET; sort++) {
        while (is_expected(t, sort) && !t->bench->routes[sort].present) {
            if (t->trial->over || t->trial->loop->now_ns >= deadline_ns)
                return sort_words[sort];
            hosts_announce(t->bench);
            trial_wait(t->trial, t->test->reaction_ns);
            routes_refresh(t->bench);
        }
    }
    return NULL;
}

/* A route may be missing because a CE's frames never reach the device. */
static void expect_routes(struct egress_trial *t)
{
    const char *missing = await_routes(t);
    if (!missing)
        return;
    bool of_segment = missing == sort_words[ROUTE_PER_EVI];
    struct sighting seen = observe(t, from_own_ce(t, HOST_ALL));
    cite_sighting(t, &seen);
    if (of_segment && !t->bench->routes[ROUTE_PER_ES].present)
        trial_inconclusive(
            t->trial, "the device advertises nothing for %s; check the ESI, and its link to ce2",
            esi_text(&t->config->esi).s);
    else if (!seen.tunnel_count)
        trial_inconclusive(t->trial, "no %s route, and broadcasts from %s %s; check the wiring",
                           missing, place_names[own_ce(t->dut)], sighting_text(&seen).s);
    trial_fail(t->trial, "the device forwards its CE's frames, but advertises no %s route",
               missing);
}

/* Runs the check on each route, and passes if it finds nothing. */
static void check_routes(struct egress_trial *t,
                         void (*check)(struct egress_trial *t, const struct heard_route *route,
                                       const char *name),
                         const char *held)
{
    const char *missing = await_routes(t);
    for (enum route_sort sort = 0; sort <= ROUTE_IMET; sort++) {
        if (!t->bench->routes[sort].present)
            continue;
        trial_cite(t->trial, t->bench->routes[sort].frame);
        check(t, &t->bench->routes[sort], sort_words[sort]);
    }
    if (missing)
        trial_inconclusive(t->trial, "the device advertises no %s route", missing);
    trial_pass(t->trial, "%s", held);
}

static void check_next_hop(struct egress_trial *t, const struct heard_route *route,
                           const char *name)
{
    const struct egress_pe_config *pe = &t->config->pes[t->dut];
    const struct ip_addr *next_hop = &route->next_hop;
    if (prefix_contains(&pe->locator, next_hop))
        return;
    if (ip_equal(next_hop, &pe->source) && t->dut != PLACE_PE3)
        trial_fail(t->trial,
                   "next hop of the %s route: expected %s, got the update source %s, which the PLR "
                   "does not protect",
                   name, ip_text(&pe->address).s, ip_text(next_hop).s);
    trial_inconclusive(t->trial,
                       "the %s route's next hop is %s, where the profile has the address %s", name,
                       ip_text(next_hop).s, ip_text(&pe->address).s);
}

static void advertises_routes(struct egress_trial *t)
{
    expect_routes(t);
    check_routes(t, check_next_hop,
                 text_format("each route is there, with the next hop %s",
                             ip_text(&t->bench->routes[ROUTE_IMET].next_hop).s)
                     .s);
}

static void require_known_tunnel(struct egress_trial *t, const struct heard_route *route,
                                 const char *name)
{
    if (route->has_other_tunnel)
        trial_inconclusive(t->trial,
                           "the %s route has a Tunnel Encapsulation attribute, but no OPE TLV that "
                           "we can read; set its tunnel type under 'code-points'",
                           name);
}

static void check_no_ope(struct egress_trial *t, const struct heard_route *route, const char *name)
{
    require_known_tunnel(t, route, name);
    if (route->offer.originator.family)
        trial_fail(t->trial, "the %s route has an OPE TLV with %s", name,
                   ip_text(&route->offer.originator).s);
}

static void adds_no_ope(struct egress_trial *t)
{
    check_routes(t, check_no_ope, "neither route has an OPE TLV");
}

static void check_ope(struct egress_trial *t, const struct heard_route *route, const char *name)
{
    require_known_tunnel(t, route, name);
    if (!route->offer.originator.family)
        trial_fail(t->trial, "the %s route has no OPE TLV", name);
}

static void adds_ope(struct egress_trial *t)
{
    check_routes(t, check_ope, "all three routes have the OPE TLV");
}

static void check_ope_address(struct egress_trial *t, const struct heard_route *route,
                              const char *name)
{
    const struct ip_addr *source = &t->config->pes[t->dut].source;
    if (!route->offer.originator.family)
        trial_skip(t->trial, "the %s route has no OPE TLV", name);
    else if (!ip_equal(&route->offer.originator, source))
        trial_fail(t->trial, "OPE TLV of the %s route: expected %s, got %s", name,
                   ip_text(source).s, ip_text(&route->offer.originator).s);
}

static void ope_is_update_source(struct egress_trial *t)
{
    check_routes(
        t, check_ope_address,
        text_format("all three OPE TLVs hold %s", ip_text(&t->config->pes[t->dut].source).s).s);
}

static void check_context_label(struct egress_trial *t, const struct heard_route *route,
                                const char *name)
{
    uint32_t label = route->offer.context_label,
             first = t->bench->routes[ROUTE_OWN_CE].offer.context_label;
    if (route->has_other_community)
        trial_inconclusive(t->trial,
                           "the %s route has no Downstream-CLS ID, but a community that we do not "
                           "know; set its type under 'code-points'",
                           name);
    else if (!label)
        trial_fail(t->trial, "the %s route has no Downstream-CLS ID community", name);
    else if (!route->offer.from_originator)
        trial_fail(t->trial, "the O bit is clear on the %s route", name);
    else if (first && label != first)
        trial_fail(t->trial, "context label: the MAC/IP route has %u, and the %s route %u", first,
                   name, label);
    else if (label != t->config->pes[t->dut].context_label)
        trial_inconclusive(t->trial, "the context label is %u, where the profile has %u", label,
                           t->config->pes[t->dut].context_label);
}

static void adds_context_label(struct egress_trial *t)
{
    check_routes(t, check_context_label,
                 text_format("all three routes have the context label %u",
                             t->config->pes[t->dut].context_label)
                     .s);
}

static struct text offer_text(const struct egress_offer *offer)
{
    return text_format("labels %u/%u at %s, OPE %s, O bit %d", offer->context_label, offer->service,
                       ip_text(&offer->next_hop).s,
                       offer->originator.family ? ip_text(&offer->originator).s : "absent",
                       offer->from_originator);
}

static struct text route_text(const struct heard_route *route)
{
    struct egress_offer offer = route->offer;
    offer.next_hop = route->next_hop;
    return offer_text(&offer);
}

static void check_same_for_peer(struct egress_trial *t, const struct heard_route *route,
                                const char *name)
{
    struct heard_route copy =
        route_heard(t->bench, t->peer, t->dut, t->dut, (enum route_sort)(route - t->bench->routes));
    struct text theirs = route_text(route), peers = route_text(&copy);
    trial_cite(t->trial, copy.frame);
    if (!copy.present)
        trial_fail(t->trial, "the peer did not get the %s route", name);
    else if (strcmp(theirs.s, peers.s) != 0)
        trial_fail(t->trial, "the %s route has %s for the peer, but %s for %s", name, peers.s,
                   theirs.s, place_names[upstream_pe(t->config)]);
}

static void same_attributes_for_all(struct egress_trial *t)
{
    await_routes(t);
    trial_wait(t->trial, route_patience(t));
    routes_refresh(t->bench);
    check_routes(t, check_same_for_peer, "both neighbors got the same three routes");
}

static void standby_advertises(struct egress_trial *t)
{
    const struct heard_route *route = &t->bench->routes[ROUTE_PER_EVI];
    require_role(t, false);
    trial_wait(t->trial, route_patience(t));
    routes_refresh(t->bench);
    trial_cite(t->trial, route->present ? route->frame : t->bench->routes[ROUTE_PER_ES].frame);
    if (route->present)
        trial_pass(t->trial, "as non-DF, the device advertises its per-EVI A-D route");
    else if (t->bench->routes[ROUTE_PER_ES].present)
        trial_fail(t->trial, "as non-DF, the device has a per-ES route but no per-EVI one");
    trial_inconclusive(t->trial, "the device advertises nothing for the segment");
}

static struct heard_route await_stitched(struct egress_trial *t, enum route_sort sort)
{
    int64_t deadline_ns = t->trial->loop->now_ns + t->test->startup_ns;
    struct heard_route heard;
    while (!(heard = route_heard(t->bench, PLACE_PE3, t->dut, PLACE_PE1, sort)).present &&
           !t->trial->over && t->trial->loop->now_ns < deadline_ns) {
        hosts_announce(t->bench);
        trial_wait(t->trial, t->test->reaction_ns);
    }
    if (!heard.present)
        trial_inconclusive(t->trial,
                           "the device does not pass pe1's %s route on to pe3 with its route "
                           "distinguisher and route target",
                           sort_words[sort]);
    return heard;
}

static void stitches_routes(struct egress_trial *t)
{
    for (enum route_sort sort = 0; sort <= ROUTE_IMET; sort++) {
        struct heard_route heard = await_stitched(t, sort);
        struct egress_offer wanted =
            offer_of(t, PLACE_PE1, sort == ROUTE_IMET ? SERVICE_FLOOD : SERVICE_UNICAST);
        wanted.next_hop = t->config->pes[t->dut].address;
        wanted.from_originator = false;
        wanted.originator = heard.offer.originator;
        trial_cite(t->trial, heard.frame);
        if (strcmp(offer_text(&wanted).s, route_text(&heard).s) != 0)
            trial_fail(t->trial, "the %s route: expected %s; got %s", sort_words[sort],
                       offer_text(&wanted).s, route_text(&heard).s);
    }
    trial_pass(t->trial, "all three routes keep their labels, and have the anycast next hop");
}

static void stitches_packets(struct egress_trial *t)
{
    struct egress_offer offer = offer_of(t, PLACE_PE1, SERVICE_UNICAST);
    struct probe probe = in_transit(t);
    struct heard_route heard = await_stitched(t, ROUTE_OWN_CE);
    /* As pe3 would send it, by whatever the device has advertised. */
    probe.packet =
        egress_packet_for(t->config, &heard.offer, (struct egress_way){.from = PLACE_PE3});
    probe.dst = HOST_CE1;
    struct sighting seen = await_on(t, probe, PLACE_PLR, route_patience(t));
    const struct egress_packet *packet = &seen.tunnels[0].packet;
    cite_sighting(t, &seen);
    if (!seen.on[PLACE_PLR])
        trial_inconclusive(t->trial,
                           "packets with %s %s; check the transport labels and the wiring",
                           egress_packet_text(&probe.packet).s, sighting_text(&seen).s);
    else if (!carries(packet, &offer) || egress_addressee(t->config, packet) != PLACE_PE1)
        trial_fail(t->trial, "expected labels %u/%u/%u, but the packets %s",
                   t->config->pes[PLACE_PE1].lsp_label, offer.context_label, offer.service,
                   sighting_text(&seen).s);
    trial_pass(t->trial, "the packets %s", sighting_text(&seen).s);
}

static const struct egress_test tests[] = {
    {RULE_EGRESS_C1_ROUTES, AS_INGRESS | ROUTES_ONLY, advertises_routes},
    {RULE_EGRESS_C1_NO_OPE, AS_INGRESS | OVER_VXLAN | OVER_SRV6 | ROUTES_ONLY, adds_no_ope},
    {RULE_EGRESS_C3_ROUTES, AS_GROUP_PE | ROUTES_ONLY, advertises_routes},
    {RULE_EGRESS_C3_OPE, AS_GROUP_PE | ROUTES_ONLY, adds_ope},
    {RULE_EGRESS_C3_OPE_ADDRESS, AS_GROUP_PE | ROUTES_ONLY, ope_is_update_source},
    {RULE_EGRESS_M1_CONTEXT_LABEL, AS_GROUP_PE | OVER_MPLS | ROUTES_ONLY, adds_context_label},
    {RULE_EGRESS_M1_SAME_ATTRIBUTES, AS_GROUP_PE | OVER_MPLS | ROUTES_ONLY,
     same_attributes_for_all},
    {RULE_EGRESS_LINK_STANDBY_ROUTE, AS_GROUP_PE | SINGLE_ACTIVE | ROUTES_ONLY, standby_advertises},
    {RULE_EGRESS_M3_STITCHED_ROUTES, AS_STITCHING | ROUTES_ONLY, stitches_routes},
    {RULE_EGRESS_M3_STITCHES, AS_STITCHING | ROUTES_ONLY, stitches_packets},
};

const struct egress_tests egress_route_tests = {tests, COUNT_OF(tests)};
