#include "analysis/segment_history.h"

#include <stdlib.h>

#include "base/memory.h"
#include "judge/bgp_judge.h"

enum { MOST_ETHERNET_SEGMENTS = 50000, MOST_ROUTES_OF_SEGMENT = 256 };

/* An ES route or an Ethernet A-D per ES route, as one session holds it. */
struct segment_route {
    const struct bgp_side *sender;
    uint64_t frame;
    uint8_t type;
    uint32_t path_id;
    struct rd rd;
    struct ip_addr pe; /* the originator; of a per-ES route, its RD's address or its next hop */
    struct df_offer offer;
    bool all_active;
    uint16_t role; /* L2-Attr's P and B */
};

static struct df_ballot ballot_of(const struct segment_history *history)
{
    struct df_ballot ballot = {.esi = history->esi};
    for (size_t i = 0; i < history->route_count; i++)
        if (history->routes[i].type == EVPN_SEGMENT)
            df_ballot_put(&ballot, &(struct df_candidate){.address = history->routes[i].pe,
                                                          .offer = history->routes[i].offer});
    return ballot;
}

static struct segment_state state_of(const struct segment_history *history)
{
    struct df_ballot ballot = ballot_of(history);
    struct df_result result = df_elect(&ballot);
    struct df_terms terms = result.terms;
    bool same_for_all_tags =
        terms.capabilities & DF_PORT_MODE ||
        (df_uses_preference(terms.algorithm) && !(terms.capabilities & DF_AC_INFLUENCED));
    struct segment_state state = {
        .members = allocate(ballot.count + 1, sizeof *state.members),
        .member_count = ballot.count,
        .terms = terms,
        .per_tag = ballot.count > 1 && !same_for_all_tags,
        .fallback = terms.fallback ? copy_string(df_fallback_text(&ballot, &terms).s) : NULL,
    };
    memcpy(state.members, ballot.candidates, ballot.count * sizeof *state.members);
    if (!state.per_tag && result.df != DF_NOBODY)
        state.df = ballot.candidates[result.df].address;
    if (!state.per_tag && result.backup != DF_NOBODY && terms.algorithm != DF_MODULO)
        state.backup = ballot.candidates[result.backup].address;
    return state;
}

static void clear_state(struct segment_state *state)
{
    free(state->members);
    free(state->fallback);
}

static void add_event(struct segment_history *history, const struct moment *when, const char *kind,
                      const struct ip_addr *pe, const char *words, const char *details)
{
    clear_state(&history->latest);
    history->latest = state_of(history);
    size_t index = history->timeline.count;
    if (!timeline_add(&history->timeline, when, kind, pe, "%s%s", words, details))
        return;
    history->states = grow_array(history->states, index, sizeof *history->states);
    history->states[index] = state_of(history);
}

/* What a PE said last in a route of this type; the type is 0 if no session holds one. */
static struct segment_route word_of(const struct segment_history *history, uint8_t type,
                                    const struct ip_addr *pe)
{
    for (size_t i = history->route_count; i-- > 0;)
        if (history->routes[i].type == type && ip_equal(&history->routes[i].pe, pe))
            return history->routes[i];
    return (struct segment_route){0};
}

static struct text word_text(const struct segment_route *route)
{
    const struct df_offer *offer = &route->offer;
    if (route->type == EVPN_AD)
        return text_format("%s%s%s", route->all_active ? "All-Active" : "Single-Active",
                           route->role & BGP_L2_PRIMARY ? ", primary" : "",
                           route->role & BGP_L2_BACKUP ? ", backup" : "");
    if (!offer->present)
        return text_format("no single DF Election community");
    return bgp_df_election_text((struct bgp_df_election){.algorithm = offer->algorithm,
                                                         .bitmap = offer->capabilities,
                                                         .preference = offer->preference});
}

static void tell_change(struct segment_history *history, const struct moment *when,
                        const struct segment_route *about, const struct segment_route *before,
                        const char *why_gone)
{
    struct segment_route now = word_of(history, about->type, &about->pe);
    bool is_es = about->type == EVPN_SEGMENT;
    struct text words = word_text(&now);
    if (before->type && !now.type)
        add_event(history, when, is_es ? "left" : "per-es-withdrawn", &about->pe,
                  is_es ? "leaves: " : "loses its per-ES route: ", why_gone);
    else if (now.type && !before->type && is_es)
        add_event(history, when, "joined", &about->pe, "joins with ", words.s);
    else if (now.type && (!before->type || strcmp(words.s, word_text(before).s) != 0))
        add_event(history, when, is_es ? "changed" : "per-es", &about->pe,
                  is_es ? "changes to " : "signals ", words.s);
}

