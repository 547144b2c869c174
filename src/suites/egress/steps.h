/* The steps of which a test of the suite `egress` is made. Each does nothing once the attempt is
 * over. */
#ifndef EVPNPROBE_SUITES_EGRESS_STEPS_H
#define EVPNPROBE_SUITES_EGRESS_STEPS_H

#include "suites/egress/fixture.h"

struct tester {
    struct attempt *attempt;
    struct fixture *fixture;
    const struct egress_config *config;
    const struct test_config *settings;
    enum place dut;
    enum place peer;                  /* of a device in the group */
    enum place own_ce;                /* of a device that is a PE: its single-homed CE */
    const struct heard_route *routes; /* the fixture's */
    bool link_is_down;                /* by the hook */
};

/* What a test needs of the scenario. Of the data planes, any one will do. */
enum {
    AS_GROUP_PE = 1 << 0,
    AS_INGRESS = 1 << 1,
    AS_PLR = 1 << 2,
    AS_STITCHING = 1 << 3,
    OVER_VXLAN = 1 << 4,
    OVER_MPLS = 1 << 5,
    OVER_SRV6 = 1 << 6,
    ALL_ACTIVE = 1 << 7,
    SINGLE_ACTIVE = 1 << 8,
    WITH_NDF_BIAS = 1 << 9,
    WITHOUT_NDF_BIAS = 1 << 10,
    FIRST_APPROACH = 1 << 11,
    SECOND_APPROACH = 1 << 12,
    WITH_DX2 = 1 << 13,
    WITH_DX2V = 1 << 14,
    WITH_PLR_BFD = 1 << 15,
    /* The test can be judged although the device forwards nothing. */
    ROUTES_ONLY = 1 << 16,
};

extern const struct test egress_route_tests[], egress_tunnel_tests[], egress_ingress_tests[],
    egress_plr_tests[], egress_protector_tests[], egress_link_tests[];

/* Probes */

/* A bare frame from the device's single-homed CE. */
struct probe egress_from_own_ce(const struct tester *t, enum host dst);
/* From the ingress PE, by the device's own route for that destination. */
struct probe egress_from_ingress(const struct tester *t, enum host dst);
/* From the ingress PE for the device's peer, as the PLR reroutes it. */
struct probe egress_rerouted(const struct tester *t, enum service_kind kind, enum host dst);
/* From the device's peer, through the bypass tunnel, by the profile's approach. */
struct probe egress_bypassed(const struct tester *t, enum host dst);
/* For a device that is the PLR or the stitching PE: on its way to pe1. */
struct probe egress_in_transit(const struct tester *t);
/* The same, but for the end of that PE's bypass tunnel, which the PLR does not protect. */
struct probe egress_to_update_source(const struct tester *t, enum place pe);

struct evpn_offer egress_offer_of(const struct tester *t, enum place pe, enum service_kind kind);
struct evpn_segment *egress_segment_of(const struct tester *t, enum place pe);

/* Sends a few, and waits out the reaction time. */
struct sighting egress_observe(struct tester *t, struct probe probe);
/* The same, with a control right behind each. */
struct sighting egress_observe_beside(struct tester *t, struct probe probe, struct probe control,
                                      struct sighting *of_control);
/* Observes again until something comes out on that link, or the patience ends. */
struct sighting egress_await_on(struct tester *t, struct probe probe, enum place link,
                                int64_t patience_ns);
/* The time that a device gets to act on a route. */
int64_t egress_route_patience(const struct tester *t);

/* Tunnelled to that PE, or NULL. */
const struct tunnelled *egress_sent_to(const struct tester *t, const struct sighting *seen,
                                       enum place pe);
