#include <stdlib.h>

#include "base/duration.h"
#include "base/memory.h"
#include "node/routes/route_bfd_parts.h"

/* The sessions to one PE for one kind of traffic. */
struct pe_tally {
    uint64_t key;
    size_t holders;
    size_t sessions;
    size_t up;
};

static uint64_t session_key(const struct bfd_offer *offer, const struct ip_addr *pe)
{
    return ip_hash(pe, (uintptr_t)offer);
}

static bool is_running(const struct learnt_session *session)
{
    return session->endpoint.session && !session->leaving;
}

static void recount(size_t *total, bool *counted, bool counts)
{
    *total = *total - *counted + counts;
    *counted = counts;
}

static void report(struct learnt_session *session, enum route_bfd_event event,
                   enum bfd_state before)
{
    struct route_bfd *self = session->owner;
    const struct bfd_status *status = session->endpoint.status;
    bool up = event != ROUTE_BFD_ENDED && status->state == BFD_UP;
    bool fell = before == BFD_UP && status->remote_state != BFD_ADMIN_DOWN;
    session->tally->up = session->tally->up - session->counted_up + up;
    recount(&self->counts.up, &session->counted_up, up);
    recount(&self->counts.failed, &session->counted_failed,
            event == ROUTE_BFD_CHANGED && !up && (fell || session->counted_failed));
    for (const struct route_bfd_watcher *watcher = self->watchers; watcher; watcher = watcher->next)
        watcher->changed(watcher->context, &session->endpoint, event, before);
}

static void end(struct learnt_session *session)
{
    session->leaving = true;
    session->owner->leaving++;
    session->owner->counts.sessions--;
    session->tally->sessions--;
    report(session, ROUTE_BFD_ENDED, session->endpoint.status->state);
    bfd_session_disable(session->endpoint.session, BFD_DIAG_ADMIN_DOWN);
    bfd_endpoint_update(&session->endpoint);
    timer_set(session->owner->loop->timers, &session->farewell,
              session->owner->loop->now_ns + ROUTE_BFD_FAREWELL);
}

static void stop(struct learnt_session *session)
{
    timer_cancel(&session->farewell);
    session->owner->leaving -= session->leaving;
    session->leaving = false;
    if (session->endpoint.session)
        bfd_service_remove_learnt(&session->endpoint);
}

static void start(struct learnt_session *session, const struct learnt_route *learnt,
                  struct interface *interface)
{
    struct route_bfd *self = session->owner;
    stop(session);
    session->config.remote_disc = learnt->discriminator;
    session->config.path.remote.service = learnt->service;
    bfd_service_add_learnt(self->node->bfd, &session->endpoint, &session->config, interface,
                           &self->bfd_watcher);
    self->counts.sessions++;
    session->tally->sessions++;
    report(session, ROUTE_BFD_STARTED, BFD_DOWN);
}

void learnt_session_settle(struct learnt_session *session)
{
    const struct learnt_route *learnt = session->routes ? &session->routes->learnt : NULL;
    if (is_running(session) && learnt && learnt->discriminator == session->config.remote_disc &&
        learnt->service == session->config.path.remote.service)
        return;
    /* RFC 5884 section 7: other discriminators make another session. */
    if (is_running(session))
        end(session);
    if (learnt)
        start(session, learnt, session->endpoint.interface);
}

static void discard(void *context)
{
    struct learnt_session *session = context;
    struct route_bfd *self = session->owner;
    stop(session);
    *(session->previous ? &session->previous->next : &self->sessions) = session->next;
    if (session->next)
        session->next->previous = session->previous;
    table_remove(&self->sessions_by_pe,
                 session_key(session->offer, &session->config.path.remote.ip), session);
    if (--session->tally->holders == 0) {
        table_remove(&self->tallies, session->tally->key, session->tally);
        free(session->tally);
    }
    for (struct backing *backing = session->routes, *next; backing; backing = next) {
        next = backing->next;
        free(backing);
    }
    free(session);
}

static struct pe_tally *hold_tally(struct route_bfd *self, const struct ip_addr *pe,
                                   enum traffic traffic)
{
    struct pe_tally *tally = table_find(&self->tallies, ip_hash(pe, traffic));
    if (!tally) {
        tally = allocate(1, sizeof *tally);
        tally->key = ip_hash(pe, traffic);
        table_insert(&self->tallies, tally->key, tally);
    }
    tally->holders++;
    return tally;
}

