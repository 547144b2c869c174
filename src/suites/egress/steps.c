/* Gets the device ready for a test. */
#include "suites/egress/steps.h"

struct evpn_segment *egress_segment_of(const struct tester *t, enum place pe)
{
    return &t->fixture->nodes[pe]->evpn->segments[0];
}

/* A probe that any router in the device's place forwards, and the link that it leaves by. */
static struct probe ordinary_probe(const struct tester *t, enum place *link)
{
    if (t->dut == PLACE_PE3) {
        *link = t->config->is_stitched ? PLACE_PLR2 : PLACE_PLR;
        return egress_from_own_ce(t, HOST_ALL);
    }
    if (place_is_in_group(t->dut)) {
        *link = t->own_ce;
        return egress_from_ingress(t, HOST_ALL);
    }
    *link = PLACE_PE2;
    return egress_to_update_source(t, PLACE_PE2);
}

/* Why the device is not ready for a test; empty if it is. */
static struct text obstacle(struct tester *t, bool routes_only)
{
    struct fixture *fixture = t->fixture;
    egress_refresh_routes(fixture);
    const struct bgp_neighbor *down = test_run_bgp_down(fixture->run);
    if (down)
        return text_format("the BGP session %.90s is not Established", bgp_neighbor_text(down).s);
    for (enum place place = 0; place < PLACE_CE1; place++) {
        const struct neighbor *hop =
            fixture->links[place].interface ? egress_neighbor(fixture->nodes[place], t->dut) : NULL;
        if (hop && !hop->resolved)
            return text_format("no ARP or ND reply from %s on %s", ip_text(&hop->ip).s,
                               hop->interface->cable->name);
    }
    if (t->dut == PLACE_SPE1)
        return (struct text){{0}};
    bool any_route = t->dut == PLACE_PLR;
    for (enum device_route kind = 0; kind < ROUTE_KINDS; kind++)
        any_route |= t->routes[kind].present;
    if (!any_route)
        return text_format("the device advertises no route with the route target %s",
                           route_target_text(&t->config->target).s);
    if (routes_only)
        return (struct text){{0}};
    if (place_is_in_group(t->dut) &&
        !(t->routes[ROUTE_IMET].present && t->routes[ROUTE_OWN_CE].present &&
          t->routes[ROUTE_PER_EVI].present))
        return text_format("the device lacks its IMET route, its per-EVI A-D route or the MAC/IP "
                           "route of its single-homed CE");
    enum place link = PLACES;
    struct probe probe = ordinary_probe(t, &link);
    if (!egress_observe(t, probe).on[link])
        return text_format("ordinary packets from %s do not come out towards %s; check the wiring",
                           place_names[probe.via], place_names[link]);
    return (struct text){{0}};
}

void egress_await_device(struct tester *t, bool routes_only)
{
    struct fixture *fixture = t->fixture;
    int64_t deadline_ns = NOW(t) + (fixture->is_absent ? 0 : t->settings->startup_ns);
    struct text reason;
    do {
        egress_announce_hosts(fixture);
        WAIT(t, t->settings->reaction_ns);
        reason = obstacle(t, routes_only);
    } while (*reason.s && IN_TIME(t, deadline_ns));
    fixture->has_forwarded |= !*reason.s && !routes_only;
    /* One wait is enough for a device that was never there. */
    fixture->is_absent = *reason.s && !fixture->has_forwarded;
    t->attempt->final |= fixture->is_absent;
    if (*reason.s)
        INCONCLUSIVE(t, "%s", reason.s);
}

static void offer_preference(const struct tester *t, bool peer_wins)
{
    struct evpn_segment *segment = egress_segment_of(t, t->peer);
    struct df_offer offer = segment->config->offer;
    offer.preference = peer_wins == (offer.algorithm == DF_HIGHEST_PREFERENCE) ? UINT16_MAX : 0;
    if (df_uses_preference(offer.algorithm) &&
        offer.preference != segment->machine.config.offer.preference)
        evpn_segment_offer(segment, &offer);
}

static bool shows_role(const struct tester *t, const struct sighting *ordinary_bum, bool df)
{
    return ordinary_bum->on[t->own_ce] && (ordinary_bum->on[PLACE_CE2] > 0) == df;
}

void egress_require_role(struct tester *t, bool df)
{
    const struct evpn_segment *peer = egress_segment_of(t, t->peer);
    int64_t deadline_ns = NOW(t) + t->settings->startup_ns;
    struct sighting seen = {0};
    if (!OVER(t))
        offer_preference(t, !df);
    for (bool settled = false; !settled && IN_TIME(t, deadline_ns);) {
        seen = egress_observe(t, egress_from_ingress(t, HOST_ALL));
        bool elected = peer->machine.state == DF_DONE && peer->machine.in_force.count > 1;
        bool peer_agrees = (peer->attachments->role == DF_ROLE_DF) != df;
        if (elected && !peer_agrees && !df_uses_preference(t->config->algorithm))
            SKIP(t, "needs the device as %s, which only an election by preference lets us arrange",
                 df ? "DF" : "non-DF");
        settled = elected && peer_agrees && shows_role(t, &seen, df);
    }
    egress_confirm_role(t, &seen, df);
    egress_announce_hosts(t->fixture);
    WAIT(t, t->settings->reaction_ns);
    egress_refresh_routes(t->fixture);
}

void egress_confirm_role(struct tester *t, const struct sighting *ordinary_bum, bool df)
{
    if (!shows_role(t, ordinary_bum, df))
        INCONCLUSIVE(t, "the control failed: the device should be %s, but ordinary BUM packets %s",
                     df ? "DF" : "non-DF", egress_seen_text(ordinary_bum).s);
}

struct probe egress_require_segment(struct tester *t)
{
    /* On a single-active segment, only the DF has traffic to protect. */
    if (t->config->mode == SEGMENT_SINGLE_ACTIVE)
        egress_require_role(t, true);
    int64_t deadline_ns = NOW(t) + t->settings->startup_ns;
    for (;;) {
        egress_refresh_routes(t->fixture);
        struct probe probe = egress_from_ingress(t, HOST_CE2);
        struct sighting seen = egress_observe(t, probe);
        if (OVER(t) || (seen.on[PLACE_CE2] && !seen.on[t->own_ce]))
            return probe;
        if (NOW(t) >= deadline_ns)
            INCONCLUSIVE(
                t,
                "the control failed: ordinary packets for ce2 should reach it alone, but they %s",
                egress_seen_text(&seen).s);
        egress_announce_hosts(t->fixture);
    }
}
