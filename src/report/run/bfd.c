/* What `run` shows of point-to-point BFD. */
#include "base/memory.h"
#include "node/bfd/diagnosis.h"
#include "report/run/run_log.h"

enum { DIAGNOSES_SHOWN = 5, DIAGNOSES_IN_JSON = 20 };

struct last_tick {
    int64_t time_ns;
    struct bfd_counters counters;
};

void bfd_log_change(struct run_log *log, const struct bfd_endpoint *endpoint, enum bfd_state before)
{
    const struct bfd_status *status = endpoint->status;
    bool down = status->state == BFD_DOWN;
    RUN_LOG_EVENT(
        log, "bfd-state",
        "{session}  {from} -> {to}[: the peer is {_peer} ({remote_diag})|{_down}: {diag}]\n",
        fact_text("session", bfd_endpoint_text(endpoint).s), fact_bfd_state("from", before),
        fact_bfd_state("to", status->state), fact_bfd_diag("diag", status->diag),
        fact_bfd_diag("remote_diag", status->remote_diag),
        fact_count("my_disc", status->local_disc), fact_count("your_disc", status->remote_disc),
        fact_flag("_down", down),
        fact_if(down && status->diag == BFD_DIAG_NEIGHBOR_DOWN,
                fact_bfd_state("_peer", status->remote_state)));
}

static void on_state_changed(void *context, struct bfd_endpoint *endpoint, enum bfd_state before)
{
    bfd_log_change(context, endpoint, before);
}

static void *start(struct run_log *log)
{
    struct last_tick *last = allocate(1, sizeof *last);
    last->time_ns = log->start_ns;
    lab_watch_bfd(log->lab,
                  (struct bfd_watcher){.state_changed = on_state_changed, .context = log});
    return last;
}

static void stop(struct run_log *log, UNUSED void *state)
{
    lab_watch_bfd(log->lab, (struct bfd_watcher){0});
}

static size_t session_count(const struct lab *lab)
{
    return lab->endpoint_count + lab_learnt_counts(lab).sessions;
}

static struct text tick(struct run_log *log, void *state)
{
    struct last_tick *last = state;
    struct last_tick now = {log->lab->loop->now_ns, lab_bfd_counters(log->lab)};
    double span_s = (double)(now.time_ns - last->time_ns) / (double)SECOND;
    size_t sessions = session_count(log->lab);
    struct text status = text_format("  Up %llu/%zu  timeouts %llu  tx %.0f/s  rx %.0f/s",
                                     (unsigned long long)now.counters.up, sessions,
                                     (unsigned long long)now.counters.timeouts,
                                     (double)(now.counters.tx - last->counters.tx) / span_s,
                                     (double)(now.counters.rx - last->counters.rx) / span_s);
    *last = now;
    return sessions ? status : (struct text){""};
}

static void write_not_up(struct record record, const struct lab *lab, bool only_never_up)
{
    struct record_list list = record_list(record, "not_up", DIAGNOSES_SHOWN);
    for (struct session_walk walk = {0}; lab_next_session(lab, &walk);) {
        if (walk.endpoint->status->state == BFD_UP || (only_never_up && walk.endpoint->has_been_up))
            continue;
        if (list.count == DIAGNOSES_IN_JSON)
            list.record = record_text_only(list.record);
        RECORD(record_item(&list), "{session} is not Up: {reason}\n",
               fact_text("session", bfd_endpoint_text(walk.endpoint).s),
               fact_text("reason", bfd_diagnose(walk.endpoint).s));
    }
    record_more(&list, 0, "{more} more are not Up\n");
}

static void diagnose(struct record record, const struct lab *lab)
{
    write_not_up(record, lab, true);
}

static bool came_up(const struct lab *lab)
{
    for (struct session_walk walk = {0}; lab_next_session(lab, &walk);)
        if (!walk.endpoint->has_been_up)
            return false;
    return true;
}

static void summarize(struct record summary, const struct lab *lab)
{
    struct bfd_counters counters = lab_bfd_counters(lab);
    struct record bfd = record_shown_if(record_object(summary, "bfd"), session_count(lab));
    write_not_up(summary, lab, false);
    RECORD(bfd,
           "{up} of {sessions} session{s} Up after {_now:.1} s; {timeouts} timeout{s}, {tx} sent, "
           "{rx} received",
           fact_count("sessions", session_count(lab)), fact_count("up", counters.up),
           fact_count("timeouts", counters.timeouts), fact_count("tx", counters.tx),
           fact_count("rx", counters.rx), fact_time("_now", lab->loop->now_ns));
    struct record discards = record_object(bfd, "discards");
    for (enum bfd_objection i = 0; i < OBJECTION_COUNT; i++)
        if (counters.discards[i])
            record_counter(discards, ", {count} discarded ({name})", bfd_objection_name(i),
                           counters.discards[i]);
    RECORD(bfd, "[, {unmatched} for no session]\n", fact_count("unmatched", counters.unmatched));
    record_move_last(bfd, "discards");
}

const struct protocol_log bfd_log = {start, stop, tick, diagnose, came_up, summarize};
