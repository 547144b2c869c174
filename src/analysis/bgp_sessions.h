/* The BGP sessions of a capture, one for each TCP connection, and the routes that pass in them. */
#ifndef EVPNPROBE_ANALYSIS_BGP_SESSIONS_H
#define EVPNPROBE_ANALYSIS_BGP_SESSIONS_H

#include "analysis/bgp_splitter.h"
#include "analysis/tcp_stream.h"
#include "analysis/timeline.h"
#include "base/table.h"
#include "wire/bgp_update.h"

struct analysis;
struct bgp_history;

/* One end of a session, and what it sent. */
struct bgp_side {
    struct bgp_history *connection;
    struct ip_addr address;
    uint16_t port;
    struct tcp_stream stream;
    struct bgp_splitter splitter;
    struct bgp_open *open; /* without its other capabilities; NULL if none was seen */
    struct bgp_dialect guess;
    bool confirmed; /* it has sent a KEEPALIVE or an UPDATE */
    uint64_t messages, announced, withdrawn;
};

struct bgp_history {
    struct analysis *analysis;
    struct bgp_side sides[2];
    struct timeline timeline;
    bool ended;
    uint64_t notifications;
};

/* It lasts only for the call. */
struct seen_route {
    const struct moment *when;
    const struct bgp_side *sender;
    const struct bgp_update *update;
    const struct bgp_route *route;
    bool withdrawn; /* in so many words, or because the UPDATE is malformed */
};

/* Hears every route of the families that are decoded, in the order of its session. */
struct route_listener {
    void (*hear)(void *context, const struct seen_route *seen);
    /* May be NULL. The session's routes are gone with it. */
    void (*session_ended)(void *context, const struct moment *when,
                          const struct bgp_history *connection);
    void *context;
    struct route_listener *next;
};

struct bgp_sessions {
    struct table by_ends; /* the latest connection of each pair of addresses and ports */
    struct bgp_history **connections;
    size_t count;
    size_t finished; /* the first so many, which no table lists */
    size_t held_bytes;
    struct route_listener *listeners;
    uint64_t messages;
    uint64_t evpn_routes;
};

/* The listener must outlive the analysis. */
void bgp_sessions_listen(struct bgp_sessions *sessions, struct route_listener *listener);
void bgp_sessions_take(struct analysis *analysis, const struct tcp_segment *segment);
/* Reads what still waits for missing bytes, and forgets connections that carried no message. */
void bgp_sessions_finish(struct bgp_sessions *sessions);
void bgp_sessions_clear(struct bgp_sessions *sessions);

static inline const struct bgp_side *bgp_other_side(const struct bgp_side *side)
{
    return &side->connection->sides[side == side->connection->sides];
}

static inline bool bgp_history_is_bmp(const struct bgp_history *connection)
{
    return connection->sides[0].splitter.bmp || connection->sides[1].splitter.bmp;
}

/* For bgp_sessions.c. */
void bgp_side_take_message(struct bgp_side *side, const struct moment *when,
                           const struct bgp_message *message);
void bgp_history_end(struct bgp_history *connection, const struct moment *when);

#endif
