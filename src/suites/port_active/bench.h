/* The lab as the suite `port-active` sees it, and the steps that its tests are made of.
 *
 *   host --- remote --+-- device --+
 *                     |            ce
 *                     +-- peer ----+
 *
 * Most tests take the peer off the segment and advertise rivals in its place: PEs that exist only
 * as routes, so that their number, addresses and offers can be chosen to make the device win or
 * lose. */
#ifndef EVPNPROBE_SUITES_PORT_ACTIVE_BENCH_H
#define EVPNPROBE_SUITES_PORT_ACTIVE_BENCH_H

#include "proto/df_readings.h"
#include "suites/hook.h"

enum { MOST_RIVALS = 4, RIVAL_POOL = 8, PROBE_PACKETS = 5 };

struct segment_bench {
    struct campaign *campaign;
    struct evpn_segment *peer; /* NULL if the profile has no segment for the device */
    struct node *remote;       /* NULL if none has a host on the peer's VLANs */
    struct flow_end ce;
    struct flow_end host;
    struct interface *device_link; /* the CE's; NULL if the CE is not ours */
    struct interface *peer_link;
    const struct instance_config **instances; /* the peer's that the remote PE has too */
    size_t instance_count;
    int64_t settle_ns; /* for the device to elect, and to act on it; grows if it is slower */

    struct ip_addr device; /* the originator of its ES route */
    struct df_offer first_offer;
    struct df_offer set_offer;      /* as it last advertised it, alone on the segment */
    bool was_configured;            /* the hook was asked to change that */
    struct bgp_community es_import; /* the one that it sends, and so filters by */
    bool floods_to_us;              /* so it takes our PEs' routes */
    unsigned yielded_under; /* a bit for each algorithm under which it was seen in standby */
    struct ip_addr pool[RIVAL_POOL]; /* for rivals; our PEs' own addresses come first */
    struct planted_route *planted;
    size_t planted_count;
    bool link_is_pulled; /* by the hook */
    uint32_t med;        /* of planted routes; a new one makes them count as changed */
    int64_t carving_ns;  /* of planted ES routes, since 1970; 0 for none */
};

struct planted_route {
    struct node *pe;
    struct bgp_route route;
};

