/* Gets the device ready for a test. */
#include "suites/egress/steps.h"
#include "node/bgp/diagnosis.h"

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

/* Why the device cannot have our routes; empty if it can. */
static struct diagnosis session_obstacle(const struct tester *t)
{
    const struct bgp_neighbor *down = test_run_bgp_down(t->fixture->run);
    struct diagnosis reason = {""};
    if (down)
        DIAGNOSIS_ADD(&reason, "the BGP session %s is not Established: %s",
                      bgp_neighbor_text(down).s, bgp_diagnose(down).s);
    for (enum place place = 0; place < PLACE_PLR && !*reason.s; place++)
        if (t->fixture->nodes[place])
            reason = bgp_speaker_diagnose_withheld(t->fixture->nodes[place]->bgp,
                                                   BGP_FAMILY_BIT(BGP_EVPN));
    return reason;
}

/* Why no probe can be made from the routes of a device of the group; empty if one can. */
static struct text route_obstacle(const struct tester *t)
{
    if (!t->routes[ROUTE_IMET].present || !t->routes[ROUTE_OWN_CE].present ||
        !t->routes[ROUTE_PER_EVI].present)
        return text_format("the device lacks its IMET route, its per-EVI A-D route or the MAC/IP "
                           "route of its single-homed CE");
    for (enum device_route kind = 0; kind <= ROUTE_SHARED_CE; kind++) {
        const struct evpn_offer *offer = &t->routes[kind].offer;
        if (!t->routes[kind].present)
            continue;
        if (offer->encap != t->config->encap)
            return text_format("the device's %s route is for %s; check 'encap'",
                               egress_route_words[kind], egress_encap_words[offer->encap]);
        if (!evpn_offer_is_usable(offer))
            return text_format("the device's %s route has %s", egress_route_words[kind],
                               offer->encap == EVPN_MPLS
                                   ? "a reserved label, which no packet can carry"
                                   : "no valid SID");
    }
    return (struct text){""};
}

static struct text forwarding_obstacle(struct tester *t)
{
    enum place link = PLACES;
    struct probe probe = ordinary_probe(t, &link);
    if (egress_observe(t, probe).on[link])
        return (struct text){""};
    struct text settings =
        place_is_in_group(t->dut) ? egress_find_framing(t, probe, link) : (struct text){""};
    if (*settings.s)
        return text_format("the device takes packets only in another form; set %s", settings.s);
    return text_format("ordinary packets from %s do not come out towards %s; check the wiring",
                       place_names[probe.via], place_names[link]);
}

/* Why the device is not ready for a test, although its sessions are; empty if it is. */
static struct text obstacle(struct tester *t, bool routes_only)
{
    struct fixture *fixture = t->fixture;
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
    struct text reason = place_is_in_group(t->dut) ? route_obstacle(t) : (struct text){""};
    return *reason.s ? reason : forwarding_obstacle(t);
}

void egress_await_device(struct tester *t, bool routes_only)
{
    struct fixture *fixture = t->fixture;
    int64_t deadline_ns = NOW(t) + (fixture->is_absent ? 0 : t->settings->startup_ns);
    const struct bgp_neighbor *down = test_run_bgp_down(fixture->run);
    struct diagnosis reason;
    if (down && down->has_been_established)
        deadline_ns = max_i64(deadline_ns,
                              down->fell_ns + bgp_session_patience(down, t->settings->startup_ns));
    do {
        egress_announce_hosts(fixture);
        WAIT(t, t->settings->reaction_ns);
        egress_refresh_routes(fixture);
        reason = session_obstacle(t);
        if (!*reason.s)
            DIAGNOSIS_ADD(&reason, "%s", obstacle(t, routes_only).s);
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
    if (!evpn_offer_is_usable(&t->routes[ROUTE_IMET].offer))
        INCONCLUSIVE(t, "the device has no IMET route with a label or SID that a packet can carry");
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
    struct text reason = egress_came_out(&seen) ? (struct text){""} : forwarding_obstacle(t);
    if (*reason.s)
        INCONCLUSIVE(t, "%s", reason.s);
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
    /* Nothing shows when the device has installed the peer's route as its backup. */
    WAIT(t, t->fixture->links[t->peer].routes[ROUTE_PER_EVI].time_ns + egress_route_patience(t) -
                NOW(t));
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