/* Tunnelled by a device of the group to anything but the ingress's side, or NULL. */
const struct tunnelled *egress_sent_to_peer(const struct tester *t, const struct sighting *seen);
/* Whether the PLR would take it to the device's peer. */
bool egress_leads_to_peer(const struct tester *t, const struct evpn_packet *packet);
/* Whether the packet has the offer's VNI or SID, or ends in its labels. */
bool egress_carries(const struct evpn_packet *packet, const struct evpn_offer *offer);
bool egress_came_out(const struct sighting *seen);
/* "came out towards ce2", "were sent as VNI 100 at 198.51.100.12" or "did not come out" */
struct text egress_seen_text(const struct sighting *seen);
/* Cites the probe and what became of it; after a silence, the last probe that did come out. */
void egress_cite(struct tester *t, const struct sighting *seen);
/* Cites the UPDATE in which that emulated PE last told the device of the route. */
void egress_cite_route(struct tester *t, enum place pe, enum device_route kind);

/* Verdicts and controls */

/* Passes if the probes come out on the CE's link once each, and otherwise fails. */
void egress_expect_delivery(struct tester *t, struct probe probe, enum place ce, const char *what);
/* Leaves the attempt inconclusive unless they come out on that link. */
void egress_require_arrival(struct tester *t, struct probe probe, enum place link,
                            const char *what);
/* Waits until ordinary packets for ce2 reach it as known unicast, which alone is protected, and
 * returns such a probe. On a single-active segment it first makes the device the DF. */
struct probe egress_require_segment(struct tester *t);
/* Waits for the sessions, and for the device to forward in the ordinary way. */
void egress_await_device(struct tester *t, bool routes_only);
/* Has the device win or lose the election, and sees it on the wire. */
void egress_require_role(struct tester *t, bool df);
/* Whether ordinary BUM shows that role. If not, the attempt is inconclusive. */
void egress_confirm_role(struct tester *t, const struct sighting *ordinary_bum, bool df);

/* Settings that could explain a result. Each leaves the attempt inconclusive, and names the key. */

/* Before a verdict on a probe that did not come out, if it had a hidden SID. */
void egress_excuse_bypass_end(struct tester *t, const struct probe *probe);
/* Before a failure for a rerouted broadcast that the device sent on as non-DF. */
void egress_excuse_ndf_bias(struct tester *t, const struct sighting *seen);
/* Before a failure for a bypassed packet that has the service of the other approach. */
void egress_excuse_approach(struct tester *t);
/* The settings with which a probe that did not come out on that link does; empty if none. */
struct text egress_find_framing(struct tester *t, struct probe probe, enum place link);
/* After a test: discounts its verdict if the device seems to have other code points. */
void egress_discount_code_points(struct tester *t);

/* Failures */

/* To follow the words for a PLR that is still on its backup. */
extern const char egress_restore_hint[];

/* The device's link to ce2, or for a PLR to pe1. */
void egress_fail_link(struct tester *t);
void egress_restore_link(struct tester *t);
/* Leaves the attempt inconclusive unless the device shows that it saw the failure. */
void egress_require_noticed(struct tester *t);
/* Whether the device's route comes to be as wanted within the patience. */
bool egress_await_route(struct tester *t, enum device_route kind, bool present);
/* The kernel may report a lost carrier a second late, and a link may have a debounce. */
int64_t egress_repair_patience(const struct tester *t);
/* A stream of probes, from before the change until one comes out on the backup link. */
struct sighting egress_await_repair(struct tester *t, struct probe probe,
                                    void (*change)(struct tester *t));
/* Judges a stream of probes, until they have moved to the backup or back. `change` may be NULL. */
void egress_judge_outage(struct tester *t, struct probe probe, enum episode_kind kind,
                         void (*change)(struct tester *t));
/* Fails the segment's link, and returns the first packet that the device bypasses. */
struct evpn_packet egress_require_bypass(struct tester *t, struct probe probe);
/* Whether a bypassed packet has the VNI, SID or label of the peer's per-EVI route. */
bool egress_has_peer_service(const struct tester *t, const struct evpn_packet *packet);
/* Undoes whatever the test has broken. */
void egress_restore(struct tester *t);

#endif
