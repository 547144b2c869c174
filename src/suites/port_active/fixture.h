/* The lab as the suite `port-active` sees it, and the steps that its tests are made of.
 *
 *   host --- remote --+-- device --+
 *                     |            ce
 *                     +-- peer ----+
 *
 * Most tests take the peer off the segment and advertise rivals in its place: PEs that exist only
 * as routes, so that their number, addresses and offers can be chosen to make the device win or
 * lose. */
#ifndef EVPNPROBE_SUITES_PORT_ACTIVE_FIXTURE_H
#define EVPNPROBE_SUITES_PORT_ACTIVE_FIXTURE_H

#include "proto/df_readings.h"
#include "suites/hook.h"
#include "suites/steps.h"

enum { MOST_RIVALS = 4, RIVAL_POOL = 8, PROBE_PACKETS = 5 };

/* Our latest UPDATEs to the device with one kind of route. */
enum told_kind { TOLD_ES, TOLD_PER_ES, TOLD_PER_EVI, TOLD_KINDS };
struct told {
    uint64_t frames[MOST_RIVALS]; /* a ring */
    size_t count;
    int64_t at_ns;
};

/* A probe in the evidence. Any may be 0. */
struct probe_frames {
    uint64_t sent;
    uint64_t forwarded;
    uint64_t earlier; /* the last test packet that the device had forwarded before */
};

/* What is known of whether one instance is set up as on the device. */
struct framing_finding {
    bool fits;
    char mismatch[DETAIL_SIZE / 2];
};

struct fixture {
    struct fixture *all_active; /* the same for an all-active segment over VXLAN */
    struct test_run *run;
    struct evpn_segment *peer;           /* NULL if the profile has no segment for the device */
    const struct segment_config *config; /* the peer's */
    struct node *remote;                 /* NULL if none has a host on the peer's VLANs */
    struct flow_end ce;
    struct flow_end host;
    struct interface *device_link; /* the CE's; NULL if the CE is not ours */
    struct interface *peer_link;
    const struct instance_config **instances; /* the peer's that the remote PE has too */
    size_t instance_count;
    struct framing_finding *framings; /* one for each of those */
    bool has_role_hook;               /* 'read-role' tells the device's role */
    int64_t settle_ns; /* for the device to elect, and to act on it; grows if it is slower */

    char absence[DETAIL_SIZE]; /* why the device was not found on the segment; empty if it was */
    struct ip_addr device;     /* the originator of its ES route */
    struct df_offer first_offer;
    struct df_offer set_offer;      /* as it last advertised it, alone on the segment */
    bool was_configured;            /* the hook was asked to change that */
    struct bgp_community es_import; /* the device's, by which it filters ES routes */
    bool floods_to_us;              /* which shows that the device imports our routes */
    unsigned yielded_under; /* a bit for each algorithm under which it was seen in standby */
    struct ip_addr pool[RIVAL_POOL]; /* for rivals; our PEs' own addresses come first */
    struct injected_route *injected;
    size_t injected_count;
    bool link_is_pulled; /* by the hook */
    uint32_t med;        /* of injected routes; a new one makes them count as changed */
    int64_t carving_ns;  /* of injected ES routes, since 1970; 0 for none */

    struct bgp_watcher watchers[2]; /* at the peer and the remote PE */
    struct told told[TOLD_KINDS];
    uint64_t last_forwarded; /* the latest test packet from the device */
};

struct injected_route {
    struct node *pe;
    struct bgp_route route;
};

struct tester {
    struct attempt *attempt;
    struct fixture *fixture;
    const struct test_config *settings;
    struct probe_frames probe; /* the latest; of several flows, the first */
    bool waited_in_vain;       /* a role did not come in time, so later ones get no extra wait */
};

/* Some addresses of the pool, all with one offer. */
struct rivals {
    unsigned members;
    struct df_offer offer;
};

/* The device's routes */

struct device_route {
    const struct bgp_entry *entry; /* NULL if there is none; good until the loop runs */
    struct bgp_attributes attributes;
};
struct device_route segment_es_route(const struct fixture *fixture);
/* Steps through the set of RFC 7432 section 8.2, starting from NULL. */
struct device_route segment_per_es_route(const struct fixture *fixture,
                                         const struct bgp_entry *after);
struct df_offer segment_device_offer(const struct fixture *fixture);
/* What P says on its per-ES route. */
enum claim { CLAIMS_NOTHING, CLAIMS_DF, CLAIMS_STANDBY };
enum claim segment_device_claim(const struct fixture *fixture);

/* The segment and its link */

/* Whether the profile has the device on a segment with that mode, and over VXLAN if all-active. */
bool segment_is_tested(const struct profile *profile, const struct node_config *pe,
                       const struct segment_config *segment, enum segment_mode mode);
void segment_fixture_open(struct fixture *fixture, struct test_run *run);
/* Waits for the device's ES route, and sets `absence` if it does not come. */
void segment_await_device(struct fixture *fixture);
/* Withdraws what was injected, and restores our links. With `alone`, none of our PEs is on the
 * segment. */
void segment_reset(struct fixture *fixture, bool alone);
/* At the CE, and by the hook if there is one. Returns whether the device has surely lost its
 * carrier. */
bool segment_set_link(struct fixture *fixture, bool up);
/* Takes the link down until the device has left the segment, and up until it is back. */
void segment_flap_link(struct tester *t);
void segment_fixture_close(struct fixture *fixture);
/* Has the device make this offer, by the hook if it does not already. Port Mode stays as it is. */
void segment_use_offer(struct tester *t, struct df_offer offer);
/* The same for an algorithm: with room on both sides of the preference, or else in Port Mode. */
void segment_use_algorithm(struct tester *t, enum df_algorithm algorithm);
/* Without Don't Preempt. */
void segment_use_any_preference(struct tester *t);
void segment_need_port_mode(struct tester *t);
/* Only an election by preference is the same for the whole port without Port Mode. */
void segment_need_port_election(struct tester *t, enum df_algorithm algorithm);
void segment_restore_settings(struct fixture *fixture);

