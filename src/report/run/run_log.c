#include "report/run/run_log.h"

#include <stdlib.h>

#include "base/memory.h"

#define TICK (500 * MILLISECOND)
#define DIAGNOSE_AFTER (5 * SECOND)

/* A slow terminal would hold up the packets. */
enum { EVENTS_PER_SECOND = 20 };

extern const struct protocol_log bfd_log, p2mp_log, bgp_log, evpn_log, egress_log, flow_log,
    protection_log, l3vpn_log, tester_log;

/* In the order of the text. */
static const struct protocol_log *const protocol_logs[] = {
    &bfd_log,  &p2mp_log,       &bgp_log,   &evpn_log,   &egress_log,
    &flow_log, &protection_log, &l3vpn_log, &tester_log,
};

static double elapsed_s(const struct run_log *log)
{
    return (double)(log->lab->loop->now_ns - log->start_ns) / (double)SECOND;
}

static void report_unshown(struct run_log *log)
{
    if (log->unshown)
        fprintf(log->terminal.out, "%9.3f  %llu more event%s%s\n", elapsed_s(log),
                (unsigned long long)log->unshown, plural(log->unshown),
                log->events ? "" : "; --events FILE keeps them all");
    log->unshown = 0;
}

/* False if this second has had its lines. The event is then counted instead. */
static bool claim_line(struct run_log *log)
{
    if (log->lab->loop->now_ns - log->window_start_ns >= SECOND) {
        log->window_start_ns = log->lab->loop->now_ns;
        log->shown_in_window = 0;
    }
    bool has_room = log->shown_in_window < EVENTS_PER_SECOND;
    log->shown_in_window += has_room;
    log->unshown += !has_room;
    return has_room;
}

struct record run_log_begin_event(struct run_log *log, const char *kind, bool has_line)
{
    const struct loop *loop = log->lab->loop;
    struct record event = record_of_json(log->events ? json_object() : NULL);
    RECORD(event, "", fact_time("time_us", loop->now_ns + loop->wall_offset_ns),
           fact_text("event", kind));
    if (has_line && claim_line(log)) {
        terminal_progress(&log->terminal, NULL);
        event.out = log->terminal.out;
        record_say(event, "%9.3f  ", elapsed_s(log));
    }
    return event;
}

void run_log_end_event(struct run_log *log, struct record event)
{
    if (event.json) {
        json_dumpf(event.json, log->events, JSON_COMPACT);
        fputc('\n', log->events);
        json_decref(event.json);
    }
    if (event.out)
        fflush(event.out);
}

static void tick(void *context)
{
    struct run_log *log = context;
    struct loop *loop = log->lab->loop;
    struct text status = text_format("%.0f s", elapsed_s(log));
    terminal_progress(&log->terminal, NULL);
    for (size_t i = 0; i < COUNT_OF(protocol_logs); i++)
        if (protocol_logs[i]->tick)
            text_append(status.s, sizeof status.s, "%s",
                        protocol_logs[i]->tick(log, log->states[i]).s);
    report_unshown(log);
    fflush(log->terminal.out);
    if (log->events)
        fflush(log->events);
    if (!log->diagnosed && loop->now_ns - log->start_ns >= DIAGNOSE_AFTER) {
        log->diagnosed = true;
        for (size_t i = 0; i < COUNT_OF(protocol_logs); i++)
            if (protocol_logs[i]->diagnose)
                protocol_logs[i]->diagnose(record_of_text(stderr), log->lab);
    }
    terminal_progress(&log->terminal, text_format("%s  (Ctrl-C ends)", status.s).s);
    timer_set(loop->timers, &log->tick, loop->now_ns + TICK);
}

void run_log_start(struct run_log *log, struct lab *lab, FILE *out, FILE *events)
{
    int64_t now_ns = lab->loop->now_ns;
    *log = (struct run_log){
        .lab = lab,
        .terminal = terminal_open(out),
        .events = events,
        .start_ns = now_ns,
        .window_start_ns = now_ns,
        .tick = {.fire = tick, .context = log},
        .states = allocate(COUNT_OF(protocol_logs), sizeof(void *)),
    };
    for (size_t i = 0; i < COUNT_OF(protocol_logs); i++)
        if (protocol_logs[i]->start)
            log->states[i] = protocol_logs[i]->start(log);
    timer_set(lab->loop->timers, &log->tick, now_ns + TICK);
}

void run_log_stop(struct run_log *log)
{
    timer_cancel(&log->tick);
    for (size_t i = 0; i < COUNT_OF(protocol_logs); i++) {
        if (protocol_logs[i]->stop)
            protocol_logs[i]->stop(log, log->states[i]);
        free(log->states[i]);
    }
    free(log->states);
    terminal_progress(&log->terminal, NULL);
    report_unshown(log);
}

bool run_log_all_came_up(const struct lab *lab)
{
    for (size_t i = 0; i < COUNT_OF(protocol_logs); i++)
        if (protocol_logs[i]->came_up && !protocol_logs[i]->came_up(lab))
            return false;
    return true;
}

static struct record summarize(struct record summary, const struct run_log *log)
{
    summary.origin_ns = log->start_ns;
    RECORD(summary, "", fact_time("duration_ms", log->lab->loop->now_ns));
    for (size_t i = 0; i < COUNT_OF(protocol_logs); i++)
        protocol_logs[i]->summarize(summary, log->lab);
    record_move_last(summary, "p2mp bgp flows protection l3vpn egress segments links forwarding");
    return summary;
}

void run_log_print_summary(const struct run_log *log, bool as_json, FILE *out)
{
    record_end(summarize(record_begin(as_json, out), log), out);
    fflush(out);
}

json_t *run_log_json(const struct run_log *log)
{
    return summarize(record_of_json(json_document()), log).json;
}
