/* What `run` shows of BGP, and of the BFD sessions that it learns. */
#include <limits.h>

#include "base/memory.h"
#include "node/bgp/diagnosis.h"
#include "report/run/run_log.h"

enum { DIAGNOSES_SHOWN = 5, STALLED_TICKS = 4 /* a busy peer pauses for less */ };

struct node_watchers {
    struct bgp_watcher speaker;
    struct route_bfd_watcher sessions;
};

static void on_state_changed(void *context, struct bgp_neighbor *neighbor, enum bgp_state before)
{
    const struct bgp_status *status = neighbor->status;
    bool up = bgp_neighbor_is_up(neighbor);
    struct record event =
        run_log_begin_event(context, "bgp-state", up || before == BGP_ESTABLISHED);
    RECORD(event,
           up ? "BGP {neighbor} Established: router id {_id}, hold time {_hold_s} s"
                "[{_no_family}, but no family in common; check 'families']\n"
              : "BGP {neighbor} Established -> {to}: {reason}\n",
           fact_text("neighbor", bgp_neighbor_text(neighbor).s),
           fact_text("from", bgp_state_name(before)),
           fact_text("to", bgp_state_name(status->state)),
           fact_text("reason", status->state < before ? bgp_ending_text(&status->ending).s : ""),
           fact_ip("_id", &status->remote.identifier),
           fact_count("_hold_s", (uint64_t)(status->hold_ns / SECOND)),
           fact_flag("_no_family", !status->families));
    run_log_end_event(context, event);
}

static void on_route_changed(void *context, const struct bgp_change *change)
{
    RUN_LOG_EVENT(context, change->attributes ? "bgp-route" : "bgp-withdrawal", NULL,
                  fact_text("neighbor", bgp_neighbor_text(change->neighbor).s),
                  fact_text("route", bgp_route_text(&change->entry->route).s),
                  fact_text("next_hop", ip_text(&change->entry->path->next_hop).s),
                  fact_count("frame", change->frame));
}

static void on_session_changed(void *context, const struct bfd_endpoint *endpoint,
                               enum route_bfd_event what, enum bfd_state before)
{
    bool started = what == ROUTE_BFD_STARTED;
    if (what == ROUTE_BFD_CHANGED) {
        bfd_log_change(context, endpoint, before);
        return;
    }
    RUN_LOG_EVENT(context, started ? "bfd-learnt" : "bfd-ended",
                  started ? "{session} starts: a route brought discriminator {your_disc}\n"
                          : "{session} ends: no route has discriminator {your_disc}\n",
                  fact_text("session", bfd_endpoint_text(endpoint).s),
                  fact_count("your_disc", endpoint->config->remote_disc));
}

static void *start(struct run_log *log)
{
    const struct lab_side *side = &log->lab->ours;
    struct node_watchers *watchers = allocate(side->profile->node_count, sizeof *watchers);
    for (size_t n = 0; n < side->profile->node_count; n++) {
        if (!side->nodes[n].bgp)
            continue;
        watchers[n] = (struct node_watchers){
            {.route_changed = on_route_changed, .state_changed = on_state_changed, .context = log},
            {.changed = on_session_changed, .context = log}};
        bgp_speaker_watch(side->nodes[n].bgp, &watchers[n].speaker);
        route_bfd_watch(side->nodes[n].route_bfd, &watchers[n].sessions);
    }
    return watchers;
}

static void stop(struct run_log *log, void *state)
{
    const struct lab_side *side = &log->lab->ours;
    struct node_watchers *watchers = state;
    for (size_t n = 0; n < side->profile->node_count; n++) {
        if (!side->nodes[n].bgp)
            continue;
        bgp_speaker_unwatch(side->nodes[n].bgp, &watchers[n].speaker);
        route_bfd_unwatch(side->nodes[n].route_bfd, &watchers[n].sessions);
    }
}

struct totals {
    size_t established;
    uint64_t flaps, routes_sent, routes_received, updates_sent, updates_received;
    uint64_t malformed, ignored, unsendable;
};

static void add(struct totals *totals, const struct bgp_neighbor *neighbor)
{
    const struct bgp_counters *counters = &neighbor->counters;
    totals->established += bgp_neighbor_is_up(neighbor);
    totals->flaps += counters->flaps;
    totals->routes_sent += counters->routes_sent;
    totals->routes_received += neighbor->in.count;
    totals->updates_sent += counters->updates_sent;
    totals->updates_received += counters->updates_received;
    totals->malformed += counters->updates_received - counters->by_outcome[BGP_ACCEPT];
    totals->ignored += counters->routes_ignored;
    totals->unsendable += counters->routes_unsendable;
}

static struct totals totals_of(const struct lab *lab)
{
    struct totals totals = {0};
    for (size_t i = 0; i < lab->neighbor_count; i++)
        add(&totals, lab->neighbors[i]);
    return totals;
}

/* Says when a neighbor stops taking our messages, and when it goes on. */
static void check_stall(struct run_log *log, struct bgp_neighbor *neighbor)
{
    unsigned before = neighbor->stalled_ticks;
    neighbor->stalled_ticks = bgp_neighbor_is_stalled(neighbor) ? before + 1 : 0;
    bool stalls = neighbor->stalled_ticks == STALLED_TICKS;
    bool resumes =
        !neighbor->stalled_ticks && before >= STALLED_TICKS && bgp_neighbor_is_up(neighbor);
    if (!stalls && !resumes)
        return;
    RUN_LOG_EVENT(log, "bgp-stall",
                  "BGP {neighbor} [{stalled}is not taking our messages|takes our messages again]\n",
                  fact_text("neighbor", bgp_neighbor_text(neighbor).s),
                  fact_flag("stalled", stalls));
}

