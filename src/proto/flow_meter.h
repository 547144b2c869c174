/* Accounts for every packet of one test flow, in bounded memory.
 *
 * The meter remembers the packets in flight. One is settled, as delivered or lost, when the caller
 * says that it has had long enough, or when the window is full. Periods are made of settled packets
 * and measured by when those were sent, so that the path's delay and the receiver's lateness do
 * not enter into them. */
#ifndef EVPNPROBE_PROTO_FLOW_METER_H
#define EVPNPROBE_PROTO_FLOW_METER_H

#include "wire/test_payload.h"

enum { FLOW_VIAS = 16, FLOW_PERIODS_KEPT = 16 };

/* A run of packets that met the same fate. */
struct flow_period {
    uint64_t first_sequence;
    uint64_t packets;
    int64_t start_ns;      /* when its first packet was sent */
    int64_t length_ns;     /* from then until the packet behind its last */
    int64_t resolution_ns; /* the error either way: the widest gap in or next to it */
    bool from_start;       /* it began with the flow, so the length is only a lower bound */
    bool open;             /* it has not ended: the length runs to its last packet so far */
};

struct flow_periods {
    uint64_t count;
    int64_t total_ns;
    struct flow_period kept[FLOW_PERIODS_KEPT]; /* the first ones */
    struct flow_period longest;
    struct flow_period latest;
};

/* A way by which packets arrive. The caller numbers them: a link, a PE or a bypass. */
struct flow_via {
    uint64_t delivered; /* first copies */
    uint64_t duplicates;
    int64_t first_sent_ns; /* of the packets that came this way, if any did */
    int64_t last_sent_ns;
};

/* sent = delivered + lost + those in flight. */
struct flow_report {
    uint64_t sent;
    uint64_t delivered; /* packets, however many copies came */
    uint64_t lost;
    uint64_t duplicates; /* copies beyond the first */
    uint64_t reordered;  /* first copies that came behind a later packet */
    uint64_t looped;     /* packets that passed one point twice */
    uint64_t late;       /* copies that came once settled: if any, `lost` or `duplicates` is off */
    uint64_t stray;      /* copies of what this meter never sent */
    int64_t min_delay_ns;
    int64_t max_delay_ns;
    int64_t widest_gap_ns; /* between two packets sent: a shorter outage can go unseen */
    struct flow_via vias[FLOW_VIAS];
    struct flow_periods outages;
    struct flow_periods duplications;
    struct flow_periods loops;
};

enum flow_arrival { FLOW_IN_ORDER, FLOW_REORDERED, FLOW_DUPLICATE, FLOW_LATE, FLOW_STRAY };

struct flow_meter;

/* The window is the number of packets that may be in flight, at 16 bytes each. */
struct flow_meter *flow_meter_create(uint32_t flow, size_t window);
void flow_meter_destroy(struct flow_meter *meter);

/* Counts a packet as sent, and returns what to stamp on it. Time must not go back. */
struct test_payload flow_meter_send(struct flow_meter *meter, int64_t now_ns);
/* A copy has reached its destination. `via` is below FLOW_VIAS. */
enum flow_arrival flow_meter_deliver(struct flow_meter *meter, const struct test_payload *payload,
                                     unsigned via, int64_t now_ns);
/* A copy has passed a point on its way, also below FLOW_VIAS. True if it was there before. */
bool flow_meter_pass(struct flow_meter *meter, const struct test_payload *payload, unsigned point);
/* Settles the packets sent up to that time; NEVER settles all. */
void flow_meter_settle(struct flow_meter *meter, int64_t sent_by_ns);
const struct flow_report *flow_meter_report(const struct flow_meter *meter);

#endif
