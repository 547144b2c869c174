/* Multipoint BFD (RFC 8562) with active tails (RFC 8563, RFC 9780 section 5).
 *
 * A head sends down a tree and never hears anything itself. A tail times those packets, and speaks
 * only to answer a Poll or to report a failure. A client is the head's record of one tail.
 *
 * Like every machine these do no I/O and read no clock. The owner hands over packets that passed
 * the discard rules, and then, or at the wakeup time, calls `transmit` until it returns false. */
#ifndef EVPNPROBE_PROTO_P2MP_H
#define EVPNPROBE_PROTO_P2MP_H

#include "base/duration.h"
#include "base/random.h"
#include "proto/bfd_session.h"

/* How a head learns of its tails: RFC 8563 sections 5.1, and 5.2.1 to 5.2.3. */
enum p2mp_mode { P2MP_NONE, P2MP_NOTIFY, P2MP_MULTIPOINT_POLL, P2MP_COMPOSITE_POLL };
extern const char *const p2mp_mode_words[];

enum p2mp_wait {
    WAIT_HEAD_INTERVAL,
    WAIT_CLIENT_POLL,
    WAIT_DETECTION,
    WAIT_MULTIPOINT_ANSWER,
    WAIT_UNICAST_ANSWER,
    WAIT_FIRST_NOTIFICATION,
    WAIT_BURST,
    WAIT_NEXT_NOTIFICATION,
};

/* Where a node's machines get their waiting times. */
struct p2mp_timing {
    struct random random;
    /* May be NULL. Returns what to use for a time that was drawn from a range that ends near
     * `nominal_ns`. */
    int64_t (*on_wait)(const void *context, enum p2mp_wait wait, int64_t drawn_ns,
                       int64_t nominal_ns);
    const void *context;
};

/* Between the two shares of `nominal_ns`, in thousandths. */
int64_t p2mp_draw(struct p2mp_timing *timing, enum p2mp_wait wait, int64_t nominal_ns,
                  unsigned least, unsigned most);
/* An interval less its jitter (RFC 8562 section 5.13.3). */
int64_t p2mp_draw_interval(struct p2mp_timing *timing, enum p2mp_wait wait, int64_t interval_ns,
                           unsigned detect_mult);

#endif
