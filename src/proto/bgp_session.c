/* Each connection has its own state and timers, and the session's state is that of the one that is
 * furthest on. After an error the session goes straight to Active, so a peer may call back at once;
 * we call again after the retry time. */
#include "proto/bgp_session.h"

#include <errno.h>
#include <stdlib.h>

#include "base/duration.h"
#include "base/memory.h"
#include "base/random.h"

/* Section 8.2.2 suggests four minutes, which is too long to keep a tester waiting. */
#define OPEN_TIMEOUT (30 * SECOND)
/* Lets TCP send a lost SYN again, however short the retry time. */
#define LEAST_CONNECT_TIMEOUT (4 * SECOND)

struct connection {
    enum bgp_state state; /* Idle when there is none */
    int64_t give_up_ns;
    int64_t keepalive_ns;
};

struct bgp_session {
    struct bgp_status status;
    struct bgp_params params;
    struct bgp_transport transport;
    struct connection links[BGP_LINKS];
    bool started;
    int64_t retry_ns;
    struct random random;
};

static const struct connection no_connection = {BGP_IDLE, NEVER, NEVER};

const char *bgp_state_name(enum bgp_state state)
{
    static const char *const names[] = {"Idle",     "Connect",     "Active",
                                        "OpenSent", "OpenConfirm", "Established"};
    return names[state];
}

struct bgp_session *bgp_session_create(struct bgp_transport transport, uint64_t seed)
{
    struct bgp_session *session = allocate(1, sizeof *session);
    session->transport = transport;
    session->random.state = seed;
    session->links[BGP_OUTGOING] = session->links[BGP_INCOMING] = no_connection;
    session->retry_ns = NEVER;
    return session;
}

void bgp_session_destroy(struct bgp_session *session)
{
    free(session);
}

const struct bgp_status *bgp_session_status(const struct bgp_session *session)
{
    return &session->status;
}

static enum bgp_link other_link(enum bgp_link link)
{
    return link == BGP_OUTGOING ? BGP_INCOMING : BGP_OUTGOING;
}

/* Section 10: 75 to 100%. */
static int64_t jittered(struct bgp_session *session, int64_t duration_ns)
{
    return duration_ns / 1000 * (1000 - random_below(&session->random, 251));
}

static void enter(struct bgp_session *session, enum bgp_link link, enum bgp_state state)
{
    struct bgp_status *status = &session->status;
    session->links[link].state = state;
    status->link = state >= session->links[other_link(link)].state ? link : other_link(link);
    status->state = session->links[status->link].state;
    if (status->state == BGP_IDLE && session->started)
        status->state = BGP_ACTIVE;
}

static void forget(struct bgp_session *session, enum bgp_link link)
{
    session->links[link] = no_connection;
    enter(session, link, BGP_IDLE);
}

static void close_link(struct bgp_session *session, enum bgp_link link)
{
    forget(session, link);
    session->transport.close(session->transport.context, link);
}

static void retry_later(struct bgp_session *session, int64_t now_ns)
{
    if (session->params.connects)
        session->retry_ns = now_ns + jittered(session, session->params.retry_ns);
}

static void note_ending(struct bgp_session *session, enum bgp_link link, struct bgp_ending ending,
                        const struct bgp_notification *notification)
{
    ending.state = session->links[link].state;
    if (session->links[other_link(link)].state >= max_i64(ending.state, BGP_OPEN_SENT))
        return;
    if (notification) {
        ending.code = notification->code;
        ending.subcode = notification->subcode;
        ending.notification = bgp_notification_text(notification);
    }
    session->status.ending = ending;
    session->status.endings++;
}

static void notify(struct bgp_session *session, enum bgp_link link,
                   const struct bgp_notification *notification)
{
    uint8_t bytes[BGP_MAX_MESSAGE];
    struct writer writer = {.data = bytes, .capacity = sizeof bytes};
    struct bgp_notification fitting = *notification;
    fitting.data.size = min_size(fitting.data.size, sizeof bytes - BGP_HEADER_SIZE - 2);
    bgp_notification_write(&writer, &fitting);
    session->transport.send(session->transport.context, link, bgp_written(&writer));
}

