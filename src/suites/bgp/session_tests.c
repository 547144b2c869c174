/* Opening, keeping and ending a session (RFC 4271). */
#include "node/bgp/diagnosis.h"
#include "suites/bgp/steps.h"

enum { SHORT_HOLD_S = 9 };

static void establishes(struct tester *t)
{
    CITE(t, t->fixture->open_frame);
    WAIT_UNTIL(t, SECOND, bgp_session_fell(t));
    if (bgp_session_fell(t) && bgp_ending_refuses_open(t->ending))
        INCONCLUSIVE(t, "the BGP session is not Established: %.340s", bgp_diagnose(t->session).s);
    PASS(t, "Established with %s: %s", ip_text(&t->status->remote.identifier).s,
         bgp_capabilities_text(&t->status->remote).s);
}

static bool is_objection(const struct bgp_ending *ending)
{
    return ending->kind == BGP_TOLD && ending->code != BGP_CEASE && ending->code != BGP_FSM_ERROR;
}

/* Starts a new session with the OPEN as the test has changed it, and waits until the device objects
 * to that, or lets the session stand for `standing_ns`: it may send its KEEPALIVE before it has
 * checked our OPEN. A device that has just lost a session may turn connections away for a while,
 * which tells nothing. */
static void reopen(struct tester *t, int64_t standing_ns)
{
    if (OVER(t))
        return;
    struct fixture *fixture = t->fixture;
    uint64_t earlier_open = fixture->open_frame;
    t->needs_restart = true;
    bgp_fixture_restart(fixture);
    t->flaps = t->session->counters.flaps;
    WAIT_UNTIL(t, bgp_session_patience(t->session, t->patience_ns),
               fixture->open_frame != earlier_open || is_objection(t->ending));
    if (fixture->open_frame == earlier_open && !is_objection(t->ending))
        INCONCLUSIVE(t, "the device did not answer the OPEN: %.340s", bgp_diagnose(t->session).s);
    WAIT_UNTIL(t, 2 * t->patience_ns, bgp_neighbor_is_up(t->session) || is_objection(t->ending));
    CITE(t, fixture->our_open_frame);
    WAIT_UNTIL(t, standing_ns, !bgp_neighbor_is_up(t->session));
    if (bgp_neighbor_is_up(t->session))
        CITE(t, fixture->heard_frame);
    else if (!is_objection(t->ending))
        INCONCLUSIVE(t, "the device neither accepted the OPEN nor objected to it: %.200s",
                     bgp_ending_text(t->ending).s);
    t->flaps = t->session->counters.flaps;
}

static void expect_refusal(struct tester *t, const char *what, uint8_t subcode)
{
    t->fixture->spoiled_open = what;
    reopen(t, t->patience_ns);
    t->fixture->spoiled_open = NULL;
    /* Which ASes are acceptable is up to the device. */
    if (bgp_neighbor_is_up(t->session) && subcode == BGP_BAD_PEER_AS)
        SKIP(t, "the device accepts %s", what);
    if (bgp_neighbor_is_up(t->session))
        FAIL(t, "%s was accepted", what);
    bgp_judge_notification(t, what, BGP_OPEN_ERROR, subcode);
}

static void refuses_version(struct tester *t)
{
    t->session->params.open.version = BGP_VERSION + 1;
    expect_refusal(t, "an OPEN of version 5", BGP_UNSUPPORTED_VERSION);
}

static void refuses_as(struct tester *t)
{
    enum { DOCUMENTATION_AS = 64509 };
    struct bgp_open *open = &t->session->params.open;
    uint32_t ours = open->as;
    open->as = DOCUMENTATION_AS;
    while (open->as == ours || open->as == t->session->params.remote_as)
        open->as++;
    expect_refusal(t, text_format("an OPEN from AS %u", open->as).s, BGP_BAD_PEER_AS);
}

static void refuses_hold_time(struct tester *t)
{
    t->session->params.open.hold_time_s = 2;
    expect_refusal(t, "an OPEN with a hold time of 2 s", BGP_UNACCEPTABLE_HOLD_TIME);
}

