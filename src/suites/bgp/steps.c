#include "suites/bgp/steps.h"

#include "node/bgp/diagnosis.h"

void bgp_establish(struct tester *t)
{
    if (OVER(t))
        return;
    struct fixture *fixture = t->fixture;
    int64_t elapsed_ns = NOW(t) - test_run_start_time(fixture->run);
    int64_t wait_ns = bgp_session_patience(t->session, t->patience_ns);
    if (t->session->has_been_established)
        wait_ns = max_i64(2 * t->patience_ns, t->session->fell_ns + wait_ns - NOW(t));
    else
        wait_ns -= elapsed_ns;
    WAIT_UNTIL(t, fixture->unreachable ? 0 : wait_ns, bgp_neighbor_is_up(t->session));
    fixture->unreachable = !bgp_neighbor_is_up(t->session);
    if (fixture->unreachable) {
        INCONCLUSIVE(t, "the BGP session is not Established: %.340s", bgp_diagnose(t->session).s);
        t->attempt->final = true;
    }
    t->flaps = t->session->counters.flaps;
    WAIT_UNTIL(t, t->patience_ns, !bgp_speaker_is_busy(t->speaker));
    if (bgp_speaker_is_busy(t->speaker) && bgp_neighbor_is_stalled(t->session)) {
        INCONCLUSIVE(t, "%s is not taking our BGP messages",
                     ip_text(&t->session->config->peering.remote).s);
        t->attempt->final = true;
    }
}

void bgp_require_session(struct tester *t)
{
    if (bgp_session_fell(t))
        INCONCLUSIVE(t, "the session fell during the test: %.300s", bgp_ending_text(t->ending).s);
}

uint64_t bgp_send_bytes(struct tester *t, struct bgp_bytes bytes)
{
    uint64_t frame = 0;
    if (OVER(t))
        return 0;
    if (bgp_session_fell(t) || !bgp_neighbor_send_raw(t->session, bytes, &frame))
        INCONCLUSIVE(t, "the session fell during the test: %.300s", bgp_ending_text(t->ending).s);
    CITE(t, frame);
    return frame;
}

static void cite_ending(struct tester *t)
{
    if (t->ending->kind == BGP_TOLD)
        CITE(t, t->fixture->notification_frame);
    else
        attempt_cite_silence(t->attempt, t->fixture->heard_frame);
}

/* A device may cease at any time, as at its limit of routes (RFC 4271 section 6.7). */
void bgp_excuse_ending(struct tester *t)
{
    if (t->ending->kind == BGP_REFUSED ||
        (t->ending->kind == BGP_TOLD && t->ending->code == BGP_CEASE))
        bgp_require_session(t);
}

void bgp_judge_notification(struct tester *t, const char *what, uint8_t code, uint8_t subcode)
{
    struct text wanted =
        bgp_notification_text(&(struct bgp_notification){.code = code, .subcode = subcode});
    if (t->ending->kind == BGP_REFUSED)
        bgp_require_session(t);
    cite_ending(t);
    if (t->ending->kind == BGP_TOLD && t->ending->code == code && t->ending->subcode == subcode)
        PASS(t, "%s got %s", what, wanted.s);
    FAIL(t, "%s: expected %s, but %.160s", what, wanted.s, bgp_ending_text(t->ending).s);
}

void bgp_expect_notification(struct tester *t, const char *what, uint8_t code, uint8_t subcode)
{
    t->needs_restart = true;
    WAIT_UNTIL(t, t->patience_ns, bgp_session_fell(t));
    if (!bgp_session_fell(t)) {
        attempt_cite_silence(t->attempt, t->fixture->heard_frame);
        FAIL(t, "%s: expected %s, but the session still stood after %s", what,
             bgp_notification_text(&(struct bgp_notification){.code = code, .subcode = subcode}).s,
             duration_text(t->patience_ns).s);
    }
    bgp_judge_notification(t, what, code, subcode);
}

void bgp_expect_session_stands(struct tester *t, const char *what)
{
    if (!bgp_session_fell(t))
        return;
    bgp_excuse_ending(t);
    cite_ending(t);
    FAIL(t, "%s: expected the session to stand, but %.200s", what, bgp_ending_text(t->ending).s);
}
