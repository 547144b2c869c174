/* The BGP sessions, segments and LACP ports of a capture. */
#include <stdlib.h>

#include "base/memory.h"
#include "report/analysis/sections.h"

#define NOT_SHOWN(thing)                                                                           \
    "\n{more} more " thing "[{several}s are| is] not shown. --all shows every one.\n"

static void write_state(struct record record, const struct segment_state *state)
{
    struct record_list members = record_list(record, "members", NO_LIMIT);
    for (size_t i = 0; i < state->member_count; i++)
        RECORD(record_value(&members), i ? ", {member}" : "members {member}",
               fact_ip("member", &state->members[i].address));
    RECORD(record,
           state->member_count ? "; {algorithm}[{port_mode} in Port Mode][ ({fallback})]"
                                 "[{per_tag}; the DF depends on the tag][; expected DF {df}]"
                                 "[, backup {bdf}]\n"
                               : "no members\n",
           fact_if(state->member_count,
                   fact_text("algorithm", df_algorithm_text(state->terms.algorithm).s)),
           fact_flag("port_mode", state->terms.capabilities & DF_PORT_MODE),
           fact_text("fallback", state->fallback), fact_flag("per_tag", state->per_tag),
           fact_ip("df", &state->df), fact_ip("bdf", &state->backup));
}

/* The caller frees it. */
static char *state_line(const struct segment_state *state)
{
    char *line = NULL;
    FILE *out = memory_stream_open(&line);
    write_state(record_of_text(out), state);
    fclose(out);
    return line;
}

/* The text has the state after an event only if it reads differently from the one before. */
static void write_state_after(struct record event, const struct segment_state *states, size_t i)
{
    write_state(record_json_only(event), &states[i]);
    if (!event.out)
        return;
    char *before = state_line(i ? &states[i - 1] : &(struct segment_state){0});
    char *after = state_line(&states[i]);
    if (strcmp(before, after) != 0)
        record_say(event, "%31s%s", "", after);
    free(before);
    free(after);
}

/* `states` is a segment's state after each event, or NULL. */
static void write_timeline(struct record record, const struct timeline *timeline,
                           const struct segment_state *states)
{
    struct record_list events = record_list(record, "events", EVENTS_SHOWN);
    for (size_t i = 0; i < timeline->count; i++) {
        const struct timeline_event *event = &timeline->events[i];
        struct record item = record_item(&events);
        RECORD(item, MOMENT "[{address} ]{detail}\n", fact_text("event", event->kind),
               fact_count("frame", event->frame), fact_time("time_us", event->time_ns),
               fact_ip("address", &event->address), fact_text("detail", event->detail));
        if (states)
            write_state_after(item, states, i);
    }
    record_more(&events, timeline->dropped, "  and {more} more event{s}\n");
    RECORD(record, "", fact_count("events_dropped", timeline->dropped));
}

static void write_side(struct record record, const struct bgp_side *side)
{
    static const struct bgp_open unseen;
    const struct bgp_open *open = side->open ? side->open : &unseen;
    RECORD(record,
           "  {address}: {messages} message{s}, {announced} route{s} announced, {withdrawn} "
           "withdrawn\n",
           fact_ip("address", &side->address), fact_count("port", side->port),
           fact_if(side->open, fact_count("as", open->as)),
           fact_ip("identifier", &open->identifier),
           fact_if(side->open, fact_count("hold_time_s", open->hold_time_s)),
           fact_count("messages", side->messages), fact_count("announced", side->announced),
           fact_count("withdrawn", side->withdrawn));
}

static void write_session(struct record record, const struct bgp_history *history, size_t number)
{
    const struct bgp_side *sides = history->sides;
    struct record_list ends = record_list(record, "ends", NO_LIMIT);
    RECORD(record,
           "\n[{bmp}BMP|BGP] session {_number}: {_a} port {_a_port} and {_b} port {_b_port}\n",
           fact_flag("bmp", bgp_history_is_bmp(history)), fact_flag("ended", history->ended),
           fact_count("_number", number), fact_ip("_a", &sides[0].address),
           fact_count("_a_port", sides[0].port), fact_ip("_b", &sides[1].address),
           fact_count("_b_port", sides[1].port));
    for (const struct bgp_side *side = sides; side < sides + 2; side++)
        write_side(record_item_shown_if(&ends, side->messages), side);
    write_timeline(record, &history->timeline, NULL);
}

static void write_sessions(struct record record, const struct bgp_sessions *bgp)
{
    struct record_list sessions = record_list(record, "bgp_sessions", ITEMS_SHOWN);
    size_t notified = 0;
    for (size_t i = 0; i < bgp->count; i++)
        notified += bgp->connections[i]->notifications > 0;
    record_reserve(&sessions, notified);
    for (size_t i = 0; i < bgp->count; i++)
        write_session(record_ranked_item(&sessions, bgp->connections[i]->notifications > 0),
                      bgp->connections[i], i + 1);
    record_more(&sessions, 0, NOT_SHOWN("BGP session"));
}

static void write_segment(struct record record, const struct segment_history *history)
{
    RECORD(record, "\nSegment {esi}\n  at the end: ", fact_text("esi", esi_text(&history->esi).s));
    write_state(record, &history->latest);
    write_timeline(record, &history->timeline, history->states);
}

static void write_lacp_end(struct record record, const char *sentence, const struct lacp_info *end)
{
    RECORD(record, sentence, fact_text("system", mac_text(&end->system).s),
           fact_count("key", end->key), fact_count("port", end->port),
           fact_text("state", lacp_state_text(end->state).s));
}

static void write_lacp_port(struct record record, const struct lacp_history *history)
{
    write_lacp_end(record_object(record, "actor"), "\nLACP system {system} key {key} port {port}",
                   &history->actor);
    write_lacp_end(record_object(record, "partner"), "", &history->partner);
    RECORD(record, ", sent by {sender}: {frames} frame{s}, last {_standing}\n",
           fact_text("sender", mac_text(&history->sender).s), fact_count("frames", history->frames),
           fact_text("_standing", lacp_standing(history->actor.state)));
    record_move_last(record, "actor partner frames");
    write_timeline(record, &history->timeline, NULL);
}

void section_control_plane(struct record record, const struct analysis *analysis)
{
    write_sessions(record, &analysis->bgp);
    struct record_list segments = record_list(record, "segments", ITEMS_SHOWN);
    for (size_t i = 0; i < analysis->segments.count; i++)
        write_segment(record_item(&segments), analysis->segments.histories[i]);
    record_more(&segments, 0, NOT_SHOWN("segment"));
    struct record_list ports = record_list(record, "lacp_ports", ITEMS_SHOWN);
    for (size_t i = 0; i < analysis->lacp.count; i++)
        write_lacp_port(record_item(&ports), analysis->lacp.histories[i]);
    record_more(&ports, 0, NOT_SHOWN("LACP port"));
}