static struct bfd_config config_for(struct route_bfd *self, const struct bfd_offer *offer,
                                    const struct ip_addr *pe, const struct route *reach)
{
    /* From the top, since the profile's sessions take theirs from the bottom. */
    uint16_t port = (uint16_t)(UINT16_MAX - self->started++ % DYNAMIC_PORTS);
    struct bfd_config config = {
        .entry = &offer->config->entry,
        .path = {.encap = offer->encap,
                 .traffic = offer->traffic,
                 .local = {.ip = self->node->bgp->config->next_hop, .service = offer->service},
                 .remote = offer->config->transport,
                 .src_port = port,
                 .outer_src_port = offer->encap == ENCAP_VXLAN ? port : 0},
        .next_hop = reach->next_hop,
        .link_ip = reach->link_ip,
        .local_disc = offer->discriminator,
    };
    config.path.remote.ip = *pe;
    bfd_path_complete(&config.path);
    return config;
}

struct learnt_session *learnt_session_get(struct route_bfd *self, const struct bfd_offer *offer,
                                          const struct ip_addr *pe)
{
    struct learnt_session *session = table_find(&self->sessions_by_pe, session_key(offer, pe));
    struct route reach;
    if (session || bgp_config_is_sibling(self->node->bgp->config, pe))
        return session;
    if (!bgp_config_reach(self->node->config, pe, offer->encap, &reach)) {
        self->counts.unreachable++;
        return NULL;
    }
    session = allocate(1, sizeof *session);
    *session = (struct learnt_session){
        .endpoint.interface = &self->node->interfaces[reach.port],
        .config = config_for(self, offer, pe, &reach),
        .owner = self,
        .offer = offer,
        .tally = hold_tally(self, pe, offer->traffic),
        .farewell = {.fire = discard, .context = session},
        .next = self->sessions,
    };
    if (session->next)
        session->next->previous = session;
    self->sessions = session;
    table_insert(&self->sessions_by_pe, session_key(offer, pe), session);
    return session;
}

static void on_state_changed(UNUSED void *context, struct bfd_endpoint *endpoint,
                             enum bfd_state before)
{
    struct learnt_session *session = (struct learnt_session *)endpoint;
    if (is_running(session))
        report(session, ROUTE_BFD_CHANGED, before);
}

void learnt_sessions_init(struct route_bfd *self)
{
    self->bfd_watcher.state_changed = on_state_changed;
}

void learnt_sessions_clear(struct route_bfd *self)
{
    for (struct learnt_session *session = self->sessions, *next; session; session = next) {
        next = session->next;
        discard(session);
    }
    table_clear(&self->sessions_by_pe);
    table_clear(&self->tallies);
}

void route_bfd_watch(struct route_bfd *self, struct route_bfd_watcher *watcher)
{
    watcher->next = self->watchers;
    self->watchers = watcher;
}

void route_bfd_unwatch(struct route_bfd *self, const struct route_bfd_watcher *watcher)
{
    struct route_bfd_watcher **link = &self->watchers;
    while (*link && *link != watcher)
        link = &(*link)->next;
    if (*link)
        *link = watcher->next;
}

enum pe_liveness route_bfd_liveness(const struct route_bfd *self, const struct ip_addr *pe,
                                    enum traffic traffic)
{
    const struct pe_tally *tally = table_find(&self->tallies, ip_hash(pe, traffic));
    if (!tally || !tally->sessions)
        return PE_UNWATCHED;
    return tally->up ? PE_UP : PE_DOWN;
}

struct route_bfd_counts route_bfd_counts(const struct route_bfd *self)
{
    return self->counts;
}

const struct bfd_endpoint *route_bfd_next(const struct route_bfd *self,
                                          const struct bfd_endpoint *after)
{
    const struct learnt_session *session =
        after ? ((const struct learnt_session *)after)->next : self->sessions;
    while (session && !is_running(session))
        session = session->next;
    return session ? &session->endpoint : NULL;
}

bool route_bfd_is_leaving(const struct route_bfd *self)
{
    for (const struct learnt_session *session = self->sessions; self->leaving && session;
         session = session->next)
        if (session->leaving && session->endpoint.status->remote_state >= BFD_INIT)
            return true;
    return false;
}
