#include "report/run_log.h"

#include <stdarg.h>

#include "base/duration.h"
#include "node/bfd/diagnosis.h"
#include "report/account_log.h"
#include "report/bgp_log.h"
#include "report/egress_log.h"
#include "report/evpn_log.h"
#include "report/flow_log.h"
#include "report/p2mp_log.h"

#define TICK (500 * MILLISECOND)
#define DIAGNOSE_AFTER (5 * SECOND)

/* Limits on what is printed, since a slow terminal would hold up the packets. */
enum { EVENTS_PER_SECOND = 20, DIAGNOSES_SHOWN = 5, DIAGNOSES_IN_JSON = 20 };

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

void run_log_event(const struct run_log *log, const char *kind, json_t *members)
{
    const struct loop *loop = log->lab->loop;
    json_t *event =
        json_pack("{s:I, s:s}", "time_us",
                  (json_int_t)((loop->now_ns + loop->wall_offset_ns) / MICROSECOND), "event", kind);
    json_object_update_new(event, members);
    json_dumpf(event, log->events, JSON_COMPACT);
    fputc('\n', log->events);
    json_decref(event);
}

/* Whether this second has had its lines. If so, the event is counted instead. */
static bool skips_line(struct run_log *log)
{
    if (log->lab->loop->now_ns - log->window_start_ns >= SECOND) {
        log->window_start_ns = log->lab->loop->now_ns;
        log->shown_in_window = 0;
    }
    bool full = log->shown_in_window >= EVENTS_PER_SECOND;
    log->unshown += full;
    return full;
}

void run_log_say(struct run_log *log, const char *format, ...)
{
    if (skips_line(log))
        return;
    log->shown_in_window++;
    terminal_progress(&log->terminal, NULL);
    fprintf(log->terminal.out, "%9.3f  ", elapsed_s(log));
    va_list arguments;
    va_start(arguments, format);
    vfprintf(log->terminal.out, format, arguments);
    va_end(arguments);
    fputc('\n', log->terminal.out);
    fflush(log->terminal.out);
}

void run_log_bfd_change(struct run_log *log, const struct bfd_endpoint *endpoint,
                        enum bfd_state before)
{
    const struct bfd_status *status = endpoint->status;
    /* Wording a change costs more than the packets that made it. */
    if (!run_log_keeps_events(log) && skips_line(log))
        return;
    struct text session = bfd_endpoint_text(endpoint);
    if (run_log_keeps_events(log))
        run_log_event(log, "bfd-state",
                      json_pack("{s:o, s:s, s:s, s:i, s:i, s:I, s:I}", "session",
                                json_text(session.s), "from", bfd_state_words[before], "to",
                                bfd_state_words[status->state], "diag", status->diag, "remote_diag",
                                status->remote_diag, "my_disc", (json_int_t)status->local_disc,
                                "your_disc", (json_int_t)status->remote_disc));
    struct text cause = {""};
    if (status->state == BFD_DOWN && status->diag == BFD_DIAG_NEIGHBOR_DOWN)
        cause = text_format(": the peer is %s (%s)", bfd_state_name(status->remote_state),
                            bfd_diag_name(status->remote_diag));
    else if (status->state == BFD_DOWN)
        cause = text_format(": %s", bfd_diag_name(status->diag));
    run_log_say(log, "%s  %s -> %s%s", session.s, bfd_state_name(before),
                bfd_state_name(status->state), cause.s);
}

static void on_state_changed(void *context, struct bfd_endpoint *endpoint, enum bfd_state before)
{
    run_log_bfd_change(context, endpoint, before);
}

static void on_link_changed(void *context, const struct cable *cable)
{
    static const char *const words[] = {"up", "no-carrier", "down", "deleted"};
    struct run_log *log = context;
    if (run_log_keeps_events(log))
        run_log_event(log, "interface",
                      json_pack("{s:o, s:s}", "interface", json_text(cable->name), "state",
                                words[cable->trouble]));
    log->shown_in_window = 0; /* it explains the other lines, which must not crowd it out */
    run_log_say(log, "%s", link_trouble_text(cable).s);
}

