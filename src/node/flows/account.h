/* What became of a protected flow: its packet tracker, and the paths that its packets took. A
 * forwarding plane tells of each test packet that it handles. Paths come from one packet at a time,
 * so a path that lasts under 100 ms may be missed. */
#ifndef EVPNPROBE_NODE_FLOWS_ACCOUNT_H
#define EVPNPROBE_NODE_FLOWS_ACCOUNT_H

#include "node/core/interface.h"
#include "proto/packet_tracker.h"

enum { HOPS_KEPT = 10, PATHS_KEPT = 8 };

struct hop {
    const struct node *node;
    const char *action;  /* for programs */
    const char *comment; /* for people */
    struct text came_to; /* a SID, tunnel endpoint or label; empty for a bare packet */
    struct text sent_to;
};

struct packet_path {
    int64_t sent_ns;
    struct hop hops[HOPS_KEPT];
    size_t hop_count; /* may exceed those kept */
    struct hop last;
    bool loops;
};

struct flow_account {
    struct flow *flow;
    struct packet_tracker *tracker;
    const struct node *points[FATE_POINTS];
    struct packet_path *paths; /* each differs from the one before it; the first PATHS_KEPT */
    size_t path_count;
    struct packet_path tracing;
    uint64_t traced;        /* the sequence of its packet */
    int64_t traced_last_ns; /* 0 while none is traced */
};

/* Opens an account for each flow of the ledger, and makes each change of its nodes' links an
 * episode. */
struct flow_accounts;
struct flow_ledger;
struct flow_accounts *flow_accounts_create(struct flow_ledger *ledger, size_t node_count);
/* Before the flows are destroyed. The loop must not run again. */
void flow_accounts_destroy(struct flow_accounts *self);

/* A test packet in the hands of a forwarding plane. */
struct accounted_packet {
    const struct node *node;
    struct flow_account *account;
    struct test_payload payload;
    const uint8_t *payload_bytes;
    bool bypassed; /* set by the plane if it puts the packet on a bypass */
};

/* False unless the bytes, from any header on, hold a packet of a flow with an account. */
bool flow_account_find(const struct node *node, const uint8_t *bytes, size_t size,
                       struct accounted_packet *packet);
/* As packet_tracker_aim. */
void flow_account_aim(struct accounted_packet *packet, uint64_t egress);
/* The packet has passed the node; the TTL is as for packet_tracker_pass. Returns a hop to fill in
 * if the packet is being traced, or else NULL. */
struct hop *flow_account_pass(const struct accounted_packet *packet, uint8_t ttl);

/* For the flow. Each does nothing to NULL. */
void flow_account_send(struct flow_account *account, const struct test_payload *payload);
void flow_account_arrive(struct flow_account *account, const struct interface *interface,
                         const struct test_payload *payload, bool right_ce);
void flow_account_settle(struct flow_account *account, int64_t sent_by_ns);

#endif
