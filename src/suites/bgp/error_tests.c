/* What the device does with a malformed UPDATE (RFC 7606). */
#include "suites/bgp/steps.h"

enum {
    ATTRIBUTES_LENGTH_OFFSET = BGP_HEADER_SIZE + 2,
    OPTIONAL_TRANSITIVE = BGP_FLAG_OPTIONAL | BGP_FLAG_TRANSITIVE
};

/* Without a witness a reset still shows, but nothing else does. */
static void try_unwitnessed(struct bgp_trial *t, const struct draft *draft, const char *what)
{
    struct draft control;
    if (t->bench->witness)
        return;
    draft_route(t, 1, EVPN_MAC_IP, &control);
    send_draft(t, &control);
    trial_wait(t->trial, t->grace_ns);
    send_draft(t, draft);
    WAIT_UNTIL(t, t->grace_ns, session_fell(t))
    {
    }
    expect_session_stands(t, what);
}

static void expect_withdrawn(struct bgp_trial *t, const struct draft *sound, uint8_t type,
                             struct bgp_bytes instead, const char *what)
{
    struct draft spoilt = *sound;
    spoilt.omitted = type;
    spoilt.appended = instead;
    try_unwitnessed(t, &spoilt, what);
    require_witness(t);
    expect_control_passes(t, sound);
    send_draft(t, &spoilt);
    flush_reflector(t, EVPN_MAC_IP, what, sound->probe, false);
    if (sound->probe->present)
        trial_fail(t->trial, "%s: expected it to be withdrawn from %s, but it stood", what,
                   t->trial->over ? "" : t->bench->witness->config->name);
    trial_pass(t->trial, "%s was withdrawn, and the session stood", what);
}

static void withdraws_bad_origin(struct bgp_trial *t)
{
    static const uint8_t origin[] = {BGP_FLAG_TRANSITIVE, BGP_ATTRIBUTE_ORIGIN, 1, 9};
    struct draft sound;
    draft_route(t, 0, EVPN_MAC_IP, &sound);
    expect_withdrawn(t, &sound, BGP_ATTRIBUTE_ORIGIN, (struct bgp_bytes){origin, sizeof origin},
                     "a route with ORIGIN 9");
}

/* The route keeps its targets, or a device's import policy could be what drops it. */
static void withdraws_bad_communities(struct bgp_trial *t)
{
    struct draft sound;
    draft_route(t, 0, EVPN_MAC_IP, &sound);
    size_t size = sound.attributes.communities.count * sizeof sound.communities[0] + 1;
    uint8_t list[3 + sizeof sound.communities] = {
        OPTIONAL_TRANSITIVE, BGP_ATTRIBUTE_EXTENDED_COMMUNITIES, (uint8_t)size};
    memcpy(list + 3, sound.communities, size - 1);
    expect_withdrawn(t, &sound, BGP_ATTRIBUTE_EXTENDED_COMMUNITIES,
                     (struct bgp_bytes){list, 3 + size},
                     text_format("a route with %zu octets of extended communities", size).s);
}

static void withdraws_no_origin(struct bgp_trial *t)
{
    struct draft sound;
    draft_route(t, 0, EVPN_MAC_IP, &sound);
    expect_withdrawn(t, &sound, BGP_ATTRIBUTE_ORIGIN, (struct bgp_bytes){0},
                     "a route without ORIGIN");
}

static void expect_stands(struct bgp_trial *t, const struct draft *draft, const char *what)
{
    try_unwitnessed(t, draft, what);
    expect_passed_on(t, draft, what);
}

/* Returns how many there are. */
static size_t read_origins(const struct probe *probe, uint8_t *first)
{
    size_t count = 0;
    struct cursor cursor = bgp_cursor((struct bgp_bytes){probe->attributes, probe->size});
    for (struct bgp_attribute attribute; bgp_attribute_next(&cursor, &attribute);)
        if (attribute.type == BGP_ATTRIBUTE_ORIGIN && count++ == 0 && attribute.value.size)
            *first = attribute.value.data[0];
    return count;
}

static void keeps_first_attribute(struct bgp_trial *t)
{
    static const uint8_t second[] = {BGP_FLAG_TRANSITIVE, BGP_ATTRIBUTE_ORIGIN, 1,
                                     BGP_ORIGIN_INCOMPLETE};
    struct draft draft;
    uint8_t origin = BGP_ORIGIN_IGP, plain_origin = BGP_ORIGIN_IGP;
    draft_route(t, 0, EVPN_MAC_IP, &draft);
    draft.appended = (struct bgp_bytes){second, sizeof second};
    expect_stands(t, &draft, "a route with ORIGIN twice");
    if (read_origins(draft.probe, &origin) > 1)
        trial_fail(t->trial, "the route was passed on with ORIGIN twice");
    read_origins(&t->bench->probes[1], &plain_origin);
    if (plain_origin != BGP_ORIGIN_IGP)
        trial_inconclusive(t->trial, "the device rewrites the ORIGIN of a plain route too");
    if (origin != BGP_ORIGIN_IGP)
        trial_fail(t->trial, "ORIGIN: expected the first, 0, got %u", origin);
    trial_pass(t->trial, "the route was passed on with its first ORIGIN");
}