static size_t session_count(const struct lab *lab)
{
    return lab->endpoint_count + lab_learnt_counts(lab).sessions;
}

static void print_diagnoses(const struct lab *lab, bool only_never_up, FILE *out)
{
    size_t found = 0;
    for (struct session_walk walk = {0}; lab_next_session(lab, &walk);)
        if (walk.endpoint->status->state != BFD_UP &&
            !(only_never_up && walk.endpoint->has_been_up) && found++ < DIAGNOSES_SHOWN)
            fprintf(out, "%s is not Up: %s\n", bfd_endpoint_text(walk.endpoint).s,
                    bfd_diagnose(walk.endpoint).s);
    if (found > DIAGNOSES_SHOWN)
        fprintf(out, "%zu more are not Up\n", found - DIAGNOSES_SHOWN);
}

static void tick(void *context)
{
    struct run_log *log = context;
    struct loop *loop = log->lab->loop;
    struct bfd_counters counters = lab_bfd_counters(log->lab);
    double span_s = (double)(loop->now_ns - log->last_tick_ns) / (double)SECOND;
    terminal_progress(&log->terminal, NULL);
    bgp_log_check_stalls(log);
    report_unshown(log);
    fflush(log->terminal.out);
    if (log->events)
        fflush(log->events);
    if (!log->diagnosed && loop->now_ns - log->start_ns >= DIAGNOSE_AFTER) {
        log->diagnosed = true;
        print_diagnoses(log->lab, true, stderr);
        p2mp_log_print_diagnoses(log->lab, stderr);
        bgp_log_print_diagnoses(log->lab, true, stderr);
    }
    struct text sessions = text_format("  Up %llu/%zu  timeouts %llu  tx %.0f/s  rx %.0f/s",
                                       (unsigned long long)counters.up, session_count(log->lab),
                                       (unsigned long long)counters.timeouts,
                                       (double)(counters.tx - log->last_counters.tx) / span_s,
                                       (double)(counters.rx - log->last_counters.rx) / span_s);
    terminal_progress(&log->terminal,
                      text_format("%.0f s%s%s%s  (Ctrl-C ends)", elapsed_s(log),
                                  session_count(log->lab) ? sessions.s : "",
                                  p2mp_log_status(log->lab).s, bgp_log_status(log->lab).s)
                          .s);
    log->last_counters = counters;
    log->last_tick_ns = loop->now_ns;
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
        .last_tick_ns = now_ns,
        .tick = {.fire = tick, .context = log},
    };
    lab_watch_bfd(lab, (struct bfd_watcher){.state_changed = on_state_changed, .context = log});
    lab_watch_p2mp(lab, p2mp_log_watcher(log));
    lab->links.tell = on_link_changed;
    lab->links.context = log;
    log->bgp_taps = bgp_log_start(log);
    log->flows = flow_log_start(log);
    log->evpn = evpn_log_start(log);
    timer_set(lab->loop->timers, &log->tick, now_ns + TICK);
}

void run_log_stop(struct run_log *log)
{
    timer_cancel(&log->tick);
    lab_watch_bfd(log->lab, (struct bfd_watcher){0});
    lab_watch_p2mp(log->lab, (struct p2mp_watcher){0});
    log->lab->links.tell = NULL;
    bgp_log_stop(log->lab, log->bgp_taps);
    flow_log_stop(log->flows);
    evpn_log_stop(log->evpn);
    terminal_progress(&log->terminal, NULL);
    report_unshown(log);
}

