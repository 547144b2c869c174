#include "report/bgp_log.h"

#include <stdlib.h>

#include "base/memory.h"
#include "node/bgp/diagnosis.h"
#include "report/run_log.h"

enum { DIAGNOSES_SHOWN = 5, STALLED_TICKS = 4 /* a busy peer pauses for less */ };

static void on_state_changed(void *context, struct bgp_neighbor *neighbor, enum bgp_state before)
{
    struct run_log *log = ((struct bgp_log_tap *)context)->log;
    const struct bgp_status *status = neighbor->status;
    struct text name = bgp_neighbor_text(neighbor);
    struct diagnosis reason =
        status->state < before ? bgp_ending_text(&status->ending) : (struct diagnosis){""};
    if (run_log_keeps_events(log))
        run_log_event(log, "bgp-state",
                      json_pack("{s:o, s:s, s:s, s:o}", "neighbor", json_text(name.s), "from",
                                bgp_state_name(before), "to", bgp_state_name(status->state),
                                "reason", json_text(reason.s)));
    if (bgp_neighbor_is_up(neighbor))
        run_log_say(log, "BGP %s Established: router id %s, hold time %lld s%s", name.s,
                    ip_text(&status->remote.identifier).s, (long long)(status->hold_ns / SECOND),
                    status->families ? "" : ", but no family in common; check 'families'");
    else if (before == BGP_ESTABLISHED)
        run_log_say(log, "BGP %s Established -> %s: %s", name.s, bgp_state_name(status->state),
                    reason.s);
}

static void on_route_changed(void *context, const struct bgp_change *change)
{
    const struct run_log *log = ((struct bgp_log_tap *)context)->log;
    if (run_log_keeps_events(log))
        run_log_event(log, change->attributes ? "bgp-route" : "bgp-withdrawal",
                      json_pack("{s:o, s:o, s:s, s:I}", "neighbor",
                                json_text(bgp_neighbor_text(change->neighbor).s), "route",
                                json_text(bgp_route_text(&change->entry->route).s), "next_hop",
                                ip_text(&change->entry->path->next_hop).s, "frame",
                                (json_int_t)change->frame));
}

static void on_session_changed(void *context, const struct bfd_endpoint *endpoint,
                               enum route_bfd_event event, enum bfd_state before)
{
    struct run_log *log = ((struct bgp_log_tap *)context)->log;
    bool started = event == ROUTE_BFD_STARTED;
    if (event == ROUTE_BFD_CHANGED) {
        run_log_bfd_change(log, endpoint, before);
        return;
    }
    struct text name = bfd_endpoint_text(endpoint);
    if (run_log_keeps_events(log))
        run_log_event(log, started ? "bfd-learnt" : "bfd-ended",
                      json_pack("{s:o, s:I}", "session", json_text(name.s), "your_disc",
                                (json_int_t)endpoint->config->remote_disc));
    run_log_say(log, "%s %s discriminator %u", name.s,
                started ? "starts: a route brought" : "ends: no route has",
                endpoint->config->remote_disc);
}

struct bgp_log_tap *bgp_log_start(struct run_log *log)
{
    const struct lab_side *side = &log->lab->ours;
    struct bgp_log_tap *taps = allocate(side->profile->node_count, sizeof *taps);
    for (size_t n = 0; n < side->profile->node_count; n++) {
        if (!side->nodes[n].bgp)
            continue;
        taps[n] = (struct bgp_log_tap){log,
                                       {.route_changed = on_route_changed,
                                        .state_changed = on_state_changed,
                                        .context = &taps[n]},
                                       {.changed = on_session_changed, .context = &taps[n]}};
        bgp_speaker_watch(side->nodes[n].bgp, &taps[n].speaker);
        route_bfd_watch(side->nodes[n].route_bfd, &taps[n].sessions);
    }
    return taps;
}

void bgp_log_stop(const struct lab *lab, struct bgp_log_tap *taps)
{
    for (size_t n = 0; n < lab->ours.profile->node_count; n++) {
        if (!lab->ours.nodes[n].bgp)
            continue;
        bgp_speaker_unwatch(lab->ours.nodes[n].bgp, &taps[n].speaker);
        route_bfd_unwatch(lab->ours.nodes[n].route_bfd, &taps[n].sessions);
    }
    free(taps);
}

