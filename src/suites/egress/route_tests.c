/* What the device advertises. */
#include "suites/egress/steps.h"

/* The name of a route that the device has yet to advertise, or NULL. */
static const char *await_routes(struct tester *t)
{
    int64_t deadline_ns = NOW(t) + t->settings->startup_ns;
    for (enum device_route kind = 0; kind <= ROUTE_IMET; kind++) {
        bool is_expected = kind != ROUTE_PER_EVI || t->dut != PLACE_PE3;
        while (is_expected && !t->routes[kind].present) {
            if (!IN_TIME(t, deadline_ns))
                return egress_route_words[kind];
            egress_announce_hosts(t->fixture);
            WAIT(t, t->settings->reaction_ns);
            egress_refresh_routes(t->fixture);
        }
    }
    return NULL;
}

typedef void route_check(struct tester *t, const struct heard_route *route, const char *name);

/* Runs the check on each route. A route that is missing leaves the attempt inconclusive. */
static void check_routes(struct tester *t, route_check *check)
{
    const char *missing = await_routes(t);
    for (enum device_route kind = 0; kind <= ROUTE_IMET; kind++) {
        if (!t->routes[kind].present)
            continue;
        CITE_AS(t, t->routes[kind].frame, "the device's %s route", egress_route_words[kind]);
        check(t, &t->routes[kind], egress_route_words[kind]);
    }
    if (missing)
        INCONCLUSIVE(t, "the device advertises no %s route", missing);
}

static void check_next_hop(struct tester *t, const struct heard_route *route, const char *name)
{
    const struct egress_pe_config *pe = &t->config->pes[t->dut];
    const struct ip_addr *next_hop = &route->next_hop;
    if (prefix_contains(&pe->locator, next_hop))
        return;
    if (ip_equal(next_hop, &pe->source) && t->dut != PLACE_PE3)
        FAIL(t,
             "next hop of the %s route: expected %s, got the update source %s, which the PLR "
             "does not protect",
             name, ip_text(&pe->address).s, ip_text(next_hop).s);
    INCONCLUSIVE(t, "the %s route's next hop is %s, where the profile has the address %s", name,
                 ip_text(next_hop).s, ip_text(&pe->address).s);
}

/* A route may be missing because a CE's frames never reach the device. */
static void expect_routes(struct tester *t)
{
    const char *missing = await_routes(t);
    if (!missing)
        return;
    bool of_segment = missing == egress_route_words[ROUTE_PER_EVI];
    struct sighting seen = egress_observe(t, egress_from_own_ce(t, HOST_ALL));
    egress_cite(t, &seen);
    CITE_AS(t, t->routes[ROUTE_IMET].frame, "the device's IMET route");
    if (of_segment && !t->routes[ROUTE_PER_ES].present)
        INCONCLUSIVE(t, "the device advertises nothing for %s; check the ESI, and its link to ce2",
                     esi_text(&t->config->esi).s);
    else if (!seen.tunnel_count)
        INCONCLUSIVE(t, "no %s route, and broadcasts from %s %s; check the wiring", missing,
                     place_names[t->own_ce], egress_seen_text(&seen).s);
    FAIL(t, "the device forwards its CE's frames, but advertises no %s route", missing);
}

static void advertises_routes(struct tester *t)
{
    expect_routes(t);
    check_routes(t, check_next_hop);
    PASS(t, "each route is there, with the next hop %s",
         ip_text(&t->routes[ROUTE_IMET].next_hop).s);
}

static void require_known_tunnel(struct tester *t, const struct heard_route *route,
                                 const char *name)
{
    if (route->has_other_tunnel)
        INCONCLUSIVE(t,
                     "the %s route has a Tunnel Encapsulation attribute, but no OPE TLV that "
                     "we can read; set its tunnel type under 'code-points'",
                     name);
}

static void check_no_ope(struct tester *t, const struct heard_route *route, const char *name)
{
    require_known_tunnel(t, route, name);
    if (route->offer.originator.family)
        FAIL(t, "the %s route has an OPE TLV with %s", name, ip_text(&route->offer.originator).s);
}

static void adds_no_ope(struct tester *t)
{
    check_routes(t, check_no_ope);
    PASS(t, "neither route has an OPE TLV");
}

static void check_ope(struct tester *t, const struct heard_route *route, const char *name)
{
    require_known_tunnel(t, route, name);
    if (!route->offer.originator.family)
        FAIL(t, "the %s route has no OPE TLV", name);
}

