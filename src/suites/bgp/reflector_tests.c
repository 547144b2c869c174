/* What the device passes on as a route reflector. */
#include "suites/bgp/steps.h"

static void expect_value(struct tester *t, const struct reflected *reflected, uint8_t type,
                         struct bgp_bytes sent)
{
    struct bgp_attribute got = reflected_attribute(reflected, type);
    if (!got.type)
        FAIL(t, "the route was passed on without attribute %u", type);
    else if (!attribute_has_value(got, sent))
        FAIL(t, "attribute %u: expected %s, got %s", type, bgp_bytes_text(sent).s,
             bgp_bytes_text(got.value).s);
}

/* RFC 4271 section 5 protects only an attribute that the device does not recognize. */
static void excuse_if_recognized(struct tester *t, const char *treatment)
{
    struct test_route *control = test_route_new(t, CONTROL, EVPN_MAC_IP);
    control->appended = UNKNOWN_ATTRIBUTE(OPTIONAL_TRANSITIVE);
    test_route_send(t, control);
    WAIT_UNTIL(t, bgp_update_patience(t, t->receiver),
               control->reflected->present || bgp_session_fell(t));
    CITE(t, control->reflected->frame);
    if (!control->reflected->present ||
        attribute_has_value(reflected_attribute(control->reflected, UNASSIGNED_ATTRIBUTE),
                            BYTES(1, 2, 3)))
        INCONCLUSIVE(t,
                     "the device %s attribute 38, and not an unknown one, so it recognizes it, "
                     "and RFC 4271 section 5 does not apply; have it pass on attribute 38, which "
                     "the PEs behind it need for BFD",
                     treatment);
}

static void reflects_bfd_attribute(struct tester *t)
{
    uint8_t bytes[BGP_MAX_MESSAGE];
    struct writer value = {.data = bytes, .capacity = sizeof bytes};
    struct test_route *route = test_route_new(t, UNDER_TEST, EVPN_MAC_IP);
    route->attributes.has_bfd = true;
    route->attributes.bfd =
        (struct bfd_attribute){.has_discriminator = true,
                               .mode = t->attempt->run->profile->codepoints.bfd_mode_p2p,
                               .discriminator = bfd_service_unused_disc(t->node->bfd),
                               .source = t->config->next_hop};
    bfd_attribute_write(&value, &route->attributes.bfd);
    if (!bgp_is_passed_on(t, route, "a route with attribute 38"))
        INCONCLUSIVE(t, "the device drops a route with attribute 38, and passes on a "
                        "plain one; RFC 4271 section 5 only recommends accepting it");
    if (!ip_equal(&route->reflected->next_hop, &route->attributes.bfd.source) &&
        t->fixture->advertises_bfd)
        SKIP(t, "the device makes itself the next hop, and so may give its own discriminator");
    struct bgp_attribute got = reflected_attribute(route->reflected, BGP_ATTRIBUTE_BFD);
    bool is_partial = got.flags & BGP_FLAG_PARTIAL;
    if (!OVER(t) && !is_partial && !attribute_has_value(got, bgp_written(&value)))
        excuse_if_recognized(t, got.type ? "changes" : "strips");
    expect_value(t, route->reflected, BGP_ATTRIBUTE_BFD, bgp_written(&value));
    PASS(t, "attribute 38 was passed on unchanged%s", is_partial ? ", as Partial" : "");
}

static void expect_community(struct tester *t, enum evpn_route_type type, struct bgp_community sent,
                             const char *name)
{
    struct test_route *route = test_route_new(t, UNDER_TEST, type);
    test_route_add_community(route, sent);
    bgp_expect_passed_on(t, route, text_format("a route with the %s community", name).s);
    struct bgp_attributes attributes = reflected_attributes(t, route->reflected);
    const struct bgp_community *got =
        communities_find(attributes.communities, community_kind(&sent));
    /* RFC 4360 section 6 leaves that to policy. */
    if (!communities_contain(attributes.communities, &route->communities[0]))
        INCONCLUSIVE(t, "the route was passed on without its route target; check the "
                        "device's policy for extended communities");
    if (!got)
        FAIL(t, "the route was passed on without the %s community", name);
    else if (!communities_contain(attributes.communities, &sent))
        FAIL(t, "%s: expected %s, got %s", name,
             bgp_bytes_text((struct bgp_bytes){sent.bytes, sizeof sent}).s,
             bgp_bytes_text((struct bgp_bytes){got->bytes, sizeof sent}).s);
    PASS(t, "the %s community was passed on unchanged", name);
}

