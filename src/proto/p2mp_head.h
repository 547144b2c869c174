/* The MultipointHead session. See proto/p2mp.h. */
#ifndef EVPNPROBE_PROTO_P2MP_HEAD_H
#define EVPNPROBE_PROTO_P2MP_HEAD_H

#include "proto/p2mp.h"

struct p2mp_head {
    struct p2mp_timing *timing;
    enum p2mp_mode mode; /* the owner may change it */
    uint32_t disc;
    struct bfd_timers timers;
    int64_t poll_interval_ns;

    enum bfd_state state;
    uint32_t used_tx_us;    /* lags a rise in the advertised interval */
    unsigned announcements; /* packets yet to carry the P bit for a change */
    int64_t state_ends_ns;  /* of Down at the start, or of AdminDown */
    int64_t next_tx_ns;
    int64_t next_poll_ns;
};

/* The first group of members must be set. Starts Down, to reset the tails (RFC 8562 section 5.9).
 */
void p2mp_head_start(struct p2mp_head *head, int64_t now_ns);
/* Says AdminDown for one detection time, and then nothing. */
void p2mp_head_shut_down(struct p2mp_head *head, int64_t now_ns);
/* RFC 8562 section 5.10. */
void p2mp_head_set_timers(struct p2mp_head *head, const struct bfd_timers *timers, int64_t now_ns);
bool p2mp_head_transmit(struct p2mp_head *head, int64_t now_ns, struct bfd_control *packet);
int64_t p2mp_head_wakeup(const struct p2mp_head *head);
/* What it would send now, without the P bit. */
struct bfd_control p2mp_head_packet(const struct p2mp_head *head);

#endif