static void adds_ope(struct tester *t)
{
    check_routes(t, check_ope);
    PASS(t, "all three routes have the OPE TLV");
}

static void check_ope_address(struct tester *t, const struct heard_route *route, const char *name)
{
    const struct ip_addr *source = &t->config->pes[t->dut].source;
    if (!route->offer.originator.family)
        SKIP(t, "the %s route has no OPE TLV", name);
    else if (!ip_equal(&route->offer.originator, source))
        FAIL(t, "OPE TLV of the %s route: expected %s, got %s", name, ip_text(source).s,
             ip_text(&route->offer.originator).s);
}

static void ope_is_update_source(struct tester *t)
{
    check_routes(t, check_ope_address);
    PASS(t, "all three OPE TLVs hold %s", ip_text(&t->config->pes[t->dut].source).s);
}

static void check_context_label(struct tester *t, const struct heard_route *route, const char *name)
{
    uint32_t label = route->offer.context_label,
             first = t->routes[ROUTE_OWN_CE].offer.context_label;
    if (route->has_other_community)
        INCONCLUSIVE(t,
                     "the %s route has no Downstream-CLS ID, but a community that we do not "
                     "know; set its type under 'code-points'",
                     name);
    else if (!label)
        FAIL(t, "the %s route has no Downstream-CLS ID community", name);
    else if (!route->offer.from_originator)
        FAIL(t, "the O bit is clear on the %s route", name);
    else if (first && label != first)
        FAIL(t, "context label: the MAC/IP route has %u, and the %s route %u", first, name, label);
    else if (label != t->config->pes[t->dut].context_label)
        INCONCLUSIVE(t, "the context label is %u, where the profile has %u", label,
                     t->config->pes[t->dut].context_label);
}

static void adds_context_label(struct tester *t)
{
    check_routes(t, check_context_label);
    PASS(t, "all three routes have the context label %u", t->config->pes[t->dut].context_label);
}

static struct text offer_text(const struct evpn_offer *offer, const struct ip_addr *next_hop)
{
    return text_format("labels %u/%u at %s, OPE %s, O bit %d", offer->context_label, offer->service,
                       ip_text(next_hop).s,
                       offer->originator.family ? ip_text(&offer->originator).s : "absent",
                       offer->from_originator);
}

static void check_same_for_peer(struct tester *t, const struct heard_route *route, const char *name)
{
    struct heard_route copy = egress_heard_route(t->fixture, t->peer, t->dut, t->dut,
                                                 (enum device_route)(route - t->routes));
    struct text theirs = offer_text(&route->offer, &route->next_hop);
    struct text peers = offer_text(&copy.offer, &copy.next_hop);
    CITE(t, copy.frame);
    if (!copy.present)
        FAIL(t, "the peer did not get the %s route", name);
    else if (strcmp(theirs.s, peers.s) != 0)
        FAIL(t, "the %s route has %s for the peer, but %s for %s", name, peers.s, theirs.s,
             place_names[egress_upstream_pe(t->config)]);
}

static void same_attributes_for_all(struct tester *t)
{
    await_routes(t);
    WAIT(t, egress_route_patience(t));
    egress_refresh_routes(t->fixture);
    check_routes(t, check_same_for_peer);
    PASS(t, "both neighbors got the same three routes");
}

static void standby_advertises(struct tester *t)
{
    const struct heard_route *route = &t->routes[ROUTE_PER_EVI];
    egress_require_role(t, false);
    WAIT(t, egress_route_patience(t));
    egress_refresh_routes(t->fixture);
    egress_cite_route(t, t->peer, ROUTE_PER_EVI);
    CITE(t, route->present ? route->frame : t->routes[ROUTE_PER_ES].frame);
    if (route->present)
        PASS(t, "as non-DF, the device advertises its per-EVI A-D route");
    else if (t->routes[ROUTE_PER_ES].present)
        FAIL(t, "as non-DF, the device has a per-ES route but no per-EVI one");
    INCONCLUSIVE(t, "the device advertises nothing for the segment");
}

