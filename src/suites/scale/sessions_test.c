/* The most sessions that the device holds. Each load is an attempt of its own, so it counts as too
 * much only if it fails twice while the tester is on time. */
#include "node/bfd/diagnosis.h"
#include "suites/scale/suite.h"

/* For a session that came Up at the last moment to reach its fast timers. */
#define SETTLING (4 * SECOND)

struct offer {
    struct load *load;
    int64_t hold_ns;
    size_t held_before;
    struct scale_step step;
};

/* Withdraws the sessions that never came Up, so that the rest can be held without them. */
static void give_up_on_absent(struct offer *offer, struct frame_set *absence)
{
    struct load *load = offer->load;
    for (struct load_session *session = load->sessions; session < load->sessions + load->count;
         session++) {
        if (!session->offered || session->came_up)
            continue;
        session->wanted = false;
        if (offer->step.not_up++)
            continue;
        text_append(absence->detail, DETAIL_SIZE, "%s: %s", bfd_endpoint_text(session->endpoint).s,
                    bfd_diagnose(session->endpoint).s);
        /* The device may never have answered, so the evidence is a packet of ours. */
        frame_set_add(absence, load_poll(load, session));
    }
    load_apply(load);
}

static void blame_device(struct attempt *attempt, struct offer *offer)
{
    const struct load *load = offer->load;
    const struct load_events *events = &load->events;
    const struct load_session *end = load->sessions + load->count;
    const struct load_session *slow = load->sessions;
    while (slow < end && (!slow->up || slow->ready))
        slow++;
    offer->step.limit = events->fallen ? LIMIT_DROPPED : LIMIT_SLOWED;
    if (events->fallen) {
        attempt_cite(attempt, events->first_fall_frame);
        attempt_fail(attempt, "the device dropped %zu; on the first, %s", events->fallen,
                     events->first_fall.s);
    } else if (slow < end) {
        const struct bfd_timers *theirs = &slow->endpoint->status->remote;
        attempt_cite(attempt, slow->frame);
        attempt_fail(attempt,
                     "the device asked for slower timers or for Demand mode: Desired Min TX %s, "
                     "Required Min RX %s",
                     duration_text(from_us(theirs->desired_tx_us)).s,
                     duration_text(from_us(theirs->required_rx_us)).s);
    } else {
        attempt_fail(attempt, "the device asked for slower timers for a while");
    }
}

static void hold_load(struct attempt *attempt, struct offer *offer)
{
    struct load *load = offer->load;
    const struct load_events *events = &load->events;
    uint64_t sent = lab_bfd_counters(load->run->lab).tx;
    int64_t end_ns = load->loop->now_ns + offer->hold_ns;
    load_forget(load);
    while (!events->fallen && !events->slowed && attempt_step(attempt, end_ns))
        continue;
    if (events->fallen)
        attempt_wait(attempt, load_detection_time(load)); /* for those that fall with the first */
    if (events->fallen || events->slowed)
        blame_device(attempt, offer);
    /* A tester that is always a little late drops nothing, but offers less than it claims. */
    sent = lab_bfd_counters(load->run->lab).tx - sent;
    uint64_t due = load->offered * (uint64_t)(offer->hold_ns / from_us(load->timers.desired_tx_us));
    if (sent < due)
        attempt_inconclusive(attempt, "the tester sent only %llu of the %llu packets that were due",
                             (unsigned long long)sent, (unsigned long long)due);
}

static void try_load(struct attempt *attempt, void *context)
{
    struct offer *offer = context;
    struct load *load = offer->load;
    int64_t startup_ns = load->run->profile->test.startup_ns;
    struct frame_set absence = {0};
    offer->step = (struct scale_step){.offered = offer->step.offered};
    attempt_measures(attempt, load_harmless_lateness(load));
    load_rest(load);
    load_forget(load);
    for (size_t i = 0; i < load->count; i++)
        load->sessions[i].wanted = i < offer->step.offered;
    load_apply(load);
    int64_t deadline_ns = load->loop->now_ns + startup_ns;
    bool ready = load_await(load, attempt, startup_ns);
    if (!ready && load->loop->now_ns >= deadline_ns)
        give_up_on_absent(offer, &absence);
    if (offer->step.not_up) {
        attempt->harmless_lateness_ns = startup_ns / 4; /* more could have used up the wait */
        /* Where others fell meanwhile, the load and not a setting kept these from coming Up. */
        ready = !load->events.fallen && load_await(load, attempt, SETTLING);
    }
    if (!ready)
        blame_device(attempt, offer);
    else if (load->offered && load->offered >= offer->held_before)
        hold_load(attempt, offer);
    attempt_cite(attempt, absence.first[0]);
    if (absence.count)
        attempt_cite(attempt, load->sessions[0].frame); /* a session that the device does hold */
    if (!attempt->over && load->offered < offer->held_before) {
        offer->step.limit = LIMIT_DROPPED;
        attempt_fail(attempt, "only %zu came Up, fewer than the device held before", load->offered);
    }
    attempt_pass(attempt, "%s", absence.detail);
    load->strained = attempt->verdict != VERDICT_PASS;
}