static void refuses_identifier(struct tester *t)
{
    t->session->params.open.identifier = ip_literal("0.0.0.0");
    expect_refusal(t, "an OPEN with the identifier 0.0.0.0", BGP_BAD_IDENTIFIER);
}

static void ignores_capability(struct tester *t)
{
    enum { UNASSIGNED = 222 };
    static const uint8_t value[] = {1, 2, 3};
    struct bgp_open *open = &t->session->params.open;
    open->others[open->other_count++] = (struct bgp_capability){UNASSIGNED, {value, sizeof value}};
    reopen(t, t->grace_ns);
    if (bgp_neighbor_is_up(t->session))
        PASS(t, "an OPEN with capability %d was accepted", UNASSIGNED);
    CITE(t, t->fixture->notification_frame);
    FAIL(t, "an OPEN with capability %d got %s", UNASSIGNED, t->ending->notification.s);
}

/* Returns the negotiated hold time. */
static int64_t shorten_hold_time(struct tester *t)
{
    t->session->params.open.hold_time_s = SHORT_HOLD_S;
    reopen(t, SECOND); /* less than any hold time */
    if (!bgp_neighbor_is_up(t->session))
        SKIP(t, "the device refuses a hold time of %d s, as it may", SHORT_HOLD_S);
    if (!t->status->hold_ns)
        SKIP(t, "the device asks for a hold time of 0");
    t->attempt->blameless_lateness_ns = SECOND / 2;
    return t->status->hold_ns;
}

static void keeps_alive(struct tester *t)
{
    int64_t hold_ns = shorten_hold_time(t);
    WAIT_UNTIL(t, hold_ns * 3 / 2, bgp_session_fell(t));
    CITE(t, t->fixture->heard_frame);
    if (!bgp_session_fell(t))
        PASS(t, "the session stood for %s at a hold time of %s", duration_text(hold_ns * 3 / 2).s,
             duration_text(hold_ns).s);
    if (t->ending->kind == BGP_REFUSED && t->ending->code == BGP_HOLD_TIMER_EXPIRED)
        FAIL(t, "no message came for the hold time of %s", duration_text(hold_ns).s);
    INCONCLUSIVE(t, "the session fell for another reason");
}

static void keepalive_rate(struct tester *t)
{
    int64_t hold_ns = shorten_hold_time(t);
    uint64_t before = t->fixture->keepalives;
    WAIT_UNTIL(t, hold_ns, bgp_session_fell(t));
    unsigned long long count = t->fixture->keepalives - before;
    CITE(t, t->fixture->heard_frame);
    /* Counting, and not timing each gap, leaves room for TCP to bunch them. */
    if (count > (uint64_t)(hold_ns / SECOND) + 2)
        FAIL(t, "%llu KEEPALIVEs came in %s", count, duration_text(hold_ns).s);
    if (count && !bgp_session_fell(t))
        PASS(t, "%llu KEEPALIVEs came in %s", count, duration_text(hold_ns).s);
    INCONCLUSIVE(t, "the device did not keep the session alive");
}

static void hold_expires(struct tester *t)
{
    int64_t hold_ns = shorten_hold_time(t);
    t->session->muted = true;
    WAIT_UNTIL(t, 2 * hold_ns, bgp_session_fell(t));
    int64_t silence_ns = NOW(t) - t->fixture->sent_ns;
    CITE(t, t->fixture->heard_frame);
    if (!bgp_session_fell(t))
        FAIL(t, "the session still stood after %s of silence, at a hold time of %s",
             duration_text(silence_ns).s, duration_text(hold_ns).s);
    /* Some devices keep this timer in whole seconds. */
    if (silence_ns < hold_ns - SECOND && t->ending->code == BGP_HOLD_TIMER_EXPIRED)
        FAIL(t, "the hold timer expired after %s, at a hold time of %s",
             duration_text(silence_ns).s, duration_text(hold_ns).s);
    bgp_judge_notification(t, text_format("%s of silence", duration_text(silence_ns).s).s,
                           BGP_HOLD_TIMER_EXPIRED, 0);
}