struct segment_trial {
    struct trial *trial;
    struct segment_bench *bench;
    uint64_t role_frame; /* the evidence for the last role read, or 0 */
    bool waited_in_vain; /* for a role, so a wrong one is no longer put down to slowness */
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
struct device_route device_es_route(const struct segment_bench *bench);
/* Steps through the set of RFC 7432 section 8.2, starting from NULL. */
struct device_route device_per_es_route(const struct segment_bench *bench,
                                        const struct bgp_entry *after);
struct df_offer device_offer(const struct segment_bench *bench);
/* What P says on its per-ES route. */
enum claim { CLAIMS_NOTHING, CLAIMS_DF, CLAIMS_STANDBY };
enum claim device_claim(const struct segment_bench *bench);

/* The bench */

void segment_bench_open(struct segment_bench *bench, struct campaign *campaign);
/* Waits for the device's ES route. False, with the reason, if it does not come. */
bool segment_bench_meet(struct segment_bench *bench, char reason[DETAIL_SIZE]);
/* Withdraws what was planted, and restores our links. With `alone`, none of our PEs is on the
 * segment. */
void segment_bench_reset(struct segment_bench *bench, bool alone);
/* At the CE, and by the hook if there is one. Returns whether the device has surely lost its
 * carrier. */
bool set_device_link(struct segment_bench *bench, bool up);
/* Takes the link down until the device has left the segment, and up until it is back. */
void flap_device_link(struct segment_trial *t);
void segment_bench_close(struct segment_bench *bench);
/* Has the device make this offer, by the hook if it does not already. Port Mode stays as it is. */
void use_offer(struct segment_trial *t, struct df_offer offer);
/* The same for an algorithm, with room on both sides of the preference. */
void use_algorithm(struct segment_trial *t, enum df_algorithm algorithm);
/* Without Don't Preempt. */
void use_any_preference(struct segment_trial *t);
void need_port_mode(struct segment_trial *t);
void restore_settings(struct segment_bench *bench);

/* How long the device may take over anything that depends on its link. */
int64_t link_patience(const struct segment_bench *bench);

/* Routes of our making */

struct site_routes {
    struct node *pe;
    struct ip_addr name; /* in the RDs, and as the originator */
    struct esi esi;
    const struct bgp_l2_attributes *per_es; /* L2-Attr, or NULL */
    const struct bgp_l2_attributes *per_evi;
};
void plant_ad_routes(struct segment_bench *bench, const struct site_routes *site);
void plant_mac(struct segment_bench *bench, const struct site_routes *site,
               const struct mac_addr *mac);
/* Whether the address is one of our PEs' own. */
bool is_real_pe(const struct segment_bench *bench, const struct ip_addr *address);
bool is_rival_per_es_rd(const struct segment_bench *bench, const struct rd *rd);
/* Replaces those there were. */
void plant_rivals(struct segment_trial *t, struct rivals rivals);
/* Withdraws the planted routes that match; NULL for all. */
void uproot(struct segment_bench *bench,
            bool (*matches)(const struct planted_route *planted, const void *context),
            const void *context);

/* Traffic */

enum way { TO_THE_CE, FROM_THE_CE };
struct flow *add_flow(const struct segment_bench *bench, const struct instance_config *instance,
                      enum way way, enum flow_kind kind, uint32_t rate);
struct flow_config probe_config(const struct segment_bench *bench,
                                const struct instance_config *instance, enum way way,
                                enum flow_kind kind);
/* A flow for `probe`. From the CE it takes the device's link, whatever LACP says. */
struct flow *add_probe(const struct segment_bench *bench, const struct instance_config *instance,
                       enum way way, enum flow_kind kind);
/* Sends PROBE_PACKETS of each flow, and waits for them. */
void probe(struct segment_trial *t, struct flow **flows, size_t count);
/* Packets that the device put on its link, or took from it to the host. */
uint64_t through_device(const struct segment_bench *bench, const struct flow *flow);
struct text instance_text(const struct instance_config *instance);

/* Roles */

bool role_comes_from_hook(const struct segment_bench *bench);
/* Lets the device settle, then reads whether it is the DF. It gets longer if it is not as expected.
 */
bool settled_role(struct segment_trial *t, bool expected);
/* The control of most tests: with no rival, the device must be seen as the DF. */
void stand_alone(struct segment_trial *t);
/* For a device that stands alone: sets `floods_to_us` if it does. */
void probe_flooding(struct segment_trial *t);
/* Ends the trial if a device that floods like a DF says that it is the standby. */
void doubt_flooding(struct segment_trial *t);

/* Elections */

struct df_ballot ballot_with(const struct segment_bench *bench, struct rivals rivals);
bool device_wins(const struct segment_bench *bench, const struct df_ballot *ballot);
/* The device's own offer, with a preference that loses to it, or beats it, if preferences count. */
struct df_offer rival_offer(const struct segment_bench *bench, bool device_should_win);
/* Rivals of that number against whom the device wins or loses, and would do the opposite if they
 * offered `contrast`, which may be NULL. No members if there are none. */
struct rivals choose_rivals(const struct segment_bench *bench, struct df_offer offer, bool wins,
                            int count, const struct df_offer *contrast);
/* Whether some reading that the RFCs allow gives the device the other role. */
bool is_ambiguous(const struct segment_bench *bench, struct rivals rivals);
/* Gives the device a role against rivals. If it does not take it the trial is inconclusive, unless
 * `lenient` and that is seen only in its forwarding. Returns the rivals. */
struct rivals arrange(struct segment_trial *t, bool wins, bool lenient);
/* Whether the device has been seen in standby under its present algorithm, or can be brought there
 * now. May replace the rivals. */
bool can_yield(struct segment_trial *t);
/* Comes before blame for what a route of ours should have brought about. Ends the trial if nothing
 * shows that the device takes our routes, or that its standby can be seen. */
void need_to_be_heard(struct segment_trial *t);
/* Puts the peer on the segment, such that the device wins or loses against it. */
void join_peer(struct segment_trial *t, bool wins);

/* Tests */

enum { NEEDS_ROLE = 1, NEEDS_TRAFFIC = 2 };

struct segment_test {
    enum rule_id rule;
    unsigned needs; /* with any, it starts with the device seen as the only PE and the DF */
    void (*run)(struct segment_trial *t);
};

/* Each list ends with a test that has no function. */
extern const struct segment_test advertisement_tests[];
extern const struct segment_test identity_tests[];
extern const struct segment_test election_tests[];
extern const struct segment_test forwarding_tests[];
extern const struct segment_test remote_pe_tests[];
extern const struct segment_test failover_tests[];
extern const struct segment_test carving_tests[];

#endif
