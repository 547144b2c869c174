#include <stdlib.h>

#include "base/memory.h"
#include "node/routes/internal.h"

/* The sessions to one PE for one kind of traffic. */
struct pe_sessions {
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
    session->pe->up = session->pe->up - session->counted_up + up;
    recount(&self->counts.up, &session->counted_up, up);
    recount(&self->counts.failed, &session->counted_failed,
            event == ROUTE_BFD_CHANGED && !up && (fell || session->counted_failed));
    for (const struct route_bfd_watcher *watcher = self->watchers; watcher; watcher = watcher->next)
        watcher->changed(watcher->context, &session->endpoint, event, before);
}

static void on_state_changed(UNUSED void *context, struct bfd_endpoint *endpoint,
                             enum bfd_state before)
{
    struct learnt_session *session = (struct learnt_session *)endpoint;
    if (is_running(session))
        report(session, ROUTE_BFD_CHANGED, before);
}

static void end(struct learnt_session *session)
{
    session->leaving = true;
    session->owner->counts.sessions--;
    session->pe->sessions--;
    report(session, ROUTE_BFD_ENDED, session->endpoint.status->state);
    bfd_session_disable(session->endpoint.session, BFD_DIAG_ADMIN_DOWN);
    bfd_endpoint_update(&session->endpoint);
    timer_set(session->owner->loop->timers, &session->removal_timer,
              session->owner->loop->now_ns + BFD_ADMIN_DOWN_TIME);
}

static void stop(struct learnt_session *session)
{
    timer_cancel(&session->removal_timer);
    session->leaving = false;
    if (session->endpoint.session)
        bfd_service_remove_learnt(&session->endpoint);
}

static void start(struct learnt_session *session, const struct learnt_route *learnt)
{
    static const struct bfd_watcher watcher = {.state_changed = on_state_changed};
    struct route_bfd *self = session->owner;
    stop(session);
    session->config.remote_disc = learnt->discriminator;
    session->config.path.remote.service = learnt->service;
    bfd_service_add_learnt(self->node->bfd, &session->endpoint, &session->config,
                           session->endpoint.interface, &watcher);
    self->counts.sessions++;
    session->pe->sessions++;
    report(session, ROUTE_BFD_STARTED, BFD_DOWN);
}

void learnt_session_update(struct learnt_session *session)
{
    const struct session_route *first = LIST_FIRST(&session->routes);
    const struct learnt_route *learnt = first ? &first->learnt : NULL;
    if (is_running(session) && learnt && learnt->discriminator == session->config.remote_disc &&
        learnt->service == session->config.path.remote.service)
        return;
    /* RFC 5884 section 7: other discriminators make another session. */
    if (is_running(session))
        end(session);
    if (learnt)
        start(session, learnt);
}

static void free_session(void *context)
{
    struct learnt_session *session = context;
    struct route_bfd *self = session->owner;
    stop(session);
    LIST_REMOVE(session, link);
    table_remove(&self->sessions_by_pe,
                 session_key(session->offer, &session->config.path.remote.ip), session);
    if (--session->pe->holders == 0) {
        table_remove(&self->pes, session->pe->key, session->pe);
        free(session->pe);
    }
    for (struct session_route *route = LIST_FIRST(&session->routes), *next; route; route = next) {
        next = LIST_NEXT(route, link);
        free(route);
    }
    free(session);
}

static struct pe_sessions *hold_pe(struct route_bfd *self, const struct ip_addr *address,
                                   enum traffic traffic)
{
    struct pe_sessions *pe = table_find(&self->pes, ip_hash(address, traffic));
    if (!pe) {
        pe = allocate(1, sizeof *pe);
        pe->key = ip_hash(address, traffic);
        table_insert(&self->pes, pe->key, pe);
    }
    pe->holders++;
    return pe;
}

