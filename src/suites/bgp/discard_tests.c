/* A malformed attribute 38 is discarded, and takes neither its route nor the session with it
 * (RFC 9026 section 3.1.6). */
#include "suites/bgp/steps.h"

enum { EXPERIMENTAL_TLV = 250 };

static void cut_short(struct writer *value)
{
    value->size = BFD_ATTRIBUTE_FIXED_SIZE;
}

static void lengthen_source(struct writer *value)
{
    cut_short(value);
    write_bytes(value, (uint8_t[]){BFD_TLV_SOURCE, 5, 192, 0, 2, 1, 0}, 7);
}

static void add_overrunning_tlv(struct writer *value)
{
    write_bytes(value, (uint8_t[]){EXPERIMENTAL_TLV, 8, 1, 2}, 4);
}

/* A route that comes back just after its withdrawal may be paced or damped, malformed or not. */
static void expect_prompt_return(struct tester *t, const struct bgp_route_config *config,
                                 const struct reflected *reflected)
{
    bfd_route_withdraw(t, config);
    WAIT(t, t->grace_ns);
    bool was_withdrawn = !reflected->present;
    bfd_route_offer(t, config, NULL, NULL);
    WAIT_UNTIL(t, t->patience_ns / 2, reflected->present);
    if (!was_withdrawn || !reflected->present)
        INCONCLUSIVE(t, "the device is slow to pass on a sound route after its "
                        "withdrawal too; raise test.startup");
}

/* The control goes before and after, so that a device that has stopped listening cannot pass. */
static void expect_discarded(struct tester *t, void (*corrupt)(struct writer *value),
                             const char *what)
{
    const struct bgp_route_config *config = bfd_route_prepare(t, ANY_ROUTE_TYPE);
    struct reflected *reflected = &t->fixture->reflections[UNDER_TEST];
    if (OVER(t))
        return;
    *reflected = (struct reflected){.route = config->first};
    int64_t reaction_ns = bfd_route_require_used(t, config);
    bfd_route_withdraw(t, config);
    WAIT(t, t->grace_ns);
    bool reflects = reflected->frame && !reflected->present;
    bfd_route_offer(t, config, corrupt, NULL);
    if (!OVER(t))
        SPOILED(t, t->fixture->sent_frame, what);
    WAIT_UNTIL(t, 2 * reaction_ns + t->grace_ns, t->disc_use->frame || bgp_session_fell(t));
    bgp_expect_session_stands(t, what);
    CITE(t, t->disc_use->frame);
    if (t->disc_use->frame)
        FAIL(t, "%s started a BFD session", what);
    WAIT_UNTIL(t, bgp_update_patience(t, t->receiver), !reflects || reflected->present);
    bool route_lost = reflects && !reflected->present;
    bfd_route_withdraw(t, config);
    bfd_route_require_used(t, config);
    WAIT_UNTIL(t, t->patience_ns, !route_lost || reflected->present);
    if (route_lost && reflected->present) {
        expect_prompt_return(t, config, reflected);
        FAIL(t, "%s cost its route, which was not passed on", what);
    }
    if (route_lost)
        INCONCLUSIVE(t, "the device stopped passing routes on");
    PASS(t, "%s started no session%s", what, reflects ? ", and its route was passed on" : "");
    *reflected = (struct reflected){0}; /* the route is the profile's, and stays */
}

static void discards_short(struct tester *t)
{
    expect_discarded(t, cut_short, "an attribute 38 of 5 octets");
}

static void discards_source_length(struct tester *t)
{
    expect_discarded(t, lengthen_source, "an attribute 38 with a source of 5 octets");
}

static void discards_tlv_overrun(struct tester *t)
{
    expect_discarded(t, add_overrunning_tlv, "an attribute 38 with a TLV beyond its end");
}

#define P2MP_ATTRIBUTE(tlv_type)                                                                   \
    BYTES(OPTIONAL_TRANSITIVE, BGP_ATTRIBUTE_BFD, 11, BFD_MODE_P2MP, 0, 0, 0, 7, tlv_type, 4, 192, \
          0, 2, 1)

/* A tail sends nothing when it starts, so this shows only in what a reflector passes on. */
static void discards_no_source(struct tester *t)
{
    bgp_require_receiver(t);
    WAIT_UNTIL(t, t->grace_ns, t->fixture->advertises_bfd);
    if (!t->fixture->advertises_bfd)
        SKIP(t, "the device advertises no attribute 38, and one that does not know it "
                "passes it on unread");
    struct test_route *route = test_route_with(t, P2MP_ATTRIBUTE(BFD_TLV_SOURCE));
    bgp_expect_control_passes(t, route);
    if (!reflected_attribute(route->reflected, BGP_ATTRIBUTE_BFD).type)
        INCONCLUSIVE(t, "the device strips a sound attribute 38 too; have it pass on attribute 38");
    route = test_route_with(t, P2MP_ATTRIBUTE(EXPERIMENTAL_TLV));
    route->is_spoiled = true;
    bgp_expect_passed_on(t, route, "a route with a P2MP attribute 38 that has no source");
    if (reflected_attribute(route->reflected, BGP_ATTRIBUTE_BFD).type)
        FAIL(t, "a P2MP attribute 38 that has no source was passed on");
    PASS(t, "the route was passed on without the attribute");
}

const struct test bgp_discard_tests[] = {
    {&rule_bgp_bfd_discards_short, .run = discards_short},
    {&rule_bgp_bfd_discards_source, .run = discards_source_length},
    {&rule_bgp_bfd_discards_overrun, .run = discards_tlv_overrun},
    {&rule_bgp_bfd_discards_sourceless, .run = discards_no_source},
    {0},
};