/* Sends a KEEPALIVE with one byte changed. */
static void expect_header_error(struct tester *t, size_t offset, uint8_t value, const char *what,
                                uint8_t subcode)
{
    uint8_t bytes[BGP_HEADER_SIZE];
    struct writer writer = {.data = bytes, .capacity = sizeof bytes};
    bgp_keepalive_write(&writer);
    bytes[offset] = value;
    SPOILED(t, bgp_send_bytes(t, bgp_written(&writer)), what);
    bgp_expect_notification(t, what, BGP_HEADER_ERROR, subcode);
}

static void refuses_marker(struct tester *t)
{
    expect_header_error(t, BGP_MARKER_SIZE - 1, 0, "a marker that ends in 0", BGP_NOT_SYNCHRONIZED);
}

static void refuses_length(struct tester *t)
{
    expect_header_error(t, BGP_MARKER_SIZE + 1, BGP_HEADER_SIZE - 1, "a length of 18",
                        BGP_BAD_MESSAGE_LENGTH);
}

static void refuses_type(struct tester *t)
{
    expect_header_error(t, BGP_HEADER_SIZE - 1, 99, "a message of type 99", BGP_BAD_MESSAGE_TYPE);
}

static size_t count_routes_before(const struct bgp_neighbor *neighbor, uint64_t frame)
{
    size_t count = 0;
    for (const struct bgp_entry *entry = neighbor->in.first; entry; entry = entry->next)
        count += entry->route.family == BGP_EVPN && entry->frame < frame;
    return count;
}

static void refreshes(struct tester *t)
{
    uint64_t frame = 0;
    if (!t->status->remote.route_refresh)
        SKIP(t, "the device does not offer route refresh");
    WAIT(t, t->grace_ns);
    size_t held = count_routes_before(t->session, UINT64_MAX);
    if (!held)
        SKIP(t, "the device sends no EVPN route that it could send again");
    if (OVER(t) || !bgp_neighbor_refresh(t->session, BGP_EVPN, &frame))
        return;
    CITE(t, frame);
    int64_t patience_ns = 2 * bgp_update_patience(t, t->session);
    size_t missing = held;
    /* A large table takes as long as it takes. */
    for (size_t before = SIZE_MAX; missing && missing < before;
         missing = count_routes_before(t->session, frame)) {
        before = missing;
        POLL_UNTIL(t, patience_ns, count_routes_before(t->session, frame) < before);
    }
    bgp_expect_session_stands(t, "ROUTE-REFRESH");
    attempt_cite_exchange(t->attempt, frame, t->fixture->heard_frame);
    if (missing)
        FAIL(t, "%zu of %zu routes did not come again within %s", missing, held,
             duration_text(patience_ns).s);
    PASS(t, "%zu route%s came again", held, plural(held));
}

const struct test bgp_opening_tests[] = {
    {&rule_bgp_establishes, ANY_FAMILY, .run = establishes},
    {&rule_bgp_refreshes, .run = refreshes},
    {0},
};

const struct test bgp_session_tests[] = {
    {&rule_bgp_keeps_alive, ANY_FAMILY, .run = keeps_alive},
    {&rule_bgp_keepalive_rate, ANY_FAMILY, .run = keepalive_rate},
    {&rule_bgp_hold_expires, ANY_FAMILY, .run = hold_expires},
    {&rule_bgp_refuses_version, ANY_FAMILY, .run = refuses_version},
    {&rule_bgp_refuses_as, ANY_FAMILY, .run = refuses_as},
    {&rule_bgp_refuses_hold_time, ANY_FAMILY, .run = refuses_hold_time},
    {&rule_bgp_refuses_identifier, ANY_FAMILY, .run = refuses_identifier},
    {&rule_bgp_ignores_capability, ANY_FAMILY, .run = ignores_capability},
    {&rule_bgp_refuses_marker, ANY_FAMILY, .run = refuses_marker},
    {&rule_bgp_refuses_length, ANY_FAMILY, .run = refuses_length},
    {&rule_bgp_refuses_type, ANY_FAMILY, .run = refuses_type},
    {0},
};
