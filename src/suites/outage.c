#include "suites/outage.h"

#include "base/duration.h"

enum { PACKETS_PER_BUDGET = 50 };

static void send_next(void *context)
{
    struct probe_stream *stream = context;
    stream->send(stream->fixture);
    timer_set(stream->loop->timers, &stream->timer, stream->loop->now_ns + stream->interval_ns);
}

void probe_stream_start(struct probe_stream *stream, const struct attempt *attempt,
                        void (*send)(struct fixture *fixture), struct fixture *fixture)
{
    int64_t interval_ns =
        max_i64(attempt->run->profile->test.budget_ns / PACKETS_PER_BUDGET, 100 * MICROSECOND);
    *stream = (struct probe_stream){
        attempt->loop, send, fixture, interval_ns, {.fire = send_next, .context = stream}};
    if (!attempt->over)
        send_next(stream);
}

void probe_stream_stop(struct probe_stream *stream)
{
    timer_cancel(&stream->timer);
}

void stream_evidence_sent(struct stream_evidence *evidence, uint64_t frame)
{
    if (!evidence->current.first_in)
        evidence->current.first_in = frame;
}

void stream_evidence_heard(struct stream_evidence *evidence, uint64_t frame, int64_t time_ns)
{
    int64_t pause_ns = evidence->current.last_out ? time_ns - evidence->current.start_ns : 0;
    if (pause_ns >= evidence->longest_ns) {
        evidence->longest = evidence->current;
        evidence->longest.first_out = frame;
        evidence->longest_ns = pause_ns;
    }
    evidence->current = (struct pause_frames){.last_out = frame, .start_ns = time_ns};
}

void stream_evidence_cite(const struct stream_evidence *evidence, struct attempt *attempt,
                          bool came_back)
{
    const struct pause_frames *pause = came_back ? &evidence->longest : &evidence->current;
    attempt_cite_as(attempt, pause->last_out, "the device's last packet before the outage");
    attempt_cite_as(attempt, pause->first_in, "our first packet of the outage");
    attempt_cite_as(attempt, pause->first_out, "the device's first packet after the outage");
}

struct text outage_text(const struct episode *episode)
{
    return text_format("outage of %s%s +/- %s", episode->repair == REPAIR_NONE ? "at least " : "",
                       duration_text(episode->outage_ns).s,
                       duration_text(episode->resolution_ns).s);
}

void outage_judge(struct attempt *attempt, const struct episode *episode)
{
    int64_t budget_ns = attempt->run->profile->test.budget_ns;
    struct text outage = outage_text(episode), budget = duration_text(budget_ns);
    enum outage_verdict verdict = episode_verdict(episode, budget_ns);
    /* The device waits for our answer to ARP or ND, so our lateness can lengthen an outage. */
    attempt_measures(attempt, max_i64(episode->outage_ns - episode->resolution_ns - budget_ns, 0));
    if (verdict == OUTAGE_WITHIN_BUDGET)
        attempt_pass(attempt, "%s, within the budget of %s", outage.s, budget.s);
    else if (verdict == OUTAGE_OVER_BUDGET)
        attempt_fail(attempt, "%s, over the budget of %s", outage.s, budget.s);
    else
        attempt_inconclusive(attempt, "%s, which does not settle the budget of %s", outage.s,
                             budget.s);
}