static void refuse(struct bgp_session *session, enum bgp_link link,
                   struct bgp_notification notification, struct text detail, int64_t now_ns)
{
    note_ending(session, link, (struct bgp_ending){.kind = BGP_REFUSED, .detail = detail},
                &notification);
    notify(session, link, &notification);
    close_link(session, link);
    retry_later(session, now_ns);
}

static void cease(struct bgp_session *session, enum bgp_link link, uint8_t subcode)
{
    if (subcode && session->links[link].state >= BGP_OPEN_SENT)
        notify(session, link, &(struct bgp_notification){.code = BGP_CEASE, .subcode = subcode});
    if (session->links[link].state != BGP_IDLE)
        close_link(session, link);
}

void bgp_session_start(struct bgp_session *session, const struct bgp_params *params, int64_t now_ns)
{
    if (session->started)
        return;
    session->started = true;
    session->params = *params;
    session->retry_ns = params->connects ? now_ns : NEVER;
    enter(session, BGP_OUTGOING, BGP_IDLE);
}

void bgp_session_stop(struct bgp_session *session, uint8_t subcode)
{
    if (session->status.state >= BGP_OPEN_SENT)
        note_ending(session, session->status.link, (struct bgp_ending){.kind = BGP_REFUSED},
                    &(struct bgp_notification){.code = BGP_CEASE, .subcode = subcode});
    session->started = false;
    session->retry_ns = NEVER;
    cease(session, BGP_OUTGOING, subcode);
    cease(session, BGP_INCOMING, subcode);
    enter(session, BGP_OUTGOING, BGP_IDLE);
}

bool bgp_session_admit(struct bgp_session *session)
{
    /* Section 6.8: an Established connection outlives a new one. */
    if (!session->started || session->status.state == BGP_ESTABLISHED)
        return false;
    cease(session, BGP_INCOMING, BGP_CONNECTION_COLLISION);
    return true;
}

void bgp_session_connected(struct bgp_session *session, enum bgp_link link, int64_t now_ns)
{
    uint8_t bytes[BGP_MAX_MESSAGE];
    struct writer writer = {.data = bytes, .capacity = sizeof bytes};
    bgp_open_write(&writer, &session->params.open);
    session->links[link].give_up_ns = now_ns + OPEN_TIMEOUT;
    enter(session, link, BGP_OPEN_SENT);
    session->transport.send(session->transport.context, link, bgp_written(&writer));
}

void bgp_session_disconnected(struct bgp_session *session, enum bgp_link link, int cause,
                              int64_t now_ns)
{
    bool reached = session->links[link].state != BGP_CONNECT;
    note_ending(session, link,
                (struct bgp_ending){.kind = reached ? BGP_LOST : BGP_UNREACHED, .cause = cause},
                NULL);
    forget(session, link);
    retry_later(session, now_ns);
}

static void restart_hold_timer(struct bgp_session *session, enum bgp_link link, int64_t now_ns)
{
    int64_t hold_ns = session->status.hold_ns;
    session->links[link].give_up_ns = hold_ns ? now_ns + hold_ns : NEVER;
}

/* Section 4.4: a third of the hold time, and at most one a second. */
static void send_keepalive(struct bgp_session *session, enum bgp_link link, int64_t now_ns)
{
    uint8_t bytes[BGP_HEADER_SIZE];
    struct writer writer = {.data = bytes, .capacity = sizeof bytes};
    int64_t hold_ns = session->status.hold_ns;
    session->links[link].keepalive_ns =
        hold_ns ? now_ns + max_i64(SECOND, jittered(session, hold_ns / 3)) : NEVER;
    bgp_keepalive_write(&writer);
    session->transport.send(session->transport.context, link, bgp_written(&writer));
}