struct totals {
    unsigned long long established, flaps, routes_sent, routes_received, updates_sent,
        updates_received;
    unsigned long long malformed, ignored, unsendable;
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

static void tell_stall(struct run_log *log, const struct bgp_neighbor *neighbor, bool stalled)
{
    struct text name = bgp_neighbor_text(neighbor);
    if (run_log_keeps_events(log))
        run_log_event(log, "bgp-stall",
                      json_pack("{s:o, s:b}", "neighbor", json_text(name.s), "stalled", stalled));
    run_log_say(log, "BGP %s %s", name.s,
                stalled ? "is not taking our messages" : "takes our messages again");
}

void bgp_log_check_stalls(struct run_log *log)
{
    for (size_t i = 0; i < log->lab->neighbor_count; i++) {
        struct bgp_neighbor *neighbor = log->lab->neighbors[i];
        unsigned before = neighbor->stalled_ticks;
        neighbor->stalled_ticks = bgp_neighbor_is_stalled(neighbor) ? before + 1 : 0;
        if (neighbor->stalled_ticks == STALLED_TICKS)
            tell_stall(log, neighbor, true);
        else if (!neighbor->stalled_ticks && before >= STALLED_TICKS &&
                 bgp_neighbor_is_up(neighbor))
            tell_stall(log, neighbor, false);
    }
}

struct text bgp_log_status(const struct lab *lab)
{
    struct totals totals = totals_of(lab);
    return lab->neighbor_count
               ? text_format("  BGP %llu/%zu  routes out %llu in %llu", totals.established,
                             lab->neighbor_count, totals.routes_sent, totals.routes_received)
               : (struct text){""};
}

void bgp_log_print_diagnoses(const struct lab *lab, bool only_never_up, FILE *out)
{
    size_t found = 0;
    for (size_t i = 0; i < lab->neighbor_count; i++) {
        const struct bgp_neighbor *neighbor = lab->neighbors[i];
        if (!bgp_neighbor_is_up(neighbor) && !(only_never_up && neighbor->has_been_established) &&
            found++ < DIAGNOSES_SHOWN)
            fprintf(out, "BGP %s is not Established: %s\n", bgp_neighbor_text(neighbor).s,
                    bgp_diagnose(neighbor).s);
        if (!only_never_up && neighbor->stalled_ticks >= STALLED_TICKS)
            fprintf(out, "BGP %s is not taking our messages\n", bgp_neighbor_text(neighbor).s);
    }
    if (found > DIAGNOSES_SHOWN)
        fprintf(out, "%zu more are not Established\n", found - DIAGNOSES_SHOWN);
}

static void print_count(FILE *out, unsigned long long count, const char *thing, const char *rest)
{
    if (count)
        fprintf(out, ", %llu %s%s%s", count, thing, plural(count), rest);
}

void bgp_log_print_totals(const struct lab *lab, FILE *out)
{
    struct totals totals = totals_of(lab);
    struct route_bfd_counts learnt = lab_learnt_counts(lab);
    if (!lab->neighbor_count)
        return;
    bgp_log_print_diagnoses(lab, false, out);
    fprintf(out, "%llu of %zu BGP neighbor%s Established; %llu route%s sent, %llu received",
            totals.established, lab->neighbor_count, plural(lab->neighbor_count),
            totals.routes_sent, plural(totals.routes_sent), totals.routes_received);
    print_count(out, totals.flaps, "flap", "");
    print_count(out, totals.malformed, "malformed UPDATE", "");
    print_count(out, totals.ignored, "route", " ignored (looped or unknown)");
    print_count(out, totals.unsendable, "route", " that a neighbor cannot take");
    print_count(out, learnt.sessions, "BFD session", " learnt");
    print_count(out, learnt.unreachable, "route", " with BFD from a PE that no port leads to");
    fputc('\n', out);
    if (profile_route_bfd_count(lab->ours.profile) && totals.established && !learnt.sessions)
        fprintf(out,
                "No BFD session was learnt: no route has attribute 38 in mode %u with our route "
                "target and encapsulation\n",
                lab->ours.profile->codepoints.bfd_mode_p2p);
}

static json_t *totals_json(const struct totals *totals)
{
    return json_pack(
        "{s:I, s:I, s:I, s:I, s:I, s:I, s:I, s:I}", "flaps", (json_int_t)totals->flaps,
        "routes_sent", (json_int_t)totals->routes_sent, "routes_received",
        (json_int_t)totals->routes_received, "routes_ignored", (json_int_t)totals->ignored,
        "routes_unsendable", (json_int_t)totals->unsendable, "updates_sent",
        (json_int_t)totals->updates_sent, "updates_received", (json_int_t)totals->updates_received,
        "updates_malformed", (json_int_t)totals->malformed);
}

static json_t *neighbor_json(const struct bgp_neighbor *neighbor)
{
    struct totals totals = {0};
    add(&totals, neighbor);
    json_t *object =
        json_pack("{s:o, s:s, s:o}", "neighbor", json_text(bgp_neighbor_text(neighbor).s), "state",
                  bgp_state_name(neighbor->status->state), "reason",
                  bgp_neighbor_is_up(neighbor) ? json_null() : json_text(bgp_diagnose(neighbor).s));
    json_object_update_new(object, totals_json(&totals));
    return object;
}

json_t *bgp_log_json(const struct lab *lab)
{
    struct totals totals = totals_of(lab);
    struct route_bfd_counts learnt = lab_learnt_counts(lab);
    json_t *sessions = json_array();
    for (size_t i = 0; i < lab->neighbor_count; i++)
        json_array_append_new(sessions, neighbor_json(lab->neighbors[i]));
    json_t *object = json_pack("{s:I, s:I, s:I, s:I}", "neighbors", (json_int_t)lab->neighbor_count,
                               "established", (json_int_t)totals.established, "bfd_learnt",
                               (json_int_t)learnt.sessions, "bfd_up", (json_int_t)learnt.up);
    json_object_update_new(object, totals_json(&totals));
    json_object_set_new(object, "sessions", sessions);
    return object;
}