static struct text tick(struct run_log *log, UNUSED void *state)
{
    const struct lab *lab = log->lab;
    struct totals totals = totals_of(lab);
    for (size_t i = 0; i < lab->neighbor_count; i++)
        check_stall(log, lab->neighbors[i]);
    if (!lab->neighbor_count)
        return (struct text){""};
    return text_format("  BGP %zu/%zu  routes out %llu in %llu", totals.established,
                       lab->neighbor_count, (unsigned long long)totals.routes_sent,
                       (unsigned long long)totals.routes_received);
}

static void write_totals(struct record record, const struct totals *totals)
{
    RECORD(record,
           "{routes_sent} route{s} sent, {routes_received} received[, {flaps} flap{s}]"
           "[, {updates_malformed} malformed UPDATE{s}]"
           "[, {routes_ignored} route{s} ignored (looped or unknown)]"
           "[, {routes_unsendable} route{s} that a neighbor cannot take]",
           fact_count("flaps", totals->flaps), fact_count("routes_sent", totals->routes_sent),
           fact_count("routes_received", totals->routes_received),
           fact_count("routes_ignored", totals->ignored),
           fact_count("routes_unsendable", totals->unsendable),
           fact_count("updates_sent", totals->updates_sent),
           fact_count("updates_received", totals->updates_received),
           fact_count("updates_malformed", totals->malformed));
}

void bgp_log_neighbor(struct record record, const struct bgp_neighbor *neighbor)
{
    struct totals totals = {0};
    struct diagnosis withheld = bgp_diagnose_withheld(neighbor, UINT_MAX);
    add(&totals, neighbor);
    RECORD(record, "BGP {neighbor} is not Established: {reason}\n",
           fact_text("neighbor", bgp_neighbor_text(neighbor).s),
           fact_text("state", bgp_state_name(neighbor->status->state)),
           fact_text("reason", totals.established ? NULL : bgp_diagnose(neighbor).s));
    write_totals(record_json_only(record), &totals);
    RECORD(record_json_only(record), "", fact_text("withheld", *withheld.s ? withheld.s : NULL));
}

/* The text has only the neighbors that are in trouble. */
static void write_neighbors(struct record record, const struct lab *lab, bool only_never_up)
{
    struct record_list list = record_list(record, "sessions", DIAGNOSES_SHOWN);
    size_t down_count = 0;
    for (size_t i = 0; i < lab->neighbor_count; i++) {
        const struct bgp_neighbor *neighbor = lab->neighbors[i];
        bool down =
            !bgp_neighbor_is_up(neighbor) && !(only_never_up && neighbor->has_been_established);
        down_count += down;
        bgp_log_neighbor(record_item_shown_if(&list, down), neighbor);
        struct diagnosis withheld = bgp_diagnose_withheld(neighbor, UINT_MAX);
        if (*withheld.s)
            record_say(record, "BGP %s: %s\n", bgp_neighbor_text(neighbor).s, withheld.s);
        if (!only_never_up && neighbor->stalled_ticks >= STALLED_TICKS)
            record_say(record, "BGP %s is not taking our messages\n",
                       bgp_neighbor_text(neighbor).s);
    }
    if (down_count > list.shown)
        record_say(record, "%zu more are not Established\n", down_count - list.shown);
}

static void diagnose(struct record record, const struct lab *lab)
{
    write_neighbors(record, lab, true);
}

static bool came_up(const struct lab *lab)
{
    for (size_t i = 0; i < lab->neighbor_count; i++)
        if (!lab->neighbors[i]->has_been_established)
            return false;
    return true;
}

static void summarize(struct record summary, const struct lab *lab)
{
    struct totals totals = totals_of(lab);
    struct route_bfd_counts learnt = lab_learnt_counts(lab);
    struct record bgp = record_shown_if(record_object(summary, "bgp"), lab->neighbor_count);
    write_neighbors(bgp, lab, false);
    RECORD(bgp, "{established} of {neighbors} BGP neighbor{s} Established; ",
           fact_count("neighbors", lab->neighbor_count),
           fact_count("established", totals.established), fact_count("bfd_learnt", learnt.sessions),
           fact_count("bfd_up", learnt.up));
    write_totals(bgp, &totals);
    record_move_last(bgp, "sessions");
    RECORD(record_text_only(bgp),
           "[, {learnt} BFD session{s} learnt]"
           "[, {unreachable} route{s} with BFD from a PE that no port leads to]\n",
           fact_count("learnt", learnt.sessions), fact_count("unreachable", learnt.unreachable));
    if (profile_route_bfd_count(lab->ours.profile) && totals.established && !learnt.sessions)
        record_say(bgp,
                   "No BFD session was learnt: no route has attribute 38 in mode %u with our route "
                   "target and encapsulation\n",
                   lab->ours.profile->codepoints.bfd_mode_p2p);
}

const struct protocol_log bgp_log = {start, stop, tick, diagnose, came_up, summarize};