static void discards_bad_aggregate(struct bgp_trial *t)
{
    static const uint8_t aggregate[] = {BGP_FLAG_TRANSITIVE, BGP_ATTRIBUTE_ATOMIC_AGGREGATE, 1, 0};
    struct draft draft;
    struct bgp_attribute kept;
    draft_route(t, 0, EVPN_MAC_IP, &draft);
    draft.appended = (struct bgp_bytes){aggregate, sizeof aggregate};
    expect_stands(t, &draft, "a route with an ATOMIC_AGGREGATE of 1 octet");
    if (probe_attribute(draft.probe, BGP_ATTRIBUTE_ATOMIC_AGGREGATE, &kept))
        trial_fail(t->trial, "the route was passed on with ATOMIC_AGGREGATE");
    trial_pass(t->trial, "the route was passed on without the attribute");
}

static void skips_unknown_route(struct bgp_trial *t)
{
    /* New each time, since a device does not repeat what it has passed on. */
    const uint8_t value[] = {0, 0, 0xfb, 0xf0, 0, 0, 0, 1, 1, 2, 3, (uint8_t)t->bench->serial};
    struct draft draft;
    draft_route(t, 0, EVPN_MAC_IP, &draft);
    draft.before = &(struct bgp_route){
        .family = BGP_EVPN, .type = UNKNOWN_ROUTE_TYPE, .opaque = {value, sizeof value}};
    t->bench->unknown_route_frame = 0;
    expect_stands(t, &draft, "a route behind one of type 200");
    trial_cite(t->trial, t->bench->unknown_route_frame);
    if (t->bench->unknown_route_frame)
        trial_fail(t->trial, "the route of type 200 was passed on, and not discarded");
    trial_pass(t->trial, "the route of type 200 was discarded, and the one behind it passed on");
}

static void resets_repeated_reach(struct bgp_trial *t)
{
    uint8_t bytes[BGP_MAX_MESSAGE];
    struct writer message = {.data = bytes, .capacity = sizeof bytes};
    struct draft draft;
    struct bgp_attribute reach;
    size_t start = ATTRIBUTES_LENGTH_OFFSET + 2;
    draft_route(t, 0, EVPN_MAC_IP, &draft);
    draft_write(t, &draft, &message);
    bgp_attribute_find((struct bgp_bytes){bytes + start, message.size - start},
                       BGP_ATTRIBUTE_MP_REACH, &reach);
    draft.appended = reach.whole;
    send_draft(t, &draft);
    expect_notification(t, "an UPDATE with MP_REACH_NLRI twice", BGP_UPDATE_ERROR,
                        BGP_MALFORMED_ATTRIBUTE_LIST);
}

static void resets_attribute_overrun(struct bgp_trial *t)
{
    uint8_t bytes[BGP_MAX_MESSAGE];
    struct writer message = {.data = bytes, .capacity = sizeof bytes};
    struct draft draft;
    draft_route(t, 0, EVPN_MAC_IP, &draft);
    draft_write(t, &draft, &message);
    patch_u16(&message, ATTRIBUTES_LENGTH_OFFSET, message.size);
    send_bytes(t, bgp_written(&message));
    expect_notification(t, "a Total Attribute Length beyond the message", BGP_UPDATE_ERROR,
                        BGP_MALFORMED_ATTRIBUTE_LIST);
}

static const struct bgp_test tests[] = {
    {RULE_BGP_WITHDRAWS_ORIGIN, withdraws_bad_origin},
    {RULE_BGP_WITHDRAWS_COMMUNITIES, withdraws_bad_communities},
    {RULE_BGP_WITHDRAWS_MISSING, withdraws_no_origin},
    {RULE_BGP_KEEPS_FIRST, keeps_first_attribute},
    {RULE_BGP_DISCARDS_AGGREGATE, discards_bad_aggregate},
    {RULE_BGP_SKIPS_ROUTE_TYPE, skips_unknown_route},
    {RULE_BGP_RESETS_REPEAT, resets_repeated_reach},
    {RULE_BGP_RESETS_OVERRUN, resets_attribute_overrun},
};

const struct bgp_tests bgp_error_tests = {tests, COUNT_OF(tests)};
