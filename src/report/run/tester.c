/* What `run` shows of the tester itself: its interfaces, its losses and its lateness. */
#include "report/run/run_log.h"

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
    return NULL;
}

static void stop(struct run_log *log, UNUSED void *state)
{
    log->lab->links.tell = NULL;
}

static void summarize(struct record summary, const struct lab *lab)
{
    const struct port *flooded = lab->loop->flooded;
    uint64_t losses = loop_losses(lab->loop);
    bool suspect = losses || flooded || (lab_bfd_counters(lab).timeouts && !lab->loop->simulated);
    RECORD(
        record_shown_if(record_object(summary, "tester"), suspect),
        "[{flooded} was flooded with {_unrelated} unrelated frames\n]"
        "evpnprobe itself lost {lost_frames} frame{s}, and ran at most {worst_lateness_us} late\n",
        fact_duration("worst_lateness_us", lab->loop->worst_lateness_ns),
        fact_count("lost_frames", losses), fact_text("flooded", flooded ? flooded->name : NULL),
        fact_count("_unrelated", flooded ? flooded->unrelated : 0));
}

const struct protocol_log tester_log = {.start = start, .stop = stop, .summarize = summarize};
