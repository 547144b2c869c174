/* BFD follows the route (EVPN BFD sections 4 to 6). */
#include "node/bfd/diagnosis.h"
#include "suites/bgp/lure.h"
#include "suites/hook.h"

/* Longer than a session needs to come back at the slow rate. */
#define STAYS_DOWN (4 * SECOND)

static bool any_session_is_up(const struct bgp_trial *t)
{
    const struct bgp_bench *bench = t->bench;
    return route_bfd_liveness(bench->node->route_bfd, &bench->device_pe, TRAFFIC_UNICAST) ==
               PE_UP ||
           route_bfd_liveness(bench->node->route_bfd, &bench->device_pe,
                              TRAFFIC_INGRESS_REPLICATION) == PE_UP;
}

/* Steps through our sessions with the device. */
static const struct bfd_endpoint *next_session(const struct bgp_trial *t,
                                               const struct bfd_endpoint *session)
{
    do
        session = route_bfd_next(t->bench->node->route_bfd, session);
    while (session && !ip_equal(&session->config->path.remote.ip, &t->bench->device_pe));
    return session;
}

/* Our session to the device on the first route's label or VNI, or NULL. */
static const struct bfd_endpoint *learnt_session(const struct bgp_trial *t,
                                                 const struct bgp_route_config *config)
{
    const struct bfd_endpoint *session = NULL;
    do
        session = next_session(t, session);
    while (session && session->config->entry != &config->bfd.entry);
    return session;
}

static void await_up(struct bgp_trial *t)
{
    const struct bgp_route_config *config = find_bfd_route(t, ANY_ROUTE_TYPE);
    if (config)
        send_segment_of(t, config);
    WAIT_UNTIL(t, t->bench->ignores_bfd ? t->grace_ns : t->patience_ns, any_session_is_up(t))
    {
    }
    if (!any_session_is_up(t))
        excuse_if_unready(t);
}

static void require_up(struct bgp_trial *t)
{
    await_up(t);
    if (!any_session_is_up(t))
        trial_inconclusive(t->trial, "no BFD session that was learnt from a route is Up");
}

/* One session to a PE is enough for each kind of traffic, however many EVIs they share. */
static const struct bfd_endpoint *session_not_up(const struct bgp_trial *t)
{
    const struct bgp_bench *bench = t->bench;
    const struct bfd_endpoint *session = NULL;
    do
        session = next_session(t, session);
    while (session && route_bfd_liveness(bench->node->route_bfd, &bench->device_pe,
                                         session->config->path.traffic) == PE_UP);
    return session;
}

static void comes_up(struct bgp_trial *t)
{
    await_up(t);
    WAIT_UNTIL(t, t->patience_ns, !session_not_up(t)) trial_wait(t->trial, 100 * MILLISECOND);
    const struct bfd_endpoint *session = session_not_up(t);
    trial_cite(t->trial, t->bench->sent_frame);
    if (!session && any_session_is_up(t))
        trial_pass(t->trial, "BFD with %s came Up for each kind of traffic",
                   ip_text(&t->bench->device_pe).s);
    excuse_if_unready(t);
    if (!session)
        trial_inconclusive(
            t->trial,
            "no route of the device has attribute 38 with our route target and encapsulation");
    else if (session->reject || session->heard || !session->next_hop->resolved)
        trial_inconclusive(t->trial, "%s is not Up: %.260s", bfd_endpoint_text(session).s,
                           bfd_diagnose(session).s);
    else
        trial_fail(
            t->trial,
            "the device advertises a discriminator and has ours, but sent nothing for %s in %s",
            bfd_endpoint_text(session).s, duration_text(t->patience_ns).s);
}

