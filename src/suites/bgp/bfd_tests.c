/* BFD follows the route (EVPN BFD sections 4 to 6). */
#include "node/bfd/diagnosis.h"
#include "suites/bgp/steps.h"
#include "suites/hook.h"

/* Longer than a session needs to come back at the slow rate. */
#define STAYS_DOWN (4 * SECOND)

static bool is_up_for(const struct tester *t, enum traffic traffic)
{
    return route_bfd_liveness(t->node->route_bfd, &t->fixture->device_pe, traffic) == PE_UP;
}

static bool any_session_is_up(const struct tester *t)
{
    return is_up_for(t, TRAFFIC_UNICAST) || is_up_for(t, TRAFFIC_INGRESS_REPLICATION);
}

/* Steps through our sessions with the device. */
static const struct bfd_endpoint *next_session(const struct tester *t,
                                               const struct bfd_endpoint *session)
{
    do
        session = route_bfd_next(t->node->route_bfd, session);
    while (session && !ip_equal(&session->config->path.remote.ip, &t->fixture->device_pe));
    return session;
}

/* Our session to the device on the first route's label or VNI, or NULL. */
static const struct bfd_endpoint *learnt_session(const struct tester *t,
                                                 const struct bgp_route_config *config)
{
    const struct bfd_endpoint *session = NULL;
    do
        session = next_session(t, session);
    while (session && session->config->entry != &config->bfd.entry);
    return session;
}

static void await_up(struct tester *t)
{
    const struct bgp_route_config *config = bfd_route_find(t, ANY_ROUTE_TYPE);
    if (config)
        test_route_send_segment(t, config);
    WAIT_UNTIL(t, t->fixture->ignores_bfd ? t->grace_ns : t->patience_ns, any_session_is_up(t));
    if (!any_session_is_up(t))
        bfd_route_excuse_setup(t);
}

static void require_up(struct tester *t)
{
    await_up(t);
    if (!any_session_is_up(t))
        INCONCLUSIVE(t, "no BFD session that was learnt from a route is Up");
}

/* One session to a PE is enough for each kind of traffic, however many EVIs they share. */
static const struct bfd_endpoint *session_not_up(const struct tester *t)
{
    const struct bfd_endpoint *session = NULL;
    do
        session = next_session(t, session);
    while (session && is_up_for(t, session->config->path.traffic));
    return session;
}

static void comes_up(struct tester *t)
{
    await_up(t);
    POLL_UNTIL(t, t->patience_ns, !session_not_up(t));
    const struct bfd_endpoint *session = session_not_up(t);
    CITE(t, t->fixture->sent_frame);
    if (!session && any_session_is_up(t))
        PASS(t, "BFD with %s came Up for each kind of traffic", ip_text(&t->fixture->device_pe).s);
    bfd_route_cite_device(t);
    bfd_route_excuse_setup(t);
    if (!session)
        INCONCLUSIVE(
            t, "no route of the device has attribute 38 with our route target and encapsulation");
    else if (session->reject || session->heard || !session->next_hop->resolved)
        INCONCLUSIVE(t, "%s is not Up: %.260s", bfd_endpoint_text(session).s,
                     bfd_diagnose(session).s);
    else
        FAIL(t, "the device advertises a discriminator and has ours, but sent nothing for %s in %s",
             bfd_endpoint_text(session).s, duration_text(t->patience_ns).s);
}

static void starts_from_route(struct tester *t)
{
    unsigned type = *(const unsigned *)TEST_DATA(t);
    const struct bgp_route_config *config = bfd_route_prepare(t, type);
    bfd_route_offer(t, config, NULL, NULL);
    if (bfd_route_is_used(t))
        PASS(t, "the device sent BFD to discriminator %u", t->disc_use->discriminator);
    bfd_route_excuse_setup(t);
    /* It may be set up for unicast and not for BUM, or for another EVI. */
    route_bfd_enable(t->node->route_bfd, true);
    WAIT(t, t->grace_ns);
    bool offered = false;
    for (const struct bfd_endpoint *session = NULL; config && (session = next_session(t, session));)
        offered |= (session->config->path.traffic == TRAFFIC_UNICAST) == (type != EVPN_IMET) &&
                   bgp_label_field(session->config->path.local.service, config->is_vni) ==
                       (config->first.label_field | config->plain.pmsi.label_field);
    if (!offered)
        INCONCLUSIVE(t, "the device starts no session from this route, and advertises "
                        "no discriminator for its EVI and kind of traffic");
    FAIL(t, "no BFD packet named discriminator %u within %s", t->disc_use->discriminator,
         duration_text(t->patience_ns).s);
}