/* How long the device may take over anything that depends on its link. */
int64_t segment_link_patience(const struct fixture *fixture);

/* Routes that the tests inject */

struct site_routes {
    struct node *pe;
    struct ip_addr name; /* in the RDs, and as the originator */
    struct esi esi;
    const struct bgp_l2_attributes *per_es; /* L2-Attr, or NULL */
    const struct bgp_l2_attributes *per_evi;
};
void rivals_inject_ad_routes(struct fixture *fixture, const struct site_routes *site);
void rivals_inject_mac(struct fixture *fixture, const struct site_routes *site,
                       const struct mac_addr *mac);
/* Whether the address is one of our PEs' own. */
bool segment_is_real_pe(const struct fixture *fixture, const struct ip_addr *address);
bool rivals_have_rd(const struct fixture *fixture, const struct rd *rd);
/* Replaces the earlier rivals. */
void rivals_advertise(struct tester *t, struct rivals rivals);
void rivals_withdraw(struct fixture *fixture);
/* Only the per-ES or only the per-EVI A-D routes, of one PE or for NULL of all. */
void rivals_withdraw_ad_routes(struct fixture *fixture, const struct node *pe, bool per_es);

/* Traffic */

enum way { TO_THE_CE, FROM_THE_CE };
struct flow *segment_add_flow(const struct fixture *fixture, const struct instance_config *instance,
                              enum way way, enum flow_kind kind, uint32_t rate);
struct flow_config segment_probe_config(const struct fixture *fixture,
                                        const struct instance_config *instance, enum way way,
                                        enum flow_kind kind);
/* A flow for `segment_probe`. From the CE it takes the device's link, whatever LACP says. */
struct flow *segment_add_probe(const struct fixture *fixture,
                               const struct instance_config *instance, enum way way,
                               enum flow_kind kind);
/* Sends PROBE_PACKETS of each flow, and waits for them. */
void segment_probe(struct tester *t, struct flow **flows, size_t count);
/* Packets that the device put on its link, or took from it to the host. */
uint64_t segment_through_device(const struct fixture *fixture, const struct flow *flow);
struct probe_frames segment_frames_of(struct fixture *fixture, const struct flow *flow);
/* For a device that should be forwarding: ends the attempt if the instance, by its place in
 * `instances`, needs another framing or Ethernet Tag than the profile's. */
void segment_doubt_framing(struct tester *t, size_t instance);
struct text segment_instance_text(const struct instance_config *instance);

/* Roles */

/* Lets the device settle, then reads whether it is the DF. An unexpected role is read again for a
 * while. */
bool segment_settled_role(struct tester *t, bool expected);
/* The control of most tests: with no rival, the device must be seen as the DF. */
void segment_stand_alone(struct tester *t);
/* For a device that stands alone: sets `floods_to_us` if it does. */
void segment_probe_flooding(struct tester *t);
/* Ends the attempt if a device that floods like a DF says that it is the standby. */
void segment_doubt_flooding(struct tester *t);

/* Elections */

struct df_ballot rivals_ballot(const struct fixture *fixture, struct rivals rivals);
bool segment_device_wins(const struct fixture *fixture, const struct df_ballot *ballot);
bool segment_device_beats(const struct fixture *fixture, struct rivals rivals);
/* The device's own offer, with a preference that loses to it, or beats it, if preferences count. */
struct df_offer rivals_offer(const struct fixture *fixture, bool device_should_win);
/* Rivals of that number against whom the device wins or loses, and would do the opposite if they
 * offered `contrast`, which may be NULL. No members if there are none. */
struct rivals rivals_choose(const struct fixture *fixture, struct df_offer offer, bool wins,
                            int count, const struct df_offer *contrast);
/* Whether some reading that the RFCs allow gives the device the other role. */
bool rivals_are_ambiguous(const struct fixture *fixture, struct rivals rivals);
/* Gives the device a role against rivals. If it does not take it the attempt is inconclusive,
 * unless `lenient` and that is seen only in its forwarding. Returns the rivals. */
struct rivals segment_give_role(struct tester *t, bool wins, bool lenient);
/* Whether the device has been seen in standby under its present algorithm, or can be brought there
 * now. May replace the rivals. */
bool segment_can_yield(struct tester *t);
/* Call this before failing the device for ignoring a route of ours. Ends the attempt if
 * nothing shows that the device takes our routes, or that its standby can be seen. */
void segment_require_import(struct tester *t);
/* Puts the peer on the segment, such that the device wins or loses against it. */
void segment_join_peer(struct tester *t, bool wins);

/* Evidence */

void segment_watch_updates(struct fixture *fixture, bool on);
void segment_cite_told(struct tester *t, enum told_kind kind);
void segment_cite_es_route(struct tester *t);
void segment_cite_lacp(struct tester *t);
void segment_cite_probe(struct tester *t, struct probe_frames probe);
/* Both sides' ES routes, and all that shows the role that was read last. */
void segment_cite_role(struct tester *t);

/* Tests */

/* A test with any need starts with the device seen as the only PE, and as the DF. */
enum { NEEDS_ROLE = 1, NEEDS_TRAFFIC = 2, NEEDS_ALL_ACTIVE = 4 };

extern const struct test port_active_advertisement_tests[], port_active_identity_tests[],
    port_active_election_tests[], port_active_forwarding_tests[], port_active_split_horizon_tests[],
    port_active_remote_pe_tests[], port_active_failover_tests[], port_active_carving_tests[];

#endif