static void expect_starts(struct bgp_trial *t, unsigned type)
{
    const struct bgp_route_config *config = prepare_lure(t, type);
    lure(t, config, NULL);
    if (is_named(t))
        trial_pass(t->trial, "the device sent BFD to discriminator %u",
                   t->bench->naming.discriminator);
    excuse_if_unready(t);
    /* It may be set up for unicast and not for BUM, or for another EVI. */
    route_bfd_enable(t->bench->node->route_bfd, true);
    trial_wait(t->trial, t->grace_ns);
    bool offered = false;
    for (const struct bfd_endpoint *session = NULL; config && (session = next_session(t, session));)
        offered |= (session->config->path.traffic == TRAFFIC_UNICAST) == (type != EVPN_IMET) &&
                   bgp_label_field(session->config->path.local.service, config->is_vni) ==
                       (config->first.label_field | config->plain.pmsi.label_field);
    if (!offered)
        trial_inconclusive(t->trial, "the device starts no session from this route, and advertises "
                                     "no discriminator for its EVI and kind of traffic");
    trial_fail(t->trial, "no BFD packet named discriminator %u within %s",
               t->bench->naming.discriminator, duration_text(t->patience_ns).s);
}

static void from_mac_route(struct bgp_trial *t)
{
    expect_starts(t, EVPN_MAC_IP);
}

static void from_ad_route(struct bgp_trial *t)
{
    expect_starts(t, EVPN_AD);
}

static void from_imet_route(struct bgp_trial *t)
{
    expect_starts(t, EVPN_IMET);
}

/* The draft names the label, but no VNI; RFC 8971 has a management VNI. */
static const struct bgp_route_config *prefer_label(const struct bgp_trial *t,
                                                   const struct bgp_route_config *otherwise)
{
    const struct bgp_config *config = t->subject->speaker->config;
    for (const struct bgp_route_config *route = config->routes;
         route < config->routes + config->route_count; route++)
        if (route->has_bfd && !route->bfd.is_multipoint && !route->is_vni)
            return route;
    return otherwise;
}

static void uses_route_label(struct bgp_trial *t)
{
    const struct bgp_route_config *config = prefer_label(t, prepare_lure(t, ANY_ROUTE_TYPE));
    const struct bfd_frame *frame = &t->bench->naming.latest;
    expect_control_named(t, config);
    if (t->trial->over)
        return;
    uint32_t wanted =
        bgp_label_value(config->first.label_field | config->plain.pmsi.label_field, config->is_vni);
    struct bfd_path path = {.traffic = config->first.type == EVPN_IMET ? TRAFFIC_INGRESS_REPLICATION
                                                                       : TRAFFIC_UNICAST,
                            .local.service = wanted};
    const char *kind = config->is_vni ? "VNI" : "label";
    if (frame->encap != (config->is_vni ? ENCAP_VXLAN : ENCAP_MPLS))
        trial_fail(t->trial, "expected %s %u, got the encapsulation %s", kind, wanted,
                   encap_words[frame->encap]);
    if (config->is_vni && frame->vxlan.vni != wanted)
        trial_inconclusive(t->trial,
                           "VNI: expected %u, got %u, which may be a management VNI (RFC 8971)",
                           wanted, frame->vxlan.vni);
    if (!config->is_vni && bfd_path_find_label(&path, &frame->labels) < 0)
        trial_fail(t->trial, "label: expected %u, got %s", wanted, mpls_text(&frame->labels).s);
    trial_pass(t->trial, "the packets bear %s %u", kind, wanted);
}

/* The subject sends a route of the witness's, as a reflector would, so that the address in the
 * route is not the neighbor's. Both PEs listen. */