static struct heard_route await_stitched(struct tester *t, enum device_route kind)
{
    int64_t deadline_ns = NOW(t) + t->settings->startup_ns;
    struct heard_route heard;
    while (!(heard = egress_heard_route(t->fixture, PLACE_PE3, t->dut, PLACE_PE1, kind)).present &&
           IN_TIME(t, deadline_ns)) {
        egress_announce_hosts(t->fixture);
        WAIT(t, t->settings->reaction_ns);
    }
    if (!heard.present)
        INCONCLUSIVE(t,
                     "the device does not pass pe1's %s route on to pe3 with its route "
                     "distinguisher and route target",
                     egress_route_words[kind]);
    return heard;
}

static void stitches_routes(struct tester *t)
{
    for (enum device_route kind = 0; kind <= ROUTE_IMET; kind++) {
        struct heard_route heard = await_stitched(t, kind);
        struct evpn_offer wanted =
            egress_offer_of(t, PLACE_PE1, kind == ROUTE_IMET ? SERVICE_FLOOD : SERVICE_UNICAST);
        wanted.from_originator = false;
        wanted.originator = heard.offer.originator;
        struct text expected = offer_text(&wanted, &t->config->pes[t->dut].address);
        struct text got = offer_text(&heard.offer, &heard.next_hop);
        egress_cite_route(t, PLACE_PE1, kind);
        CITE_AS(t, heard.frame, "that route, as the device passes it on");
        if (strcmp(expected.s, got.s) != 0)
            FAIL(t, "the %s route: expected %s; got %s", egress_route_words[kind], expected.s,
                 got.s);
    }
    PASS(t, "all three routes keep their labels, and have the anycast next hop");
}

static void stitches_packets(struct tester *t)
{
    struct evpn_offer offer = egress_offer_of(t, PLACE_PE1, SERVICE_UNICAST);
    struct probe probe = egress_in_transit(t);
    struct heard_route heard = await_stitched(t, ROUTE_OWN_CE);
    if (!evpn_offer_is_usable(&heard.offer))
        INCONCLUSIVE(t, "the device's route has a reserved label: %u/%u", heard.offer.context_label,
                     heard.offer.service);
    /* As pe3 would send it, by whatever the device has advertised. */
    probe.packet =
        egress_packet_for(t->config, &heard.offer, (struct egress_way){.from = PLACE_PE3});
    probe.dst = HOST_CE1;
    struct sighting seen = egress_await_on(t, probe, PLACE_PLR, egress_route_patience(t));
    const struct evpn_packet *packet = &seen.tunnels[0].packet;
    egress_cite(t, &seen);
    egress_cite_route(t, PLACE_PE1, ROUTE_OWN_CE);
    if (!seen.on[PLACE_PLR])
        INCONCLUSIVE(t, "packets with %s %s; check the transport labels and the wiring",
                     evpn_packet_text(&probe.packet).s, egress_seen_text(&seen).s);
    else if (!egress_carries(packet, &offer) || egress_addressee(t->config, packet) != PLACE_PE1)
        FAIL(t, "expected labels %u/%u/%u, but the packets %s", t->config->pes[PLACE_PE1].lsp_label,
             offer.context_label, offer.service, egress_seen_text(&seen).s);
    PASS(t, "the packets %s", egress_seen_text(&seen).s);
}

const struct test egress_route_tests[] = {
    {&rule_egress_c1_routes, AS_INGRESS | ROUTES_ONLY, .run = advertises_routes},
    {&rule_egress_c1_no_ope, AS_INGRESS | OVER_VXLAN | OVER_SRV6 | ROUTES_ONLY, .run = adds_no_ope},
    {&rule_egress_c3_routes, AS_GROUP_PE | ROUTES_ONLY, .run = advertises_routes},
    {&rule_egress_c3_ope, AS_GROUP_PE | ROUTES_ONLY, .run = adds_ope},
    {&rule_egress_c3_ope_address, AS_GROUP_PE | ROUTES_ONLY, .run = ope_is_update_source},
    {&rule_egress_m1_context_label, AS_GROUP_PE | OVER_MPLS | ROUTES_ONLY,
     .run = adds_context_label},
    {&rule_egress_m1_same_attributes, AS_GROUP_PE | OVER_MPLS | ROUTES_ONLY,
     .run = same_attributes_for_all},
    {&rule_egress_link_standby_route, AS_GROUP_PE | SINGLE_ACTIVE | ROUTES_ONLY,
     .run = standby_advertises},
    {&rule_egress_m3_stitched_routes, AS_STITCHING | ROUTES_ONLY, .run = stitches_routes},
    {&rule_egress_m3_stitches, AS_STITCHING | ROUTES_ONLY, .run = stitches_packets},
    {0},
};