static void reflects_df_election(struct tester *t)
{
    struct bgp_df_election election = {.algorithm = BGP_DF_HIGHEST_PREFERENCE,
                                       .bitmap = BGP_DF_PORT_MODE | BGP_DF_DONT_PREEMPT,
                                       .preference = 500};
    expect_community(t, EVPN_SEGMENT, community_df_election(election), "DF Election");
}

static void reflects_carving_time(struct tester *t)
{
    expect_community(t, EVPN_SEGMENT,
                     community_carving_time(NOW(t) + t->attempt->loop->wall_offset_ns + 3 * SECOND),
                     "Service Carving Time");
}

static void reflects_l2_attr(struct tester *t)
{
    expect_community(t, EVPN_AD,
                     community_l2_attributes((struct bgp_l2_attributes){.flags = BGP_L2_PRIMARY}),
                     "L2-Attr");
}

static void accepts_unknown(struct tester *t)
{
    struct test_route *route = test_route_with(t, UNKNOWN_ATTRIBUTE(OPTIONAL_TRANSITIVE));
    bgp_expect_passed_on(t, route, "a route with transitive attribute 200");
    PASS(t, "a route with transitive attribute 200 was passed on");
}

static void reflects_unknown(struct tester *t)
{
    struct test_route *route = test_route_with(t, UNKNOWN_ATTRIBUTE(OPTIONAL_TRANSITIVE));
    if (!bgp_is_passed_on(t, route, "a route with transitive attribute 200"))
        SKIP(t, "the device does not accept the route; see bgp.accepts-unknown-transitive");
    expect_value(t, route->reflected, UNASSIGNED_ATTRIBUTE, BYTES(1, 2, 3));
    uint8_t flags = reflected_attribute(route->reflected, UNASSIGNED_ATTRIBUTE).flags;
    if (!(flags & BGP_FLAG_PARTIAL))
        FAIL(t, "attribute 200: expected the Partial bit, got the flags 0x%02x", flags);
    PASS(t, "attribute 200 was passed on as Partial");
}

static void drops_non_transitive(struct tester *t)
{
    struct test_route *route = test_route_with(t, UNKNOWN_ATTRIBUTE(BGP_FLAG_OPTIONAL));
    bgp_expect_passed_on(t, route, "a route with non-transitive attribute 200");
    if (reflected_attribute(route->reflected, UNASSIGNED_ATTRIBUTE).type)
        FAIL(t, "non-transitive attribute 200 was passed on");
    PASS(t, "the route was passed on without attribute 200");
}

static void reflects_with_originator(struct tester *t)
{
    const struct ip_addr *ours = &t->config->router_id;
    struct test_route *route = test_route_new(t, UNDER_TEST, EVPN_MAC_IP);
    bgp_require_receiver(t);
    if (!OVER(t) && (t->status->sending.external || t->receiver->status->sending.external))
        SKIP(t, "needs both nodes in the device's AS");
    bgp_expect_control_passes(t, route);
    struct bgp_attributes got = reflected_attributes(t, route->reflected);
    if (!ip_equal(&got.originator_id, ours))
        FAIL(t, "ORIGINATOR_ID: expected %s, got %s", ip_text(ours).s,
             got.originator_id.family ? ip_text(&got.originator_id).s : "none");
    if (!got.cluster_list.size)
        FAIL(t, "the reflected route has no CLUSTER_LIST");
    PASS(t, "ORIGINATOR_ID is %s, and there is a CLUSTER_LIST", ip_text(ours).s);
}

static void reflects_withdrawal(struct tester *t)
{
    struct test_route *route = test_route_new(t, UNDER_TEST, EVPN_MAC_IP);
    bgp_require_receiver(t);
    bgp_expect_control_passes(t, route);
    reflected_withdraw(t->fixture, route->reflected);
    CITE(t, t->fixture->sent_frame);
    bgp_flush_reflector(t, EVPN_MAC_IP, "a withdrawal", route->reflected, false);
    if (route->reflected->present)
        FAIL(t, "the withdrawal was not passed on, though a route sent after it was");
    PASS(t, "the withdrawal was passed on");
}

const struct test bgp_reflector_tests[] = {
    {&rule_bgp_reflects_bfd, .run = reflects_bfd_attribute},
    {&rule_bgp_reflects_df, .run = reflects_df_election},
    {&rule_bgp_reflects_carving, .run = reflects_carving_time},
    {&rule_bgp_reflects_l2, .run = reflects_l2_attr},
    {&rule_bgp_accepts_unknown, .run = accepts_unknown},
    {&rule_bgp_reflects_unknown, .run = reflects_unknown},
    {&rule_bgp_reflects_no_local, .run = drops_non_transitive},
    {&rule_bgp_reflects_marked, .run = reflects_with_originator},
    {&rule_bgp_reflects_withdrawal, .run = reflects_withdrawal},
    {0},
};