static void remove_at(struct segment_history *history, size_t index)
{
    history->route_count--;
    memmove(&history->routes[index], &history->routes[index + 1],
            (history->route_count - index) * sizeof *history->routes);
}

static size_t find_route(const struct segment_history *history, const struct segment_route *wanted)
{
    size_t i = 0;
    for (; i < history->route_count; i++) {
        const struct segment_route *route = &history->routes[i];
        if (route->sender == wanted->sender && route->type == wanted->type &&
            route->path_id == wanted->path_id &&
            memcmp(&route->rd, &wanted->rd, sizeof route->rd) == 0 &&
            (route->type == EVPN_AD || ip_equal(&route->pe, &wanted->pe)))
            break;
    }
    return i;
}

static struct ip_addr address_in(const struct rd *rd)
{
    struct cursor cursor = cursor_over(rd->bytes + 2, 4, 0);
    return bgp_address_read(&cursor, rd_type(rd) == RD_IPV4 ? 4 : 0);
}

static struct segment_route route_of(const struct seen_route *seen)
{
    const struct bgp_route *route = seen->route;
    struct bgp_communities communities = seen->update->attributes.communities;
    struct segment_route made = {.sender = seen->sender,
                                 .frame = seen->when->frame,
                                 .type = route->type,
                                 .path_id = route->path_id,
                                 .rd = route->rd,
                                 .pe = route->type == EVPN_SEGMENT ? route->ip
                                                                   : address_in(&route->rd)};
    if (!made.pe.family)
        made.pe = seen->update->next_hop;
    if (communities_count(communities, COMMUNITY_DF_ELECTION) == 1) {
        struct bgp_df_election election =
            community_read_df_election(communities_find(communities, COMMUNITY_DF_ELECTION));
        made.offer =
            (struct df_offer){true, election.algorithm, election.bitmap, election.preference};
    }
    const struct bgp_community *label = communities_find(communities, COMMUNITY_ESI_LABEL);
    const struct bgp_community *l2 = communities_find(communities, COMMUNITY_L2_ATTRIBUTES);
    made.all_active = !label || !(community_read_esi_label(label).flags & BGP_ESI_SINGLE_ACTIVE);
    made.role = l2 ? community_read_l2_attributes(l2).flags : 0;
    return made;
}

static struct segment_history *history_of(struct segment_histories *segments, const struct esi *esi,
                                          bool create)
{
    uint64_t key = bgp_route_hash(&(struct bgp_route){.type = EVPN_AD, .esi = *esi});
    size_t position = 0;
    struct segment_history *history = NULL;
    while ((history = table_next(&segments->by_esi, key, &position)))
        if (esi_equal(&history->esi, esi))
            return history;
    if (!create || segments->count == MOST_ETHERNET_SEGMENTS)
        return NULL;
    history = allocate(1, sizeof *history);
    history->esi = *esi;
    table_insert(&segments->by_esi, key, history);
    segments->histories =
        grow_array(segments->histories, segments->count, sizeof(struct segment_history *));
    return segments->histories[segments->count++] = history;
}

static void remember(struct segment_histories *segments, const struct bgp_history *session,
                     struct segment_history *history)
{
    struct table *own = table_find(&segments->by_session, (uintptr_t)session);
    if (!own) {
        own = allocate(1, sizeof *own);
        table_insert(&segments->by_session, (uintptr_t)session, own);
    }
    if (!table_find(own, (uintptr_t)history))
        table_insert(own, (uintptr_t)history, history);
}