static void print_bfd_totals(const struct run_log *log, FILE *out)
{
    struct lab *lab = log->lab;
    struct bfd_counters counters = lab_bfd_counters(lab);
    print_diagnoses(lab, false, out);
    fprintf(out, "%llu of %zu session%s Up after %.1f s; %llu timeout%s, %llu sent, %llu received",
            (unsigned long long)counters.up, session_count(lab), plural(session_count(lab)),
            elapsed_s(log), (unsigned long long)counters.timeouts, plural(counters.timeouts),
            (unsigned long long)counters.tx, (unsigned long long)counters.rx);
    for (int i = 0; i < OBJECTION_COUNT; i++)
        if (counters.discards[i])
            fprintf(out, ", %llu discarded (%s)", (unsigned long long)counters.discards[i],
                    bfd_objection_name((enum bfd_objection)i));
    if (counters.unmatched)
        fprintf(out, ", %llu for no session", (unsigned long long)counters.unmatched);
    fputc('\n', out);
}

void run_log_print_totals(const struct run_log *log, FILE *out)
{
    struct lab *lab = log->lab;
    if (session_count(lab))
        print_bfd_totals(log, out);
    p2mp_log_print_totals(lab, out);
    bgp_log_print_totals(lab, out);
    evpn_log_print_totals(lab, out);
    egress_log_print(lab, out);
    flow_log_print_totals(lab, out);
    account_log_print(lab, log->start_ns, out);
    uint64_t losses = loop_losses(lab->loop);
    const struct port *flooded = lab->loop->flooded;
    if (flooded)
        fprintf(out, "%s was flooded with %llu unrelated frames\n", flooded->name,
                (unsigned long long)flooded->unrelated);
    if (losses || flooded || (lab_bfd_counters(lab).timeouts && !lab->loop->simulated))
        fprintf(out, "evpnprobe itself lost %llu frame%s, and ran at most %s late\n",
                (unsigned long long)losses, plural(losses),
                duration_text(lab->loop->worst_lateness_ns).s);
}

json_t *run_log_json(const struct run_log *log)
{
    struct lab *lab = log->lab;
    struct bfd_counters counters = lab_bfd_counters(lab);
    json_t *discards = json_object();
    for (int i = 0; i < OBJECTION_COUNT; i++)
        if (counters.discards[i])
            json_object_set_new(discards, bfd_objection_name((enum bfd_objection)i),
                                json_integer((json_int_t)counters.discards[i]));
    json_t *not_up = json_array();
    for (struct session_walk walk = {0};
         json_array_size(not_up) < DIAGNOSES_IN_JSON && lab_next_session(lab, &walk);)
        if (walk.endpoint->status->state != BFD_UP)
            json_array_append_new(not_up,
                                  json_pack("{s:o, s:o}", "session",
                                            json_text(bfd_endpoint_text(walk.endpoint).s), "reason",
                                            json_text(bfd_diagnose(walk.endpoint).s)));

    json_t *document = json_document();
    json_object_update_new(
        document,
        json_pack("{s:I, s:{s:I, s:I, s:I, s:I, s:I, s:I, s:o}, s:o, s:{s:I, s:I, s:o}}",
                  "duration_ms", (json_int_t)((lab->loop->now_ns - log->start_ns) / MILLISECOND),
                  "bfd", "sessions", (json_int_t)session_count(lab), "up", (json_int_t)counters.up,
                  "timeouts", (json_int_t)counters.timeouts, "tx", (json_int_t)counters.tx, "rx",
                  (json_int_t)counters.rx, "unmatched", (json_int_t)counters.unmatched, "discards",
                  discards, "not_up", not_up, "tester", "worst_lateness_us",
                  (json_int_t)(lab->loop->worst_lateness_ns / MICROSECOND), "lost_frames",
                  (json_int_t)loop_losses(lab->loop), "flooded",
                  lab->loop->flooded ? json_text(lab->loop->flooded->name) : json_null()));
    json_object_set_new(document, "p2mp", p2mp_log_json(lab));
    json_object_set_new(document, "bgp", bgp_log_json(lab));
    json_object_set_new(document, "flows", flow_log_json(lab));
    account_log_json(lab, log->start_ns, document);
    egress_log_json(lab, document);
    json_object_update_new(document, evpn_log_json(lab));
    return document;
}