/* Section 6.2. Returns the subcode and says why, or returns -1. */
static int judge_open(const struct bgp_params *params, bool well_formed,
                      const struct bgp_open *open, struct text *why)
{
    const struct bgp_open *ours = &params->open;
    bool has_identifier = memcmp(open->identifier.bytes, (uint8_t[4]){0}, 4) != 0;
    if (open->version != BGP_VERSION) {
        *why = text_format("it speaks version %u", open->version);
        return BGP_UNSUPPORTED_VERSION;
    }
    if (!well_formed) {
        *why = text_format("the lengths in its OPEN do not add up");
        return 0;
    }
    if (open->as != params->remote_as) {
        *why = text_format("it is in AS %u, and the profile says %u", open->as, params->remote_as);
        return BGP_BAD_PEER_AS;
    }
    if (open->hold_time_s == 1 || open->hold_time_s == 2) {
        *why = text_format("its hold time is %u s", open->hold_time_s);
        return BGP_UNACCEPTABLE_HOLD_TIME;
    }
    if (!has_identifier ||
        (open->as == ours->as && ip_equal(&open->identifier, &ours->identifier))) {
        *why = text_format("its router id is %s%s", ip_text(&open->identifier).s,
                           has_identifier ? ", as ours is" : "");
        return BGP_BAD_IDENTIFIER;
    }
    *why = text_format("its OPEN has a parameter that is no capability");
    return open->unknown_parameter ? BGP_UNSUPPORTED_PARAMETER : -1;
}

/* Section 6.8: the connection that the higher identifier made stays. Between ASes the identifiers
 * may be equal, and the higher AS decides. Returns whether this one stays. */
static bool resolve_collision(struct bgp_session *session, enum bgp_link link,
                              const struct bgp_open *open)
{
    const struct bgp_open *ours = &session->params.open;
    enum bgp_state other = session->links[other_link(link)].state;
    /* In OpenSent too, or each end could confirm a connection that the other is about to close. */
    if (other < BGP_OPEN_SENT)
        return true;
    int order = memcmp(ours->identifier.bytes, open->identifier.bytes, 4);
    bool we_win = order ? order > 0 : ours->as > open->as;
    enum bgp_link loser = we_win ? BGP_INCOMING : BGP_OUTGOING;
    loser = other == BGP_ESTABLISHED ? link : loser;
    cease(session, loser, BGP_CONNECTION_COLLISION);
    return loser != link;
}

static void negotiate(struct bgp_session *session, const struct bgp_open *open)
{
    const struct bgp_open *ours = &session->params.open;
    struct bgp_status *status = &session->status;
    status->remote = *open;
    status->remote.other_count = 0; /* they point into the message */
    status->sending = bgp_dialect_of(ours, open);
    status->receiving = bgp_dialect_of(open, ours);
    status->families = ours->families & open->families;
    status->hold_ns = min_i64(ours->hold_time_s, open->hold_time_s) * SECOND;
}

static void receive_open(struct bgp_session *session, enum bgp_link link, struct bgp_bytes body,
                         int64_t now_ns)
{
    static const uint8_t our_version[] = {0, BGP_VERSION};
    struct bgp_open open;
    struct text why;
    bool well_formed = bgp_open_read(body, &open);
    int subcode = judge_open(&session->params, well_formed, &open, &why);
    if (subcode >= 0) {
        struct bgp_bytes data = {our_version, subcode == BGP_UNSUPPORTED_VERSION ? 2 : 0};
        refuse(session, link, (struct bgp_notification){BGP_OPEN_ERROR, (uint8_t)subcode, data},
               why, now_ns);
    } else if (resolve_collision(session, link, &open)) {
        negotiate(session, &open);
        enter(session, link, BGP_OPEN_CONFIRM);
        restart_hold_timer(session, link, now_ns);
        send_keepalive(session, link, now_ns);
    }
}

static void receive_notification(struct bgp_session *session, enum bgp_link link,
                                 struct bgp_bytes body, int64_t now_ns)
{
    struct bgp_notification notification;
    bgp_notification_read(body, &notification);
    note_ending(session, link, (struct bgp_ending){.kind = BGP_TOLD}, &notification);
    close_link(session, link);
    retry_later(session, now_ns);
}

