/* What the suite `reroute` knows of the device, and how it sends probes and sees them come out.
 * It reads only the frames on the device's cables, and the routes that the device advertises. */
#ifndef EVPNPROBE_SUITES_REROUTE_FIXTURE_H
#define EVPNPROBE_SUITES_REROUTE_FIXTURE_H

#include "node/l3vpn/bgp.h"
#include "suites/outage.h"
#include "suites/steps.h"

enum { PROBES_PER_ROUND = 3, PROBE_TTL = 64 };

struct emulated_site {
    struct l3vpn_pe *pe; /* NULL for none */
    struct site *site;
};

enum probe_form { WITHOUT_SRH, WITH_SRH, WITH_SEGMENT_LEFT };

/* A site of the device. */
struct service {
    const struct site_config *config;
    struct interface *ce;
    const struct neighbor *gateway; /* the device, as the CE sees it */
    struct l3vpn_pe *sender;        /* of probes to the device's SIDs */
    struct emulated_site peer;      /* the same prefix on another PE */
    struct emulated_site remote;    /* a prefix of its VPN that the device does not have */
    struct sid_pair sids;           /* unset until they are known */
    bool advertised;
    struct sid_offer offer;
    uint64_t offer_frame;
    uint64_t second_frame; /* of a second route that has the Reroute SID, or 0 */
    bool has_delivered;    /* to either SID in either form */
    enum probe_form form;  /* a form that has delivered */
};

struct probe {
    struct ip_addr sid; /* unset for a bare packet from the CE */
    enum probe_form form;
    struct ip_addr dst;
    bool mislabelled; /* its Next Header is an experimental one (RFC 3692) */
    const char *flaw; /* how it is wrong on purpose, or NULL */
};

/* What became of a round of probes. The counts are of copies. */
struct outcome {
    unsigned seen; /* distinct probes */
    unsigned delivered;
    unsigned tunnelled; /* to another SID than the one probed */
    unsigned elsewhere; /* bare, but not to the CE */
    unsigned returns;   /* tunnelled again, with a lower TTL than before */
    struct ip_addr sid; /* of the first that was tunnelled */
    uint8_t ttl;        /* likewise */
    uint64_t sent_frame;
    uint64_t seen_frame; /* a tunnelled one, if any */
};

struct fixture {
    struct test_run *run;
    const struct lab_side *ours;
    const struct l3vpn_config *device; /* NULL if the profile has no 'dut.l3vpn' */
    struct emulated_site *sites;       /* of all our PEs */
    size_t site_count;
    struct service *services;
    size_t service_count;
    struct cable_listener *listeners;
    size_t listener_count;
    uint64_t next_sequence;
    unsigned sids_made;
    struct bgp_watcher *bgp_watchers; /* one for each node */
    struct table route_frames;        /* of our latest UPDATE to the device, by route */
    uint64_t forwarded_frame;         /* the latest probe that came out of the device */
    /* The device's latest NOTIFICATION, if the frame is not 0. */
    uint64_t notified_frame;
    uint8_t notified_code;
    uint8_t notified_subcode;
    /* The round that is under way, or with `tracker` the stream. */
    const struct service *probed;
    struct probe probe;
    uint64_t round_start;
    uint8_t ttls[PROBES_PER_ROUND];
    bool seen[PROBES_PER_ROUND];
    struct outcome outcome;
    struct packet_tracker *tracker;
    struct stream_evidence stream;
};

void reroute_fixture_open(struct fixture *fixture, struct test_run *run);
void reroute_fixture_close(struct fixture *fixture);

/* Reads the service's SIDs again from BGP, or from the profile if the device has no BGP. */
void reroute_learn_sids(const struct fixture *fixture, struct service *service);
/* The first SID with a Reroute behavior, or the first without; NULL if there is none. */
const struct service_sid *reroute_find_sid(const struct fixture *fixture,
                                           const struct sid_offer *offer, bool reroutes);
bool reroute_has_bgp(const struct fixture *fixture, const struct l3vpn_pe *pe);
/* The SID with this address on an emulated PE that has the same prefix, or NULL. */
const struct local_sid *reroute_protector_sid(const struct fixture *fixture,
                                              const struct service *service,
                                              const struct ip_addr *address);
/* The UPDATE in which the device last got this route of ours, or 0. */
uint64_t reroute_route_frame(const struct fixture *fixture, const struct bgp_route *route);
struct ip_addr reroute_host_in(const struct ip_prefix *prefix);

/* Forgets the probes so far, and from now on listens for those of this kind. */
void reroute_begin_round(struct fixture *fixture, const struct service *service,
                         const struct probe *probe);
void reroute_send_probe(struct fixture *fixture);

#endif
