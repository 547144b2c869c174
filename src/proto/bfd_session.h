/* One BFD session in asynchronous mode (RFC 5880).
 *
 * The machine does no I/O and reads no clock. Its owner hands it packets that passed the discard
 * rules, and then, or at bfd_session_wakeup, calls bfd_session_expire and sends whatever
 * bfd_session_transmit yields. Authentication sections are the owner's to add and check; the
 * machine keeps their sequence numbers. */
#ifndef EVPNPROBE_PROTO_BFD_SESSION_H
#define EVPNPROBE_PROTO_BFD_SESSION_H

#include "wire/bfd.h"

struct bfd_timers {
    uint32_t desired_tx_us; /* while Up; otherwise at least a second is used */
    uint32_t required_rx_us;
    uint8_t detect_mult;
};

static inline bool bfd_timers_equal(const struct bfd_timers *a, const struct bfd_timers *b)
{
    return a->desired_tx_us == b->desired_tx_us && a->required_rx_us == b->required_rx_us &&
           a->detect_mult == b->detect_mult;
}

struct bfd_status;

struct bfd_params {
    struct bfd_timers timers;
    uint32_t local_disc;
    uint32_t known_remote_disc; /* learnt out of band (EVPN BFD section 5), or 0 */
    bool passive;
    bool names_lost_peer; /* in Detect Mult packets after a timeout (RFC 7726 section 2.3) */
    /* May be NULL. Returns what to use for the `gap_permille` that was just drawn. */
    unsigned (*jitter)(const struct bfd_status *status);
};

/* What the owner may read. */
struct bfd_status {
    enum bfd_state state;
    enum bfd_state remote_state;
    uint8_t diag;
    uint8_t remote_diag;
    bool polling;
    bool remote_demand;
    uint16_t gap_permille; /* of the interval until the next packet, after jitter */
    uint32_t local_disc;
    uint32_t remote_disc; /* as heard; 0 after a detection time of silence */
    struct bfd_timers remote;
    int64_t tx_interval_ns; /* negotiated, before jitter */
    int64_t detection_ns;
    uint32_t next_sequence;
    uint32_t mark_us; /* from bfd_session_mark, or 0 */
};

struct bfd_session;

struct bfd_session *bfd_session_create(const struct bfd_params *params, uint64_t seed,
                                       int64_t start_ns);
void bfd_session_destroy(struct bfd_session *session);
const struct bfd_status *bfd_session_status(const struct bfd_session *session);

/* Section 6.7.3: whether an authenticated packet's sequence number lies in the window. */
bool bfd_session_takes_sequence(const struct bfd_session *session, const struct bfd_control *packet,
                                int64_t now_ns);
void bfd_session_receive(struct bfd_session *session, const struct bfd_control *packet,
                         int64_t now_ns);
/* True if the detection time ran out and took the session down. */
bool bfd_session_expire(struct bfd_session *session, int64_t now_ns);
/* True if a packet is due. Call until false: a Final and a periodic packet can be due together. */
bool bfd_session_transmit(struct bfd_session *session, int64_t now_ns, struct bfd_control *packet);
int64_t bfd_session_wakeup(const struct bfd_session *session);
void bfd_session_prefetch(const struct bfd_session *session);

void bfd_session_set_timers(struct bfd_session *session, const struct bfd_timers *timers);
/* Whether these timers are advertised and in use, with no Poll Sequence running. */
bool bfd_session_uses(const struct bfd_session *session, const struct bfd_timers *timers);
/* Adds this to the Desired Min TX that is advertised while the session is not Up, which section
 * 6.8.3 leaves free above a second. The owner can then tell its own packets from any peer's. */
void bfd_session_mark(struct bfd_session *session, uint32_t mark_us);
/* Section 6.8.16. */
void bfd_session_disable(struct bfd_session *session, uint8_t diag);
void bfd_session_enable(struct bfd_session *session);
/* The owner calls this for each authenticated packet that it really sends. */
void bfd_session_set_next_sequence(struct bfd_session *session, uint32_t sequence);

#endif