static void uses_imet_address(struct bgp_trial *t)
{
    const struct bgp_route_config *config = find_bfd_route(t, EVPN_IMET);
    if (config && !config->is_vni)
        trial_skip(t->trial, "needs 'vni' on the first route of type imet with 'bfd'");
    require_witness(t);
    if (t->trial->over)
        return;
    const struct ip_addr *pe = &t->bench->witness->speaker->config->next_hop;
    const struct ip_addr *neighbor = &t->subject->speaker->config->next_hop;
    if (pe->family != neighbor->family || ip_equal(pe, neighbor))
        trial_skip(t->trial, "needs two nodes with different next hops of one IP family");
    prepare_lure(t, EVPN_IMET);
    bgp_bench_overhear_witness(t->bench, true);
    lure_to(t, config, pe);
    bool named = is_named(t);
    bgp_bench_overhear_witness(t->bench, false);
    const struct ip_addr *dst = &bfd_frame_pe_header(&t->bench->naming.latest)->dst;
    if (!named) {
        excuse_if_unready(t);
        trial_inconclusive(t->trial,
                           "no BFD packet named the discriminator of an IMET route for %s; the "
                           "device may not be set up for that PE",
                           ip_text(pe).s);
    }
    if (!ip_equal(dst, pe))
        trial_fail(t->trial, "outer destination: expected the route's %s, got %s", ip_text(pe).s,
                   ip_text(dst).s);
    trial_pass(t->trial, "the packets go to %s, and not to the neighbor that sent the route",
               ip_text(pe).s);
}

static bool is_advertised(const struct bgp_trial *t, uint32_t discriminator)
{
    for (const struct bgp_entry *entry = NULL;
         (entry = bgp_next_received(t->subject->speaker, entry));) {
        struct bgp_attributes attributes;
        bgp_path_read(entry->path, &attributes);
        if (attributes.has_bfd && attributes.bfd.discriminator == discriminator &&
            ip_equal(&entry->path->next_hop, &t->bench->device_pe))
            return true;
    }
    return false;
}

/* Whether Down packets to this discriminator take the lured session to Init. */
static bool answers_to(struct bgp_trial *t, struct port *port, struct bfd_frame *frame,
                       uint32_t discriminator)
{
    enum { PACKETS = 5 };
    const struct naming *naming = &t->bench->naming;
    uint8_t bytes[LARGEST_BFD_FRAME];
    frame->bfd.my_disc = naming->discriminator;
    frame->bfd.your_disc = discriminator;
    for (int i = 0; i < PACKETS && !t->trial->over && naming->latest.bfd.state != BFD_INIT; i++) {
        port_send(port, bytes, bfd_frame_encode(frame, bytes, sizeof bytes));
        trial_wait(t->trial, SECOND);
    }
    return naming->latest.bfd.state == BFD_INIT;
}

/* A PE advertises one discriminator to all peers, and each of its sessions may have its own too. */
static void sent_discriminator(struct bgp_trial *t)
{
    static const struct bfd_control down = {.version = BFD_VERSION,
                                            .state = BFD_DOWN,
                                            .detect_mult = 3,
                                            .length = BFD_HEADER_SIZE,
                                            .desired_tx_us = 1000000,
                                            .required_rx_us = 1000000};
    const struct bgp_route_config *config = find_bfd_route(t, ANY_ROUTE_TYPE);
    if (!config)
        return;
    WAIT_UNTIL(t, t->grace_ns,
               learnt_session(t, config) && learnt_session(t, config)->next_hop->resolved)
    {
    }
    const struct bfd_endpoint *session = learnt_session(t, config);
    if (!session)
        trial_skip(
            t->trial,
            "the device advertises no discriminator for the EVI of our first route with 'bfd'");
    if (t->trial->over || !session)
        return;
    uint32_t advertised = session->config->remote_disc;
    struct port *port = session->interface->port;
    struct bfd_frame frame;
    bfd_endpoint_frame(session, &down, &frame);
    prepare_lure(t, ANY_ROUTE_TYPE);
    expect_control_named(t, config);
    uint32_t used = t->bench->naming.latest.bfd.my_disc;
    if (is_advertised(t, used))
        trial_pass(t->trial, "My Discriminator is %u, as advertised", used);
    if (is_advertised(t, advertised) && answers_to(t, port, &frame, advertised))
        trial_pass(t->trial, "My Discriminator is %u, and the session answers to the advertised %u",
                   used, advertised);
    if (!is_advertised(t, advertised) || !answers_to(t, port, &frame, used))
        trial_inconclusive(t->trial,
                           "My Discriminator is %u, which is not advertised, and no packet of ours "
                           "shows what the session answers to",
                           used);
    trial_fail(t->trial,
               "the session answers to its My Discriminator %u, and not to the advertised %u", used,
               advertised);
}

