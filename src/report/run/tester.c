/* What `run` shows of the tester itself: its interfaces, its losses, its lateness, and
 * its own frames where they come back. */
#include "base/memory.h"
#include "report/run/run_log.h"

/* A device behind a hairpin may answer a moment after our own frame has come back. */
enum { TICKS_TO_TELL = 3 };

struct tester_state {
    unsigned looped_ticks;
    bool has_told_of_card;
};

static void on_link_changed(void *context, const struct cable *cable)
{
    static const char *const states[] = {"up", "no-carrier", "down", "deleted"};
    struct run_log *log = context;
    log->shown_in_window = 0; /* this line explains the others, which must not crowd it out */
    RUN_LOG_EVENT(
        log, "interface", "{state}\n", fact_text("interface", cable->name),
        fact_worded(fact_text("state", states[cable->trouble]), cable_trouble_text(cable).s));
}

static void *start(struct run_log *log)
{
    log->lab->links.tell = on_link_changed;
    log->lab->links.context = log;
    return allocate(1, sizeof(struct tester_state));
}

static void stop(struct run_log *log, UNUSED void *state)
{
    log->lab->links.tell = NULL;
}

static struct text tick(struct run_log *log, void *context)
{
    struct tester_state *state = context;
    const char *loop = lab_loop(log->lab);
    const char *pull = lab_unseen_pull(log->lab, log->start_ns);
    state->looped_ticks = loop ? state->looped_ticks + 1 : 0;
    if (state->looped_ticks == TICKS_TO_TELL) {
        log->shown_in_window = 0;
        RUN_LOG_EVENT(log, "loop", "{reason}\n", fact_text("reason", loop));
    }
    if (pull && !state->has_told_of_card) {
        state->has_told_of_card = true;
        RUN_LOG_EVENT(log, "link-stays-up", "{reason}\n", fact_text("reason", pull));
    }
    return text_format("%s", loop ? "  LOOP" : "");
}

static bool came_up(const struct lab *lab)
{
    return !lab_loop(lab);
}

static bool has_silent_flow(const struct flow_ledger *ledger)
{
    for (size_t i = 0; i < ledger->flow_count; i++)
        if (ledger->flows[i] && !flow_meter_report(ledger->flows[i]->meter)->delivered)
            return true;
    return false;
}

static void summarize(struct record summary, const struct lab *lab)
{
    const struct port *flooded = lab->loop->flooded;
    uint64_t losses = loop_losses(lab->loop);
    bool suspect = losses || flooded || (lab_bfd_counters(lab).timeouts && !lab->loop->simulated);
    struct diagnosis icmp = lab_icmp_error(lab, 0);
    RECORD(summary, "[{icmp_error}\n][{link_stays_up}\n][{loop}\n]",
           fact_text("icmp_error", *icmp.s && has_silent_flow(lab->ledger) ? icmp.s : NULL),
           fact_text("link_stays_up", lab_unseen_pull(lab, 0)), fact_text("loop", lab_loop(lab)));
    RECORD(
        record_shown_if(record_object(summary, "tester"), suspect),
        "[{flooded} was flooded with {_unrelated} unrelated frames\n]"
        "evpnprobe itself lost {lost_frames} frame{s}, and ran at most {worst_lateness_us} late\n",
        fact_duration("worst_lateness_us", lab->loop->worst_lateness_ns),
        fact_count("lost_frames", losses), fact_text("flooded", flooded ? flooded->name : NULL),
        fact_count("_unrelated", flooded ? flooded->unrelated : 0));
}

const struct protocol_log tester_log = {
    .start = start, .stop = stop, .tick = tick, .came_up = came_up, .summarize = summarize};
