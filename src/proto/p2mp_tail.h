/* The MultipointTail session. See proto/p2mp.h. */
#ifndef EVPNPROBE_PROTO_P2MP_TAIL_H
#define EVPNPROBE_PROTO_P2MP_TAIL_H

#include "proto/p2mp.h"

struct p2mp_tail {
    struct p2mp_timing *timing;
    uint32_t disc;
    struct bfd_timers timers; /* only advertised: the head sets the pace */
    bool silent;

    enum bfd_state state;
    uint8_t diag;
    uint32_t head_disc;
    uint32_t head_rx_us;
    bool unicast_received;
    unsigned burst_left;
    int64_t deadline_ns;
    int64_t final_ns;
    int64_t notify_ns;
};

/* The first group of members must be set. */
void p2mp_tail_start(struct p2mp_tail *tail);
void p2mp_tail_receive(struct p2mp_tail *tail, const struct bfd_control *packet, int64_t now_ns);
/* True if the detection time ran out and took the session down. */
bool p2mp_tail_expire(struct p2mp_tail *tail, int64_t now_ns);
bool p2mp_tail_transmit(struct p2mp_tail *tail, int64_t now_ns, struct bfd_control *packet);
int64_t p2mp_tail_wakeup(const struct p2mp_tail *tail);
/* What it would send now, with neither Poll nor Final. */
struct bfd_control p2mp_tail_packet(const struct p2mp_tail *tail);

#endif