static void follows_discriminator(struct bgp_trial *t)
{
    const struct bgp_route_config *config = prepare_lure(t, ANY_ROUTE_TYPE);
    expect_control_named(t, config);
    lure(t, config, NULL);
    if (is_named(t))
        trial_pass(t->trial, "the device moved to discriminator %u",
                   t->bench->naming.discriminator);
    excuse_if_unready(t);
    trial_fail(t->trial, "no BFD packet named the new discriminator %u within %s",
               t->bench->naming.discriminator, duration_text(t->patience_ns).s);
}

/* Four of the device's intervals */
static int64_t quiet_time(const struct bgp_trial *t)
{
    int64_t interval_ns = from_us(t->bench->naming.latest.bfd.desired_tx_us);
    return max_i64(STAYS_DOWN, 4 * min_i64(interval_ns, t->patience_ns));
}

/* We never answer that session, so a device may forget our discriminator by itself (RFC 5880
 * section 6.8.1). */
static void require_naming_lasts(struct bgp_trial *t, const struct bgp_route_config *config)
{
    const struct naming *naming = &t->bench->naming;
    expect_control_named(t, config);
    int64_t lasted_ns = naming->time_ns + quiet_time(t);
    WAIT_UNTIL(t, 2 * quiet_time(t), naming->time_ns >= lasted_ns)
    {
    }
    if (naming->time_ns < lasted_ns)
        trial_inconclusive(
            t->trial,
            "the control failed: the device stops naming discriminator %u while its route stands",
            naming->discriminator);
}

/* The device's packets to the latest discriminator must stop. */
static void expect_naming_stops(struct bgp_trial *t, const char *after)
{
    const struct naming *naming = &t->bench->naming;
    int64_t quiet_ns = quiet_time(t);
    WAIT_UNTIL(t, t->patience_ns + quiet_ns, trial_now(t) - naming->time_ns >= quiet_ns)
    trial_wait(t->trial, 100 * MILLISECOND);
    trial_cite(t->trial, naming->frame);
    if (trial_now(t) - naming->time_ns < quiet_ns)
        trial_fail(t->trial, "the device still sent BFD to discriminator %u, %s after %s",
                   naming->discriminator, duration_text(t->patience_ns).s, after);
}

static void ends_with_attribute(struct bgp_trial *t)
{
    const struct bgp_route_config *config = prepare_lure(t, ANY_ROUTE_TYPE);
    require_naming_lasts(t, config);
    if (t->trial->over)
        return;
    static_routes_change(&t->bench->node->static_routes, BFD_ROUTES_BARE);
    expect_naming_stops(t, "its route came again without attribute 38");
    expect_control_named(t, config);
    trial_pass(t->trial, "the packets stopped, and began again with the attribute");
}

static void ends_with_session(struct bgp_trial *t)
{
    const struct bgp_route_config *config = prepare_lure(t, ANY_ROUTE_TYPE);
    require_naming_lasts(t, config);
    if (t->trial->over)
        return;
    bgp_speaker_stop(t->subject->speaker, BGP_ADMINISTRATIVE_SHUTDOWN);
    expect_naming_stops(t, "the BGP session ended");
    bgp_speaker_start(t->subject->speaker);
    establish(t);
    expect_control_named(t, config);
    trial_pass(t->trial, "the packets stopped, and began again with BGP");
}