static struct bfd_config config_for(struct route_bfd *self, const struct bfd_offer *offer,
                                    const struct ip_addr *pe, const struct fib_path *first_hop)
{
    /* Source ports count down, since those of the profile's sessions count up. */
    uint16_t port = (uint16_t)(UINT16_MAX - self->started++ % DYNAMIC_PORTS);
    struct bfd_config config = {
        .entry = &offer->config->entry,
        .path = {.encap = offer->encap,
                 .traffic = offer->traffic,
                 .local = {.ip = self->node->bgp->config->next_hop, .service = offer->service},
                 .remote = offer->config->transport,
                 .src_port = port,
                 .outer_src_port = offer->encap == ENCAP_VXLAN ? port : 0},
        .next_hop = first_hop->via,
        .link_ip = first_hop->link_ip,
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
    struct fib_path first_hop;
    if (session || bgp_config_is_sibling(self->node->bgp->config, pe))
        return session;
    if (pe->family != self->node->bgp->config->next_hop.family ||
        !fib_resolve(self->node->fib, pe, offer->encap == ENCAP_MPLS, &first_hop)) {
        self->counts.unreachable++;
        return NULL;
    }
    session = allocate(1, sizeof *session);
    *session = (struct learnt_session){
        .endpoint.interface = first_hop.interface,
        .config = config_for(self, offer, pe, &first_hop),
        .owner = self,
        .offer = offer,
        .pe = hold_pe(self, pe, offer->traffic),
        .removal_timer = {.fire = free_session, .context = session},
    };
    LIST_INSERT_HEAD(&self->sessions, session, link);
    table_insert(&self->sessions_by_pe, session_key(offer, pe), session);
    return session;
}

size_t learnt_sessions_retime(struct route_bfd *self)
{
    size_t retimed = 0;
    for (struct learnt_session *session = LIST_FIRST(&self->sessions); session;
         session = LIST_NEXT(session, link)) {
        const struct bfd_entry *entry = &session->offer->config->entry;
        if (session->endpoint.session &&
            !bfd_timers_equal(&entry->timers, &session->config.entry->timers)) {
            bfd_endpoint_retime(&session->endpoint, &entry->timers);
            retimed++;
        }
        session->config.entry = entry;
    }
    return retimed;
}

void learnt_sessions_clear(struct route_bfd *self)
{
    for (struct learnt_session *session = LIST_FIRST(&self->sessions), *next; session;
         session = next) {
        next = LIST_NEXT(session, link);
        free_session(session);
    }
    table_clear(&self->sessions_by_pe);
    table_clear(&self->pes);
}

void route_bfd_watch(struct route_bfd *self, struct route_bfd_watcher *watcher)
{
    watcher->next = self->watchers;
    self->watchers = watcher;
}

void route_bfd_unwatch(struct route_bfd *self, const struct route_bfd_watcher *watcher)
{
    LIST_UNLINK(self->watchers, watcher);
}

enum pe_liveness route_bfd_liveness(const struct route_bfd *self, const struct ip_addr *pe,
                                    enum traffic traffic)
{
    const struct pe_sessions *found = table_find(&self->pes, ip_hash(pe, traffic));
    if (!found || !found->sessions)
        return PE_UNWATCHED;
    return found->up ? PE_UP : PE_DOWN;
}

struct route_bfd_counts route_bfd_counts(const struct route_bfd *self)
{
    return self->counts;
}

struct bfd_endpoint *route_bfd_next(const struct route_bfd *self, const struct bfd_endpoint *after)
{
    struct learnt_session *session =
        after ? LIST_NEXT((const struct learnt_session *)after, link) : LIST_FIRST(&self->sessions);
    while (session && !is_running(session))
        session = LIST_NEXT(session, link);
    return session ? &session->endpoint : NULL;
}

bool learnt_sessions_are_leaving(const struct route_bfd *self)
{
    for (const struct learnt_session *session = LIST_FIRST(&self->sessions); session;
         session = LIST_NEXT(session, link))
        if (session->leaving && session->endpoint.status->remote_state >= BFD_INIT)
            return true;
    return false;
}
