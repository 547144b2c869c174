/* What the device does with a malformed UPDATE (RFC 7606). */
#include "suites/bgp/samples.h"

enum { ATTRIBUTES_LENGTH_OFFSET = BGP_HEADER_SIZE + 2 };

/* Without a receiver a reset still shows, but nothing else does. */
static void try_without_receiver(struct tester *t, const struct test_route *route, const char *what)
{
    if (t->receiver)
        return;
    test_route_send(t, test_route_new(t, CONTROL, EVPN_MAC_IP));
    WAIT(t, t->grace_ns);
    test_route_send_spoiled(t, route, what);
    WAIT_UNTIL(t, t->grace_ns, bgp_session_fell(t));
    bgp_expect_session_stands(t, what);
}

static void expect_withdrawn(struct tester *t, const struct test_route *sound, uint8_t type,
                             struct bgp_bytes instead, const char *what)
{
    struct test_route malformed = *sound;
    malformed.omitted = type;
    malformed.appended = instead;
    try_without_receiver(t, &malformed, what);
    bgp_require_receiver(t);
    bgp_expect_control_passes(t, sound);
    test_route_send_spoiled(t, &malformed, what);
    bgp_flush_reflector(t, EVPN_MAC_IP, what, sound->reflected, false);
    if (sound->reflected->present)
        FAIL(t, "%s: expected it to be withdrawn from %s, but it stood", what,
             OVER(t) ? "" : t->receiver->config->name);
    PASS(t, "%s was withdrawn, and the session stood", what);
}

static void withdraws_bad_origin(struct tester *t)
{
    expect_withdrawn(t, test_route_new(t, UNDER_TEST, EVPN_MAC_IP), BGP_ATTRIBUTE_ORIGIN,
                     BYTES(BGP_FLAG_TRANSITIVE, BGP_ATTRIBUTE_ORIGIN, 1, 9),
                     "a route with ORIGIN 9");
}

/* The route keeps its targets, or a device's import policy could be what drops it. */
static void withdraws_bad_communities(struct tester *t)
{
    struct test_route *sound = test_route_new(t, UNDER_TEST, EVPN_MAC_IP);
    size_t size = sound->attributes.communities.count * sizeof sound->communities[0] + 1;
    uint8_t list[3 + sizeof sound->communities] = {
        OPTIONAL_TRANSITIVE, BGP_ATTRIBUTE_EXTENDED_COMMUNITIES, (uint8_t)size};
    memcpy(list + 3, sound->communities, size - 1);
    expect_withdrawn(t, sound, BGP_ATTRIBUTE_EXTENDED_COMMUNITIES,
                     (struct bgp_bytes){list, 3 + size},
                     text_format("a route with %zu octets of extended communities", size).s);
}

static void withdraws_no_origin(struct tester *t)
{
    expect_withdrawn(t, test_route_new(t, UNDER_TEST, EVPN_MAC_IP), BGP_ATTRIBUTE_ORIGIN,
                     (struct bgp_bytes){0}, "a route without ORIGIN");
}

static void expect_stands(struct tester *t, struct test_route *route, const char *what)
{
    route->is_spoiled = true;
    try_without_receiver(t, route, what);
    bgp_expect_passed_on(t, route, what);
}

/* Returns how many there are. */
static size_t read_origins(const struct reflected *reflected, uint8_t *first)
{
    size_t count = 0;
    struct cursor cursor = bgp_cursor((struct bgp_bytes){reflected->attributes, reflected->size});
    for (struct bgp_attribute attribute; bgp_attribute_next(&cursor, &attribute);)
        if (attribute.type == BGP_ATTRIBUTE_ORIGIN && count++ == 0 && attribute.value.size)
            *first = attribute.value.data[0];
    return count;
}

static void keeps_first_attribute(struct tester *t)
{
    uint8_t origin = BGP_ORIGIN_IGP, plain_origin = BGP_ORIGIN_IGP;
    struct test_route *route = test_route_with(
        t, BYTES(BGP_FLAG_TRANSITIVE, BGP_ATTRIBUTE_ORIGIN, 1, BGP_ORIGIN_INCOMPLETE));
    expect_stands(t, route, "a route with ORIGIN twice");
    if (read_origins(route->reflected, &origin) > 1)
        FAIL(t, "the route was passed on with ORIGIN twice");
    read_origins(&t->fixture->reflections[CONTROL], &plain_origin);
    if (plain_origin != BGP_ORIGIN_IGP)
        INCONCLUSIVE(t, "the device rewrites the ORIGIN of a plain route too");
    if (origin != BGP_ORIGIN_IGP)
        FAIL(t, "ORIGIN: expected the first, 0, got %u", origin);
    PASS(t, "the route was passed on with its first ORIGIN");
}

static void discards_bad_aggregate(struct tester *t)
{
    struct test_route *route =
        test_route_with(t, BYTES(BGP_FLAG_TRANSITIVE, BGP_ATTRIBUTE_ATOMIC_AGGREGATE, 1, 0));
    expect_stands(t, route, "a route with an ATOMIC_AGGREGATE of 1 octet");
    if (reflected_attribute(route->reflected, BGP_ATTRIBUTE_ATOMIC_AGGREGATE).type)
        FAIL(t, "the route was passed on with ATOMIC_AGGREGATE");
    PASS(t, "the route was passed on without the attribute");
}