/* The draft names the label, but no VNI; RFC 8971 has a management VNI. */
static const struct bgp_route_config *prefer_label(const struct tester *t,
                                                   const struct bgp_route_config *otherwise)
{
    for (const struct bgp_route_config *route = t->config->routes;
         route < t->config->routes + t->config->route_count; route++)
        if (route->has_bfd && !route->bfd.is_multipoint && !route->is_vni)
            return route;
    return otherwise;
}

static void uses_route_label(struct tester *t)
{
    const struct bgp_route_config *config = prefer_label(t, bfd_route_prepare(t, ANY_ROUTE_TYPE));
    const struct bfd_frame *frame = &t->disc_use->latest;
    bfd_route_require_used(t, config);
    if (OVER(t))
        return;
    uint32_t wanted =
        bgp_label_value(config->first.label_field | config->plain.pmsi.label_field, config->is_vni);
    struct bfd_path path = {.traffic = config->first.type == EVPN_IMET ? TRAFFIC_INGRESS_REPLICATION
                                                                       : TRAFFIC_UNICAST,
                            .local.service = wanted};
    const char *kind = config->is_vni ? "VNI" : "label";
    if (frame->encap != (config->is_vni ? ENCAP_VXLAN : ENCAP_MPLS))
        FAIL(t, "expected %s %u, got the encapsulation %s", kind, wanted,
             encap_words[frame->encap]);
    if (config->is_vni && frame->vxlan.vni != wanted)
        INCONCLUSIVE(t, "VNI: expected %u, got %u, which may be a management VNI (RFC 8971)",
                     wanted, frame->vxlan.vni);
    if (!config->is_vni && bfd_path_find_label(&path, &frame->labels) < 0)
        FAIL(t, "label: expected %u, got %s", wanted, mpls_text(&frame->labels).s);
    PASS(t, "the packets bear %s %u", kind, wanted);
}

/* Our first node sends a route of the receiver's, as a reflector would, so that the address in the
 * route is not the neighbor's. Both PEs listen. */
static void uses_imet_address(struct tester *t)
{
    const struct bgp_route_config *config = bfd_route_find(t, EVPN_IMET);
    if (config && !config->is_vni)
        SKIP(t, "needs 'vni' on the first route of type imet with 'bfd'");
    bgp_require_receiver(t);
    if (OVER(t))
        return;
    const struct ip_addr *pe = &t->receiver->speaker->config->next_hop;
    const struct ip_addr *neighbor = &t->config->next_hop;
    if (pe->family != neighbor->family || ip_equal(pe, neighbor))
        SKIP(t, "needs two nodes with different next hops of one IP family");
    bfd_route_prepare(t, EVPN_IMET);
    bgp_fixture_watch_receiver(t->fixture, true);
    bfd_route_offer(t, config, NULL, pe);
    bool named = bfd_route_is_used(t);
    bgp_fixture_watch_receiver(t->fixture, false);
    const struct ip_addr *dst = &bfd_frame_pe_header(&t->disc_use->latest)->dst;
    if (!named) {
        bfd_route_excuse_setup(t);
        INCONCLUSIVE(t,
                     "no BFD packet named the discriminator of an IMET route for %s; the "
                     "device may not be set up for that PE",
                     ip_text(pe).s);
    }
    if (!ip_equal(dst, pe))
        FAIL(t, "outer destination: expected the route's %s, got %s", ip_text(pe).s,
             ip_text(dst).s);
    PASS(t, "the packets go to %s, and not to the neighbor that sent the route", ip_text(pe).s);
}

static bool is_advertised(const struct tester *t, uint32_t discriminator)
{
    for (const struct bgp_entry *entry = NULL; (entry = bgp_next_received(t->speaker, entry));) {
        struct bgp_attributes attributes;
        bgp_path_read(entry->path, &attributes);
        if (attributes.has_bfd && attributes.bfd.discriminator == discriminator &&
            ip_equal(&entry->path->next_hop, &t->fixture->device_pe))
            return true;
    }
    return false;
}

/* Whether Down packets to this discriminator take the test route's session to Init. */
static bool answers_to(struct tester *t, struct port *port, struct bfd_frame *frame,
                       uint32_t discriminator)
{
    enum { PACKETS = 5 };
    uint8_t bytes[LARGEST_BFD_FRAME];
    frame->bfd.my_disc = t->disc_use->discriminator;
    frame->bfd.your_disc = discriminator;
    for (int i = 0; i < PACKETS && !OVER(t) && t->disc_use->latest.bfd.state != BFD_INIT; i++) {
        port_send(port, bytes, bfd_frame_encode(frame, bytes, sizeof bytes));
        WAIT(t, SECOND);
    }
    return t->disc_use->latest.bfd.state == BFD_INIT;
}

