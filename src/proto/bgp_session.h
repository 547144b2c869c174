/* One BGP session (RFC 4271 section 8), over up to two connections until a collision is resolved.
 *
 * The machine does no I/O and reads no clock. Its owner tells it of connections and messages, calls
 * bgp_session_expire at bgp_session_wakeup, and looks at the status after each call. */
#ifndef EVPNPROBE_PROTO_BGP_SESSION_H
#define EVPNPROBE_PROTO_BGP_SESSION_H

#include "wire/bgp_update.h"

enum bgp_state {
    BGP_IDLE,
    BGP_CONNECT,
    BGP_ACTIVE,
    BGP_OPEN_SENT,
    BGP_OPEN_CONFIRM,
    BGP_ESTABLISHED
};

const char *bgp_state_name(enum bgp_state state);

enum bgp_link { BGP_OUTGOING, BGP_INCOMING, BGP_LINKS };

struct bgp_params {
    struct bgp_open open; /* sent as it is */
    uint32_t remote_as;
    bool connects;
    int64_t retry_ns;
};

/* What the machine asks of its owner. */
struct bgp_transport {
    void (*connect)(void *context);
    void (*send)(void *context, enum bgp_link link, struct bgp_bytes message);
    void (*close)(void *context, enum bgp_link link);
    void *context;
};

/* Why a connection ended, unless it merely lost a collision. */
struct bgp_ending {
    enum { BGP_NOT_ENDED, BGP_UNREACHED, BGP_LOST, BGP_TOLD, BGP_REFUSED } kind;
    enum bgp_state state; /* that it had reached */
    int cause;            /* unreached or lost: an errno, or 0 if the peer closed */
    /* told: the peer's NOTIFICATION; refused: ours */
    uint8_t code;
    uint8_t subcode;
    struct text notification;
    struct text detail; /* what we objected to */
};

static inline bool bgp_ending_refuses_open(const struct bgp_ending *ending)
{
    return ending->kind == BGP_TOLD && ending->code == BGP_OPEN_ERROR;
}

struct bgp_status {
    enum bgp_state state;
    enum bgp_link link; /* the one that is furthest on */
    /* From the latest OPEN that was accepted. */
    struct bgp_open remote; /* without its `others` */
    struct bgp_dialect sending;
    struct bgp_dialect receiving;
    unsigned families;
    int64_t hold_ns; /* 0 for no hold timer */
    uint64_t endings;
    struct bgp_ending ending; /* the latest */
};

struct bgp_session;

/* It is Idle. */
struct bgp_session *bgp_session_create(struct bgp_transport transport, uint64_t seed);
void bgp_session_destroy(struct bgp_session *session);
const struct bgp_status *bgp_session_status(const struct bgp_session *session);

/* Does nothing unless the session is Idle. */
void bgp_session_start(struct bgp_session *session, const struct bgp_params *params,
                       int64_t now_ns);
/* Sends Cease with this subcode, or nothing for 0, and stays Idle. */
void bgp_session_stop(struct bgp_session *session, uint8_t subcode);

/* Whether a connection from the peer is wanted. To make room, it may close an earlier one. */
bool bgp_session_admit(struct bgp_session *session);
void bgp_session_connected(struct bgp_session *session, enum bgp_link link, int64_t now_ns);
void bgp_session_disconnected(struct bgp_session *session, enum bgp_link link, int cause,
                              int64_t now_ns);
/* Takes a whole or a bad message. True if it is an UPDATE or ROUTE-REFRESH for the owner. */
bool bgp_session_receive(struct bgp_session *session, enum bgp_link link, enum bgp_framing framing,
                         const struct bgp_message *message, int64_t now_ns);
/* Resets the session if RFC 7606 has it so, and then returns false. */
bool bgp_session_survives(struct bgp_session *session, const struct bgp_update *update,
                          int64_t now_ns);
/* RFC 4271 section 6.7: ends the connection with Cease, and tries again after the retry time. */
void bgp_session_overflow(struct bgp_session *session, struct text detail, int64_t now_ns);

void bgp_session_expire(struct bgp_session *session, int64_t now_ns);
int64_t bgp_session_wakeup(const struct bgp_session *session);

#endif
