/* A profile brought to life: its nodes on live interfaces, or on simulated cables with the
 * reference PE at their far ends. */
#ifndef EVPNPROBE_LAB_LAB_H
#define EVPNPROBE_LAB_LAB_H

#include "lab/link_health.h"
#include "node/protocols.h"

struct lab_options {
    bool simulated;
    uint64_t seed;
    struct node_options ours;      /* for the profile's nodes */
    struct node_options reference; /* for the simulated reference PE */
};

struct lab_side {
    const struct profile *profile;
    struct node *nodes;
    struct cable *cables;
    struct table bfd_senders;
};

struct lab {
    struct loop *loop;
    struct stream_net *streams;
    struct lab_side ours;
    struct lab_side reference;        /* empty when live */
    struct profile *device;           /* its profile; NULL when live */
    struct flow_ledger *ledger;       /* with the profile's flows, not yet started */
    struct flow_accounts *accounting; /* NULL unless the flows are protected ones */
    struct link_health links;
    struct lab_loops *loops;
    struct bfd_endpoint **endpoints; /* ours, in the profile's order */
    size_t endpoint_count;
    struct p2mp_tree **trees; /* likewise */
    size_t tree_count;
    struct bgp_neighbor **neighbors; /* likewise */
    size_t neighbor_count;
};

/* Nothing is sent until the loop runs. The profile must outlive the lab. */
struct lab *lab_open(const struct profile *profile, const struct lab_options *options,
                     struct error *error);
void lab_close(struct lab *lab);
/* Whether the port's cable only joins nodes of ours, and so needs no interface. */
bool lab_port_stays_inside(const struct profile *profile, const struct profile *device,
                           const struct node_config *node, const struct port_config *port,
                           bool simulated);

/* "there is a loop: ..." if our own frames come back where a device's should, and otherwise NULL.
 * The text lasts until the next call. A loop of BFD, ARP, ND or LACP ends when the device is heard.
 */
const char *lab_loop(const struct lab *lab);
/* The latest ICMP error that quoted a packet of ours since then, or an empty text. */
struct diagnosis lab_icmp_error(const struct lab *lab, int64_t since_ns);
/* Says so if, at any time since then, we had an interface set down whose card keeps the link up.
 * Otherwise NULL. */
const char *lab_unseen_pull(const struct lab *lab, int64_t since_ns);

/* One of ours, or NULL. */
struct node *lab_find_node(const struct lab *lab, const char *name);
/* Starts the profile's flows, each after its own delay. */
void lab_start_flows(struct lab *lab);
/* Stops all flows, and runs the loop until their last packets have had time to arrive. */
void lab_finish_flows(struct lab *lab);

/* Makes `endpoints`, `trees` and `neighbors` list what runs now. */
void lab_list_sessions(struct lab *lab);
/* Frees those lists. */
void lab_forget_sessions(struct lab *lab);
void lab_watch_bfd(struct lab *lab, struct bfd_watcher watcher);
void lab_watch_p2mp(struct lab *lab, struct p2mp_watcher watcher);
struct bfd_counters lab_bfd_counters(const struct lab *lab);
struct route_bfd_counts lab_learnt_counts(const struct lab *lab);
/* Steps through our BFD sessions, the profile's and then the learnt ones: for (struct session_walk
 * walk = {0}; lab_next_session(lab, &walk);) */
struct session_walk {
    const struct bfd_endpoint *endpoint;
    size_t index;
};
bool lab_next_session(const struct lab *lab, struct session_walk *walk);
/* Sends Cease to every neighbor and AdminDown on every session, and goes on until the peers have
 * seen it or the detection time has passed (RFC 5880 section 6.8.16). One more interrupt cuts that
 * short. */
void lab_shut_down(struct lab *lab);

#endif