/* A PE advertises one discriminator to all peers, and each of its sessions may have its own too. */
static void sent_discriminator(struct tester *t)
{
    static const struct bfd_control down = {.version = BFD_VERSION,
                                            .state = BFD_DOWN,
                                            .detect_mult = 3,
                                            .length = BFD_HEADER_SIZE,
                                            .desired_tx_us = 1000000,
                                            .required_rx_us = 1000000};
    const struct bgp_route_config *config = bfd_route_find(t, ANY_ROUTE_TYPE);
    if (!config)
        return;
    WAIT_UNTIL(t, t->grace_ns,
               learnt_session(t, config) && learnt_session(t, config)->next_hop->resolved);
    const struct bfd_endpoint *session = learnt_session(t, config);
    if (!session)
        SKIP(t, "the device advertises no discriminator for the EVI of our first route with 'bfd'");
    if (OVER(t) || !session)
        return;
    uint32_t advertised = session->config->remote_disc;
    struct port *port = session->interface->port;
    struct bfd_frame frame;
    bfd_endpoint_frame(session, &down, &frame);
    bfd_route_prepare(t, ANY_ROUTE_TYPE);
    bfd_route_require_used(t, config);
    uint32_t used = t->disc_use->latest.bfd.my_disc;
    if (is_advertised(t, used))
        PASS(t, "My Discriminator is %u, as advertised", used);
    if (is_advertised(t, advertised) && answers_to(t, port, &frame, advertised))
        PASS(t, "My Discriminator is %u, and the session answers to the advertised %u", used,
             advertised);
    if (!is_advertised(t, advertised) || !answers_to(t, port, &frame, used))
        INCONCLUSIVE(t,
                     "My Discriminator is %u, which is not advertised, and no packet of ours "
                     "shows what the session answers to",
                     used);
    FAIL(t, "the session answers to its My Discriminator %u, and not to the advertised %u", used,
         advertised);
}

static void follows_discriminator(struct tester *t)
{
    const struct bgp_route_config *config = bfd_route_prepare(t, ANY_ROUTE_TYPE);
    bfd_route_require_used(t, config);
    bfd_route_offer(t, config, NULL, NULL);
    if (bfd_route_is_used(t))
        PASS(t, "the device moved to discriminator %u", t->disc_use->discriminator);
    bfd_route_excuse_setup(t);
    FAIL(t, "no BFD packet named the new discriminator %u within %s", t->disc_use->discriminator,
         duration_text(t->patience_ns).s);
}

/* Four of the device's intervals */
static int64_t quiet_time(const struct tester *t)
{
    int64_t interval_ns = from_us(t->disc_use->latest.bfd.desired_tx_us);
    return max_i64(STAYS_DOWN, 4 * min_i64(interval_ns, t->patience_ns));
}

/* We never answer that session, so a device may forget our discriminator by itself (RFC 5880
 * section 6.8.1). */
static void require_use_lasts(struct tester *t, const struct bgp_route_config *config)
{
    bfd_route_require_used(t, config);
    int64_t lasted_ns = t->disc_use->time_ns + quiet_time(t);
    WAIT_UNTIL(t, 2 * quiet_time(t), t->disc_use->time_ns >= lasted_ns);
    if (t->disc_use->time_ns < lasted_ns)
        INCONCLUSIVE(
            t,
            "the control failed: the device stops naming discriminator %u while its route stands",
            t->disc_use->discriminator);
}

/* The device's packets to the latest discriminator must stop. */
static void expect_use_stops(struct tester *t, const char *after)
{
    int64_t quiet_ns = quiet_time(t);
    POLL_UNTIL(t, t->patience_ns + quiet_ns, NOW(t) - t->disc_use->time_ns >= quiet_ns);
    CITE(t, t->disc_use->frame);
    if (NOW(t) - t->disc_use->time_ns < quiet_ns)
        FAIL(t, "the device still sent BFD to discriminator %u, %s after %s",
             t->disc_use->discriminator, duration_text(t->patience_ns).s, after);
}

static void ends_with_attribute(struct tester *t)
{
    const struct bgp_route_config *config = bfd_route_prepare(t, ANY_ROUTE_TYPE);
    require_use_lasts(t, config);
    if (OVER(t))
        return;
    configured_routes_change(t->node->configured_routes, BFD_ROUTES_BARE);
    expect_use_stops(t, "its route came again without attribute 38");
    bfd_route_require_used(t, config);
    PASS(t, "the packets stopped, and began again with the attribute");
}

static void ends_with_session(struct tester *t)
{
    const struct bgp_route_config *config = bfd_route_prepare(t, ANY_ROUTE_TYPE);
    require_use_lasts(t, config);
    if (OVER(t))
        return;
    bgp_speaker_stop(t->speaker, BGP_ADMINISTRATIVE_SHUTDOWN);
    expect_use_stops(t, "the BGP session ended");
    bgp_speaker_start(t->speaker);
    bgp_establish(t);
    bfd_route_require_used(t, config);
    PASS(t, "the packets stopped, and began again with BGP");
}