/* The result has the words and frames for what kept the step from holding all. */
static struct scale_step take_step(struct load *load, int64_t hold_ns, size_t held_before,
                                   size_t offered, struct result *result)
{
    struct offer offer = {load, hold_ns, held_before, {.offered = offered}};
    struct scale_step *step = &offer.step;
    test_run_progress(load->run, text_format("%s: offering %zu", result->rule->id, offered).s);
    attempt_repeat(load->run, try_load, &offer, result);
    step->attempts = result->attempts;
    if (result->verdict == VERDICT_PASS) {
        step->held = load->offered;
        step->longest_gap_ns = load->events.longest_gap_ns;
        step->limit = step->not_up ? LIMIT_NOT_UP : LIMIT_NONE;
        return *step;
    }
    if (result->verdict == VERDICT_INCONCLUSIVE)
        step->limit = loop_interrupts(load->loop) ? LIMIT_INTERRUPTED : LIMIT_TESTER;
    /* Rests now, so that this overload does not count against the next step. */
    load->strained = true;
    load_rest(load);
    return *step;
}

static void conclude(const struct load *load, const struct scale_figures *figures,
                     const struct scale_step *step, const struct frame_set *cause,
                     struct result *result)
{
    char *detail = result->frames.detail;
    bool ours = figures->limit >= LIMIT_TESTER;
    result->frames = *cause;
    *detail = '\0';
    if (figures->held)
        text_append(detail, DETAIL_SIZE, "held %s%zu session%s at %s x %u for %s",
                    ours ? "at least " : "", figures->held, plural(figures->held),
                    duration_text(figures->interval_ns).s, load->timers.detect_mult,
                    duration_text(figures->hold_ns).s);
    else
        text_append(detail, DETAIL_SIZE, "no session was held at %s x %u",
                    duration_text(figures->interval_ns).s, load->timers.detect_mult);

    if (figures->limit == LIMIT_NONE)
        text_append(detail, DETAIL_SIZE, ": all that the profile offers, so it may hold more");
    else if (figures->limit == LIMIT_NOT_UP)
        text_append(detail, DETAIL_SIZE,
                    "; %zu of the %zu offered never came Up (not configured, or refused), first %s",
                    step->not_up, step->offered, cause->detail);
    else if (figures->limit == LIMIT_TESTER)
        text_append(detail, DETAIL_SIZE, "; at %zu the tester, not the device, was the limit: %s%s",
                    step->offered, cause->detail,
                    load->run->options.evidence ? "; --out adds to the tester's load" : "");
    else
        text_append(detail, DETAIL_SIZE, "; at %zu %s", step->offered, cause->detail);
    result->verdict = ours || !figures->held         ? VERDICT_INCONCLUSIVE
                      : figures->limit == LIMIT_NONE ? VERDICT_PASS
                                                     : VERDICT_FAIL;
}

void scale_test_sessions(struct load *load, struct scale_figures *figures, struct result *result)
{
    struct search search = {.ceiling = figures->ceiling,
                            .resolution_percent = figures->resolution_percent};
    struct scale_step limiting = {0};
    struct frame_set cause = {0};
    for (size_t offered; limiting.limit != LIMIT_INTERRUPTED &&
                         figures->step_count < MOST_SCALE_STEPS &&
                         (offered = search_next(&search));) {
        struct result one = {.rule = result->rule};
        struct scale_step step = take_step(load, figures->hold_ns, search.held, offered, &one);
        figures->steps[figures->step_count++] = step;
        result->attempts += step.attempts;
        for (size_t i = 0; step.held > search.held && i < load->count; i++)
            load->sessions[i].in_best = load->sessions[i].offered;
        search_note(&search, &step);
        /* The smallest load that brought trouble, or else the last. */
        if (!search.bad || search.bad == offered) {
            limiting = step;
            cause = one.frames;
        }
    }
    figures->held = search.held;
    figures->limit = limiting.limit;
    conclude(load, figures, &limiting, &cause, result);
}
