#include "suites/bgp/steps.h"

#include "node/bgp/diagnosis.h"

void establish(struct bgp_trial *t)
{
    if (t->trial->over)
        return;
    struct bgp_bench *bench = t->bench;
    int64_t elapsed_ns =
        trial_now(t) + t->trial->loop->wall_offset_ns - bench->campaign->started_ns;
    /* A device that has lost a session may shun us for a while. */
    int64_t wait_ns =
        t->subject->has_been_established ? 2 * t->patience_ns : t->patience_ns - elapsed_ns;
    WAIT_UNTIL(t, bench->unreachable ? 0 : wait_ns, bgp_neighbor_is_up(t->subject))
    {
    }
    bench->unreachable = !bgp_neighbor_is_up(t->subject);
    if (bench->unreachable) {
        trial_inconclusive(t->trial, "the BGP session is not Established: %.340s",
                           bgp_diagnose(t->subject).s);
        t->trial->final = true;
    }
    t->flaps = t->subject->counters.flaps;
    WAIT_UNTIL(t, t->patience_ns, !bgp_speaker_is_busy(t->subject->speaker))
    {
    }
    if (bgp_speaker_is_busy(t->subject->speaker) && bgp_neighbor_is_stalled(t->subject)) {
        trial_inconclusive(t->trial, "%s is not taking our BGP messages",
                           ip_text(&t->subject->config->peering.remote).s);
        t->trial->final = true;
    }
}

void reopen_with(struct bgp_trial *t, const struct bgp_open *open)
{
    if (t->trial->over)
        return;
    t->needs_restart = true;
    bgp_neighbor_stop(t->subject, BGP_CONFIGURATION_CHANGE);
    t->subject->params.open = *open;
    bgp_neighbor_start(t->subject);
    t->flaps = t->subject->counters.flaps;
}

void require_session(struct bgp_trial *t)
{
    if (session_fell(t))
        trial_inconclusive(t->trial, "the session fell during the test: %.300s",
                           bgp_ending_text(&t->subject->status->ending).s);
}

void send_bytes(struct bgp_trial *t, struct bgp_bytes bytes)
{
    uint64_t frame = 0;
    if (t->trial->over)
        return;
    if (session_fell(t) || !bgp_neighbor_send_raw(t->subject, bytes, &frame))
        trial_inconclusive(t->trial, "the session fell during the test: %.300s",
                           bgp_ending_text(&t->subject->status->ending).s);
    trial_cite(t->trial, frame);
}

static void blame_only_the_device(struct bgp_trial *t)
{
    const struct bgp_ending *ending = &t->subject->status->ending;
    if (ending->kind == BGP_REFUSED)
        require_session(t);
    if (ending->kind == BGP_TOLD)
        trial_cite(t->trial, t->bench->notification_frame);
}

void judge_notification(struct bgp_trial *t, const char *what, uint8_t code, uint8_t subcode)
{
    const struct bgp_ending *ending = &t->subject->status->ending;
    struct text wanted =
        bgp_notification_text(&(struct bgp_notification){.code = code, .subcode = subcode});
    blame_only_the_device(t);
    if (ending->kind == BGP_TOLD && ending->code == code && ending->subcode == subcode)
        trial_pass(t->trial, "%s got %s", what, wanted.s);
    trial_fail(t->trial, "%s: expected %s, but %.160s", what, wanted.s, bgp_ending_text(ending).s);
}

void expect_notification(struct bgp_trial *t, const char *what, uint8_t code, uint8_t subcode)
{
    t->needs_restart = true;
    WAIT_UNTIL(t, t->patience_ns, session_fell(t))
    {
    }
    if (!session_fell(t))
        trial_fail(
            t->trial, "%s: expected %s, but the session still stood after %s", what,
            bgp_notification_text(&(struct bgp_notification){.code = code, .subcode = subcode}).s,
            duration_text(t->patience_ns).s);
    judge_notification(t, what, code, subcode);
}

void expect_session_stands(struct bgp_trial *t, const char *what)
{
    const struct bgp_ending *ending = &t->subject->status->ending;
    if (!session_fell(t))
        return;
    /* A device may cease at any time, as at its limit of routes (RFC 4271 section 6.7). */
    if (ending->kind == BGP_TOLD && ending->code == BGP_CEASE)
        require_session(t);
    blame_only_the_device(t);
    trial_fail(t->trial, "%s: expected the session to stand, but %.200s", what,
               bgp_ending_text(ending).s);
}
