/* What each message of a session means for its connection, its listeners and the rules. */
#include "analysis/analysis.h"
#include "base/memory.h"
#include "judge/bgp_judge.h"

void bgp_history_end(struct bgp_history *connection, const struct moment *when)
{
    if (connection->ended)
        return;
    connection->ended = true;
    for (const struct route_listener *listener = connection->analysis->bgp.listeners; listener;
         listener = listener->next)
        if (listener->session_ended)
            listener->session_ended(listener->context, when, connection);
}

static void take_open(struct bgp_side *side, const struct moment *when, struct bgp_bytes body)
{
    struct bgp_open open;
    bool adds_up = bgp_open_read(body, &open);
    bgp_judge_open(&side->connection->analysis->verdicts.findings, &open, adds_up);
    timeline_add(&side->connection->timeline, when, "open", &side->address,
                 "OPEN: AS %u, identifier %s, hold time %u s; %s", open.as,
                 ip_text(&open.identifier).s, open.hold_time_s, bgp_capabilities_text(&open).s);
    if (side->open || !adds_up)
        return;
    open.other_count = 0;
    side->open = copy_memory(&open, sizeof open);
}

static void confirm(struct bgp_side *side, const struct moment *when)
{
    const struct bgp_side *other = bgp_other_side(side);
    if (!side->confirmed && other->confirmed && side->open && other->open &&
        !side->connection->ended)
        timeline_add(&side->connection->timeline, when, "established", NULL, "established");
    side->confirmed = true;
}

static void tell_routes(struct bgp_side *side, const struct moment *when,
                        const struct bgp_update *update)
{
    struct bgp_sessions *sessions = &side->connection->analysis->bgp;
    for (struct bgp_route_walk walk = {0}; bgp_update_next_route(update, &walk);) {
        struct seen_route seen = {when, side, update, &walk.route,
                                  walk.withdrawn || update->outcome >= BGP_WITHDRAW};
        sessions->evpn_routes += walk.route.family == BGP_EVPN;
        ++*(walk.withdrawn ? &side->withdrawn : &side->announced);
        for (const struct route_listener *listener = sessions->listeners; listener;
             listener = listener->next)
            listener->hear(listener->context, &seen);
    }
}

static void take_update(struct bgp_side *side, const struct moment *when, struct bgp_bytes body)
{
    struct analysis *analysis = side->connection->analysis;
    struct timeline *timeline = &side->connection->timeline;
    struct bgp_update update;
    const struct bgp_open *receiver = bgp_other_side(side)->open;
    bool negotiated = side->open && receiver;
    if (negotiated) {
        struct bgp_dialect dialect = bgp_dialect_of(side->open, receiver);
        bgp_update_read(body, &dialect, &update);
    } else {
        bgp_update_read_guessing(body, &side->guess, &update);
    }
    bgp_judge_update(&analysis->verdicts.findings, &update, &analysis->codepoints);
    if (negotiated && !update.dialect.external)
        bgp_judge_internal(&analysis->verdicts.findings, &update);
    bgp_judge_protection_routes(&analysis->verdicts.findings, &update, &analysis->codepoints);
    if (update.end_of_rib)
        timeline_add(timeline, when, "end-of-rib", &side->address, "End-of-RIB for %s",
                     afi_safi_text(update.end_of_rib_family).s);
    if (update.outcome >= BGP_WITHDRAW)
        timeline_add(timeline, when, "malformed", &side->address, "malformed UPDATE (%s): %s",
                     bgp_outcome_name(update.outcome), update.flaws[0].reason.s);
    tell_routes(side, when, &update);
}

static void take_notification(struct bgp_side *side, const struct moment *when,
                              struct bgp_bytes body)
{
    struct bgp_notification notification;
    bgp_notification_read(body, &notification);
    timeline_add(&side->connection->timeline, when, "notification", &side->address,
                 "NOTIFICATION: %s", bgp_notification_text(&notification).s);
    side->connection->notifications++;
    bgp_history_end(side->connection, when);
}

static void take_refresh(struct bgp_side *side, const struct moment *when, struct bgp_bytes body)
{
    struct bgp_route_refresh refresh;
    bgp_route_refresh_read(body, &refresh);
    if (refresh.subtype == 0)
        timeline_add(&side->connection->timeline, when, "route-refresh", &side->address,
                     "ROUTE-REFRESH for %s", afi_safi_text(refresh.family).s);
}

/* BMP quotes many sessions in one stream, and may have encoded their messages anew. */
static void take_quoted(struct bgp_side *side, const struct moment *when,
                        const struct bgp_message *message)
{
    struct bgp_update update;
    frame_list_add(&side->connection->analysis->caveats[CAVEAT_BMP], when->frame);
    if (message->type != BGP_UPDATE)
        return;
    bgp_update_read_guessing(message->body, &side->guess, &update);
    tell_routes(side, when, &update);
}

void bgp_side_take_message(struct bgp_side *side, const struct moment *when,
                           const struct bgp_message *message)
{
    if (side->splitter.bmp) {
        take_quoted(side, when, message);
        return;
    }
    if (message->type == BGP_KEEPALIVE || message->type == BGP_UPDATE)
        confirm(side, when);
    if (message->type == BGP_OPEN)
        take_open(side, when, message->body);
    else if (message->type == BGP_UPDATE)
        take_update(side, when, message->body);
    else if (message->type == BGP_NOTIFICATION)
        take_notification(side, when, message->body);
    else if (message->type == BGP_ROUTE_REFRESH)
        take_refresh(side, when, message->body);
}