bool bgp_session_receive(struct bgp_session *session, enum bgp_link link, enum bgp_framing framing,
                         const struct bgp_message *message, int64_t now_ns)
{
    enum bgp_state state = session->links[link].state;
    if (framing == BGP_FRAME_BAD) {
        refuse(session, link, message->error,
               text_format("a header with type %u and length %u", message->type, message->length),
               now_ns);
    } else if (message->type == BGP_NOTIFICATION) {
        receive_notification(session, link, message->body, now_ns);
    } else if (state == BGP_OPEN_SENT && message->type == BGP_OPEN) {
        receive_open(session, link, message->body, now_ns);
    } else if (state == BGP_OPEN_CONFIRM && message->type == BGP_KEEPALIVE) {
        restart_hold_timer(session, link, now_ns);
        enter(session, link, BGP_ESTABLISHED);
        cease(session, other_link(link), BGP_CONNECTION_COLLISION);
    } else if (state == BGP_ESTABLISHED && message->type != BGP_OPEN) {
        restart_hold_timer(session, link, now_ns);
        return message->type != BGP_KEEPALIVE;
    } else {
        uint8_t subcode = (uint8_t)(BGP_UNEXPECTED_IN_OPEN_SENT + state - BGP_OPEN_SENT);
        refuse(session, link,
               (struct bgp_notification){BGP_FSM_ERROR, subcode, {&message->type, 1}},
               text_format("%s in state %s", bgp_type_name(message->type), bgp_state_name(state)),
               now_ns);
    }
    return false;
}

bool bgp_session_survives(struct bgp_session *session, const struct bgp_update *update,
                          int64_t now_ns)
{
    if (update->outcome != BGP_RESET)
        return true;
    refuse(session, session->status.link, update->flaws[0].notification, update->flaws[0].reason,
           now_ns);
    return false;
}

void bgp_session_overflow(struct bgp_session *session, struct text detail, int64_t now_ns)
{
    refuse(session, session->status.link,
           (struct bgp_notification){.code = BGP_CEASE, .subcode = BGP_TOO_MANY_PREFIXES}, detail,
           now_ns);
}

static void expire_link(struct bgp_session *session, enum bgp_link link, int64_t now_ns)
{
    const struct connection *connection = &session->links[link];
    if (now_ns >= connection->give_up_ns && connection->state == BGP_CONNECT) {
        note_ending(session, link, (struct bgp_ending){.kind = BGP_UNREACHED, .cause = ETIMEDOUT},
                    NULL);
        close_link(session, link);
        session->retry_ns = now_ns;
    } else if (now_ns >= connection->give_up_ns) {
        const char *awaited = connection->state == BGP_OPEN_SENT ? "OPEN" : "KEEPALIVE";
        refuse(session, link, (struct bgp_notification){.code = BGP_HOLD_TIMER_EXPIRED},
               text_format("no %s came", awaited), now_ns);
    } else if (now_ns >= connection->keepalive_ns) {
        send_keepalive(session, link, now_ns);
    }
}

static int64_t connect_deadline(const struct bgp_session *session)
{
    return session->status.state == BGP_ACTIVE ? session->retry_ns : NEVER;
}

void bgp_session_expire(struct bgp_session *session, int64_t now_ns)
{
    expire_link(session, BGP_OUTGOING, now_ns);
    expire_link(session, BGP_INCOMING, now_ns);
    if (now_ns < connect_deadline(session))
        return;
    session->links[BGP_OUTGOING].give_up_ns =
        now_ns + max_i64(LEAST_CONNECT_TIMEOUT, session->params.retry_ns);
    enter(session, BGP_OUTGOING, BGP_CONNECT);
    session->transport.connect(session->transport.context);
}

int64_t bgp_session_wakeup(const struct bgp_session *session)
{
    int64_t wakeup_ns = connect_deadline(session);
    for (const struct connection *link = session->links; link < session->links + BGP_LINKS; link++)
        wakeup_ns = min_i64(wakeup_ns, min_i64(link->give_up_ns, link->keepalive_ns));
    return wakeup_ns;
}
