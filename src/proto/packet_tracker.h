/* Gives each packet of a protected flow one fate, and each failure or recovery its outage.
 *
 * The tracker only listens: whoever sees a test packet tells it. A packet counts as bypassed when
 * it is readdressed on its way, and never because of where it came out. So traffic that the ingress
 * moves to another egress shows as reconvergence, and cannot pass for a bypass that worked. */
#ifndef EVPNPROBE_PROTO_PACKET_TRACKER_H
#define EVPNPROBE_PROTO_PACKET_TRACKER_H

#include "base/text.h"
#include "wire/test_payload.h"

/* A packet that fits several gets the last of them. */
enum fate {
    FATE_LOST,
    FATE_PRIMARY,
    FATE_BYPASS,
    FATE_DUPLICATED,
    FATE_WRONG_CE,
    FATE_LOOPED,
    FATE_COUNT
};

enum { FATE_POINTS = 16, EPISODES_KEPT = 32, FATE_NO_TTL = 0 };

enum visit { VISIT_FIRST, VISIT_COPY, VISIT_LOOP };

enum episode_kind { EPISODE_FAILURE, EPISODE_RECOVERY };

/* What carried the flow first, once an episode had touched it. */
enum repair {
    REPAIR_UNNEEDED, /* nothing was lost, and the path stayed */
    REPAIR_BYPASS,
    REPAIR_RECONVERGENCE, /* the ingress chose another egress */
    REPAIR_PRIMARY,
    REPAIR_NONE, /* packets are still being lost */
};

/* The packets from one failure or recovery until the next. */
struct episode {
    enum episode_kind kind;
    struct text cause;
    int64_t start_ns;
    uint64_t fates[FATE_COUNT];
    int64_t outage_ns;     /* the sending time of all packets that did not reach their CE */
    int64_t resolution_ns; /* the error either way */
    enum repair repair;
    bool was_flowing; /* the packet before it was delivered */
};

struct fate_report {
    uint64_t settled; /* the sum of the fates */
    uint64_t fates[FATE_COUNT];
    uint64_t late; /* deliveries of packets that were settled already */
    struct episode episodes[EPISODES_KEPT];
    size_t episode_count;
    uint64_t episodes_dropped; /* beyond those kept */
};

enum outage_verdict {
    OUTAGE_WITHIN_BUDGET,
    OUTAGE_OVER_BUDGET,
    OUTAGE_UNCLEAR,   /* the budget lies within the resolution, or no traffic flowed before */
    OUTAGE_NO_BYPASS, /* however short: something else than a bypass ended it */
};

struct packet_tracker;

/* The window is the number of packets that may be in flight. */
struct packet_tracker *packet_tracker_create(size_t window);
void packet_tracker_destroy(struct packet_tracker *tracker);

/* Packets come in the order of their sequence numbers. */
void packet_tracker_send(struct packet_tracker *tracker, const struct test_payload *payload);
/* The packet was seen addressed to this egress: any number that stands for a SID, tunnel endpoint
 * or label. The first is the ingress's choice, and another after it means a bypass. True if it has
 * taken one. */
bool packet_tracker_aim(struct packet_tracker *tracker, const struct test_payload *payload,
                        uint64_t egress);
/* It took a bypass that keeps its address, such as a PLR's backup next hop. */
void packet_tracker_bypass(struct packet_tracker *tracker, const struct test_payload *payload);
/* It came to a point below FATE_POINTS. Coming again with a lower TTL is a loop, and with the
 * same one a copy; with FATE_NO_TTL every return is a loop. */
enum visit packet_tracker_pass(struct packet_tracker *tracker, const struct test_payload *payload,
                               unsigned point, uint8_t ttl);
void packet_tracker_deliver(struct packet_tracker *tracker, const struct test_payload *payload,
                            bool right_ce, int64_t now_ns);

/* Call it before the packets sent at that time are settled. Changes of one kind within a
 * millisecond are one episode. A failure that is told up to 2 s late gets the losses that led up to
 * it. */
void packet_tracker_begin_episode(struct packet_tracker *tracker, enum episode_kind kind,
                                  const char *cause, int64_t at_ns);
/* Settles the packets sent up to that time; NEVER settles all. */
void packet_tracker_settle(struct packet_tracker *tracker, int64_t sent_by_ns);
const struct fate_report *packet_tracker_report(const struct packet_tracker *tracker);

enum outage_verdict episode_verdict(const struct episode *episode, int64_t budget_ns);

/* As JSON has them. */
const char *fate_name(enum fate fate);
const char *repair_name(enum repair repair);
const char *outage_verdict_name(enum outage_verdict verdict);

#endif