static void hear(void *context, const struct seen_route *seen)
{
    struct segment_histories *segments = context;
    const struct bgp_history *session = seen->sender->connection;
    if ((!bgp_route_is(seen->route, EVPN_SEGMENT) &&
         !bgp_is_per_es_route_of_segment(seen->route)) ||
        session->ended || bgp_history_is_bmp(session))
        return;
    struct segment_history *history = history_of(segments, &seen->route->esi, !seen->withdrawn);
    struct segment_route route = route_of(seen);
    size_t index = history ? find_route(history, &route) : 0;
    if (!history || index == MOST_ROUTES_OF_SEGMENT) {
        if (!seen->withdrawn)
            frame_list_add(segments->overflow, seen->when->frame);
        return;
    }
    if (index < history->route_count)
        route.pe = history->routes[index].pe;
    struct segment_route before = word_of(history, route.type, &route.pe);
    if (index < history->route_count)
        remove_at(history, index);
    if (!seen->withdrawn) {
        history->routes = grow_array(history->routes, history->route_count, sizeof route);
        history->routes[history->route_count++] = route;
        remember(segments, session, history);
    }
    tell_change(history, seen->when, &route, &before,
                seen->update->outcome >= BGP_WITHDRAW ? "malformed UPDATE" : "withdrawn");
}

static void forget_session(struct segment_history *history, const struct moment *when,
                           const struct bgp_history *session)
{
    for (size_t i = 0; i < history->route_count;) {
        struct segment_route route = history->routes[i];
        if (route.sender->connection != session) {
            i++;
            continue;
        }
        struct segment_route before = word_of(history, route.type, &route.pe);
        remove_at(history, i);
        tell_change(history, when, &route, &before, "the BGP session ended");
    }
}

static void session_ended(void *context, const struct moment *when,
                          const struct bgp_history *session)
{
    const struct segment_histories *segments = context;
    const struct table *own = table_find(&segments->by_session, (uintptr_t)session);
    for (size_t i = 0; own && i < own->capacity; i++)
        if (own->slots[i].value)
            forget_session(own->slots[i].value, when, session);
}

void segment_histories_init(struct segment_histories *segments, struct bgp_sessions *sessions,
                            struct frame_list *overflow)
{
    *segments = (struct segment_histories){.listener = {hear, session_ended, segments, NULL},
                                           .overflow = overflow};
    bgp_sessions_listen(sessions, &segments->listener);
}

/* The two routes of a PE are matched by the address in their RDs. */
static void judge_mode(const struct segment_history *history, const struct df_candidate *member,
                       struct verdicts *verdicts, uint64_t last_gap)
{
    struct segment_route es = word_of(history, EVPN_SEGMENT, &member->address);
    struct ip_addr owner = address_in(&es.rd);
    struct segment_route per_es = word_of(history, EVPN_AD, &owner);
    /* If frames are left out between the two, they may never have stood together. */
    bool stood_together =
        es.frame == per_es.frame || (es.frame >= last_gap && per_es.frame >= last_gap);
    if (es.offer.capabilities & DF_PORT_MODE && per_es.type && per_es.all_active && stood_together)
        verdicts_blame(verdicts, &member->address,
                       &(struct frame_list){2, {es.frame, per_es.frame}},
                       &rule_port_mode_single_active, true,
                       "segment %s: the ES route has Port Mode, but the per-ES route does not say "
                       "Single-Active",
                       esi_text(&history->esi).s);
}

void segment_histories_finish(struct segment_histories *segments, struct verdicts *verdicts,
                              const struct moment *end)
{
    table_clear(&segments->by_esi);
    for (; segments->finished < segments->count; segments->finished++) {
        const struct segment_history *history = segments->histories[segments->finished];
        for (size_t j = 0; j < history->latest.member_count; j++)
            judge_mode(history, &history->latest.members[j], verdicts, end->last_gap);
    }
}

void segment_histories_clear(struct segment_histories *segments)
{
    for (size_t i = 0; i < segments->count; i++) {
        struct segment_history *history = segments->histories[i];
        for (size_t j = 0; j < history->timeline.count; j++)
            clear_state(&history->states[j]);
        clear_state(&history->latest);
        timeline_clear(&history->timeline);
        free(history->states);
        free(history->routes);
        free(history);
    }
    for (size_t i = 0; i < segments->by_session.capacity; i++) {
        struct table *own = segments->by_session.slots[i].value;
        if (own)
            table_clear(own);
        free(own);
    }
    table_clear(&segments->by_session);
    table_clear(&segments->by_esi);
    free(segments->histories);
}