/* Our own sessions keep trying, so only the device can be what keeps them down. */
static void expect_sessions_end(struct tester *t, const char *after)
{
    int64_t up_ns = NOW(t);
    int64_t deadline_ns = up_ns + t->patience_ns + STAYS_DOWN;
    while (NOW(t) - up_ns < STAYS_DOWN && STEP(t, deadline_ns)) {
        up_ns = any_session_is_up(t) ? NOW(t) : up_ns;
        WAIT(t, 20 * MILLISECOND);
    }
    CITE(t, t->fixture->sent_frame);
    CITE_AS(t, t->fixture->bfd_frame, "the latest BFD packet that reached us");
    if (bgp_session_fell(t))
        INCONCLUSIVE(t, "the BGP session fell during the test");
    if (NOW(t) - up_ns < STAYS_DOWN)
        FAIL(t, "a session was still Up %s after %s", duration_text(t->patience_ns).s, after);
}

static void ends_with_route(struct tester *t)
{
    struct configured_routes *routes = t->node->configured_routes;
    require_up(t);
    if (OVER(t))
        return;
    configured_routes_change(routes, BFD_ROUTES_WITHDRAWN);
    expect_sessions_end(t, "its route was withdrawn");
    configured_routes_change(routes, BFD_ROUTES_WHOLE);
    require_up(t);
    PASS(t, "the sessions ended with the routes, and came back with them");
}

static void simulate_set_bfd(void *context, struct node *reference,
                             UNUSED struct hook_result *result)
{
    route_bfd_enable(reference->route_bfd, *(const bool *)context);
}

static void ends_unconfigured(struct tester *t)
{
    struct test_run *run = t->attempt->run;
    bool on = false;
    struct hook_result result;
    struct hook_call call = {
        .id = HOOK_SET_BFD,
        .values = {{"STATE", {"off"}}, {"PEER", ip_text(&t->config->next_hop)}},
        .simulate = simulate_set_bfd,
        .context = &on};
    bfd_route_find(t, ANY_ROUTE_TYPE);
    hook_require(t->attempt, HOOK_SET_BFD);
    require_up(t);
    if (OVER(t) || (!hook_step(t->attempt, &call, &result) && result.outcome == HOOK_ABSENT))
        return;
    expect_sessions_end(t, "BFD was turned off");
    on = true;
    call.values[0].value = (struct text){"on"};
    call.restores = true;
    hook_run(run, &call, &result);
    if (result.outcome != HOOK_DONE)
        INCONCLUSIVE(t, "BFD may still be off on the device: %.300s", result.reason);
    require_up(t);
    PASS(t, "the sessions ended when BFD was turned off, and came back when it was turned on");
}

/* For a rule that is judged as routes come. Its findings then take the place of this verdict. */
static void await_routes(struct tester *t)
{
    WAIT_UNTIL(t, t->grace_ns, t->fixture->advertises_bfd);
    PASS(t, "the session is Established");
}

const struct test bgp_bfd_tests[] = {
    {&rule_bgp_bfd_comes_up, .run = comes_up},
    {&rule_bgp_bfd_from_mac, .run = starts_from_route, .data = &(unsigned){EVPN_MAC_IP}},
    {&rule_bgp_bfd_from_ad, .run = starts_from_route, .data = &(unsigned){EVPN_AD}},
    {&rule_bgp_bfd_from_imet, .run = starts_from_route, .data = &(unsigned){EVPN_IMET}},
    {&rule_bgp_bfd_label, .run = uses_route_label},
    {&rule_bgp_bfd_imet_address, .run = uses_imet_address},
    {&rule_bgp_bfd_sent_disc, .run = sent_discriminator},
    {&rule_bgp_bfd_new_disc, .run = follows_discriminator},
    {&rule_bgp_bfd_withdrawn, .run = ends_with_route},
    {&rule_bgp_bfd_bare, .run = ends_with_attribute},
    {&rule_bgp_bfd_orphaned, .run = ends_with_session},
    {&rule_bgp_bfd_unconfigured, .run = ends_unconfigured},
    {&rule_attribute_flags, OBSERVED, .run = await_routes},
    {&rule_imet_pmsi, OBSERVED, .run = await_routes},
    {&rule_bfd_attribute_format, OBSERVED, .run = await_routes},
    {&rule_bfd_attribute_disc, OBSERVED, .run = await_routes},
    {&rule_bfd_attribute_mode, OBSERVED, .run = await_routes},
    {0},
};