/* Our own sessions keep trying, so only the device can be what keeps them down. */
static void expect_sessions_end(struct bgp_trial *t, const char *after)
{
    int64_t up_ns = trial_now(t);
    WAIT_UNTIL(t, t->patience_ns + STAYS_DOWN, trial_now(t) - up_ns >= STAYS_DOWN)
    {
        up_ns = any_session_is_up(t) ? trial_now(t) : up_ns;
        trial_wait(t->trial, 20 * MILLISECOND);
    }
    trial_cite(t->trial, t->bench->sent_frame);
    if (session_fell(t))
        trial_inconclusive(t->trial, "the BGP session fell during the test");
    if (trial_now(t) - up_ns < STAYS_DOWN)
        trial_fail(t->trial, "a session was still Up %s after %s", duration_text(t->patience_ns).s,
                   after);
}

static void ends_with_route(struct bgp_trial *t)
{
    struct static_routes *routes = &t->bench->node->static_routes;
    require_up(t);
    if (t->trial->over)
        return;
    static_routes_change(routes, BFD_ROUTES_WITHDRAWN);
    expect_sessions_end(t, "its route was withdrawn");
    static_routes_change(routes, BFD_ROUTES_WHOLE);
    require_up(t);
    trial_pass(t->trial, "the sessions ended with the routes, and came back with them");
}

static void simulate_set_bfd(void *context, struct node *reference,
                             UNUSED struct hook_result *result)
{
    route_bfd_enable(reference->route_bfd, *(const bool *)context);
}

static void ends_unconfigured(struct bgp_trial *t)
{
    struct campaign *campaign = t->bench->campaign;
    bool on = false;
    struct hook_result result;
    struct hook_call call = {
        .id = HOOK_SET_BFD,
        .values = {{"STATE", {"off"}}, {"PEER", ip_text(&t->subject->speaker->config->next_hop)}},
        .simulate = simulate_set_bfd,
        .context = &on};
    find_bfd_route(t, ANY_ROUTE_TYPE);
    hook_require(t->trial, campaign, HOOK_SET_BFD);
    require_up(t);
    if (t->trial->over ||
        (!hook_step(t->trial, campaign, &call, &result) && result.outcome == HOOK_ABSENT))
        return;
    expect_sessions_end(t, "BFD was turned off");
    on = true;
    call.values[0].value = (struct text){"on"};
    hook_run(campaign, &call, &result);
    if (result.outcome != HOOK_DONE)
        trial_inconclusive(t->trial, "BFD may still be off on the device: %.300s", result.reason);
    require_up(t);
    trial_pass(t->trial,
               "the sessions ended when BFD was turned off, and came back when it was turned on");
}

static const struct bgp_test tests[] = {
    {RULE_BGP_BFD_COMES_UP, comes_up},
    {RULE_BGP_BFD_FROM_MAC, from_mac_route},
    {RULE_BGP_BFD_FROM_AD, from_ad_route},
    {RULE_BGP_BFD_FROM_IMET, from_imet_route},
    {RULE_BGP_BFD_LABEL, uses_route_label},
    {RULE_BGP_BFD_IMET_ADDRESS, uses_imet_address},
    {RULE_BGP_BFD_SENT_DISC, sent_discriminator},
    {RULE_BGP_BFD_NEW_DISC, follows_discriminator},
    {RULE_BGP_BFD_WITHDRAWN, ends_with_route},
    {RULE_BGP_BFD_BARE, ends_with_attribute},
    {RULE_BGP_BFD_ORPHANED, ends_with_session},
    {RULE_BGP_BFD_UNCONFIGURED, ends_unconfigured},
    {RULE_ATTRIBUTE_FLAGS, NULL},
    {RULE_BFD_ATTRIBUTE_FORMAT, NULL},
    {RULE_BFD_ATTRIBUTE_DISC, NULL},
    {RULE_BFD_ATTRIBUTE_MODE, NULL},
};

const struct bgp_tests bgp_bfd_tests = {tests, COUNT_OF(tests)};