static void skips_unknown_route(struct tester *t)
{
    /* New each time, since a device does not repeat what it has passed on. */
    const uint8_t value[] = {0, 0, 0xfb, 0xf0, 0, 0, 0, 1, 1, 2, 3, (uint8_t)t->fixture->serial};
    struct test_route *route = test_route_new(t, UNDER_TEST, EVPN_MAC_IP);
    route->before = &(struct bgp_route){
        .family = BGP_EVPN, .type = UNKNOWN_ROUTE_TYPE, .opaque = {value, sizeof value}};
    t->fixture->unknown_route_frame = 0;
    expect_stands(t, route, "a route behind one of type 200");
    CITE(t, t->fixture->unknown_route_frame);
    if (t->fixture->unknown_route_frame)
        FAIL(t, "the route of type 200 was passed on, and not discarded");
    PASS(t, "the route of type 200 was discarded, and the one behind it passed on");
}

/* RFC 7432 section 11.2 binds the sender only. A reflector may withdraw the route or pass it on,
 * but either way the earlier route, with its tunnel, is gone. */
static void survives_imet_without_pmsi(struct tester *t)
{
    const char *what = "an IMET route without a PMSI Tunnel attribute";
    struct test_route *sound = sample_new(t, UNDER_TEST, OWN_PLANE, SHAPE_IMET);
    const struct reflected *reflected = sound->reflected;
    struct test_route bare = *sound;
    bare.omitted = BGP_ATTRIBUTE_PMSI;
    try_without_receiver(t, &bare, what);
    bgp_require_receiver(t);
    bgp_expect_control_passes(t, sound);
    uint64_t before = reflected->frame;
    bool had_tunnel = reflected_attributes(t, reflected).has_pmsi;
    test_route_send_spoiled(t, &bare, what);
    WAIT_UNTIL(t, t->grace_ns, reflected->frame != before || bgp_session_fell(t));
    if (had_tunnel && reflected->frame == before)
        bgp_flush_reflector(t, EVPN_MAC_IP, what, reflected, false);
    bgp_expect_session_stands(t, what);
    CITE(t, reflected->frame);
    if (!reflected->present)
        PASS(t, "%s was withdrawn, and the session stood", what);
    if (had_tunnel && reflected->frame == before)
        FAIL(t, "%s was ignored, so the earlier route stood with its tunnel", what);
    PASS(t, "%s was passed on, and the session stood", what);
}

static void resets_repeated_reach(struct tester *t)
{
    uint8_t bytes[BGP_MAX_MESSAGE];
    struct writer message = {.data = bytes, .capacity = sizeof bytes};
    const char *what = "an UPDATE with MP_REACH_NLRI twice";
    struct bgp_attribute reach;
    size_t start = ATTRIBUTES_LENGTH_OFFSET + 2;
    struct test_route *route = test_route_new(t, UNDER_TEST, EVPN_MAC_IP);
    test_route_write(t, route, &message);
    bgp_attribute_find((struct bgp_bytes){bytes + start, message.size - start},
                       BGP_ATTRIBUTE_MP_REACH, &reach);
    route->appended = reach.whole;
    test_route_send_spoiled(t, route, what);
    bgp_expect_notification(t, what, BGP_UPDATE_ERROR, BGP_MALFORMED_ATTRIBUTE_LIST);
}

static void resets_attribute_overrun(struct tester *t)
{
    uint8_t bytes[BGP_MAX_MESSAGE];
    struct writer message = {.data = bytes, .capacity = sizeof bytes};
    struct test_route *route = test_route_new(t, UNDER_TEST, EVPN_MAC_IP);
    test_route_write(t, route, &message);
    patch_u16(&message, ATTRIBUTES_LENGTH_OFFSET, message.size);
    const char *what = "a Total Attribute Length beyond the message";
    SPOILED(t, bgp_send_bytes(t, bgp_written(&message)), what);
    bgp_expect_notification(t, what, BGP_UPDATE_ERROR, BGP_MALFORMED_ATTRIBUTE_LIST);
}

const struct test bgp_error_tests[] = {
    {&rule_bgp_withdraws_origin, .run = withdraws_bad_origin},
    {&rule_bgp_withdraws_communities, .run = withdraws_bad_communities},
    {&rule_bgp_withdraws_missing, .run = withdraws_no_origin},
    {&rule_bgp_keeps_first, .run = keeps_first_attribute},
    {&rule_bgp_discards_aggregate, .run = discards_bad_aggregate},
    {&rule_bgp_skips_route_type, .run = skips_unknown_route},
    {&rule_bgp_survives_bare_imet, .run = survives_imet_without_pmsi},
    {&rule_bgp_resets_repeat, .run = resets_repeated_reach},
    {&rule_bgp_resets_overrun, .run = resets_attribute_overrun},
    {0},
};
