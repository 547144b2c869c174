/* The steps that the tests of `reroute` are written in. None acts once the attempt is over. */
#ifndef EVPNPROBE_SUITES_REROUTE_STEPS_H
#define EVPNPROBE_SUITES_REROUTE_STEPS_H

#include "suites/reroute/fixture.h"

struct tester {
    struct attempt *attempt;
    struct fixture *fixture;
    const struct test_config *settings;
    const struct codepoints *codepoints;
    struct service *service; /* NULL for a test of a reflector */
    bool link_down;
    bool carrier_may_stay; /* only our own end of the link went down */
    int64_t link_changed_ns;
};

/* What a test needs of a site of the device. Its `data`, if any, is the site's behavior. */
enum {
    OFFERS_REROUTE = 1 << 0,
    HAS_BACKUP = 1 << 1,
    PEER_OFFERS_REROUTE = 1 << 2,
    PEER_BY_BGP = 1 << 3,
    HAS_REMOTE = 1 << 4,
    REMOTE_BY_BGP = 1 << 5,
    ADVERTISED = 1 << 6,
    ONE_FAMILY = 1 << 7,
    CROSS_CONNECTS = 1 << 8,
    NOT_LEGACY = 1 << 9,
    SITE_NEEDS = (1 << 10) - 1,
    /* The test is of the device as a route reflector, and needs no site of it. */
    AS_REFLECTOR = 1 << 10,
    /* The test runs even if the base SID has never delivered. */
    EVEN_IF_DEAD = 1 << 11,
};

extern const struct test reroute_behavior_tests[], reroute_drop_tests[], reroute_backup_tests[],
    reroute_outage_tests[], reroute_advertisement_tests[], reroute_ingress_tests[],
    reroute_reflector_tests[];

/* Restores the link and the emulated PEs' routes. */
void reroute_restore(struct tester *t);

/* To the service's prefix, in a form that has worked. */
struct probe reroute_to_sid(const struct tester *t, const struct ip_addr *sid);

/* Sends a round, and waits for the reaction time: what has not come by then was dropped. */
struct outcome reroute_send_probes(struct tester *t, struct probe probe);
/* Repeats rounds until one is delivered, or for `patience_ns`. Returns the last. */
struct outcome reroute_await_delivery(struct tester *t, struct probe probe, int64_t patience_ns);
/* The same, until one is tunnelled. */
struct outcome reroute_await_tunnel(struct tester *t, struct probe probe);
/* The same, for test.startup and any goal. A PROTECTOR is an emulated PE that has the prefix. */
enum goal { DELIVERY, ANY_SID, PROTECTOR, THESE_SIDS, OTHER_SIDS };
struct outcome reroute_await(struct tester *t, struct probe probe, enum goal goal,
                             const struct sid_pair *sids);

static inline bool went_to(const struct outcome *outcome, const struct ip_addr *sid)
{
    return outcome->tunnelled && ip_equal(&outcome->sid, sid);
}

static inline bool went_to_either(const struct outcome *outcome, const struct sid_pair *sids)
{
    return went_to(outcome, &sids->sid) || went_to(outcome, &sids->reroute_sid);
}

/* "were dropped", "went to 2001:db8::1", ... */
struct text reroute_outcome_text(const struct outcome *outcome);
/* Cites the probe, what became of it, and the routes that it rests on. */
void reroute_cite(struct tester *t, const struct outcome *outcome);
void reroute_cite_routes(struct tester *t);
void reroute_cite_device_route(struct tester *t);

/* Tries both SIDs in both forms, and keeps a form that delivers. */
bool reroute_find_working_form(struct tester *t);

/* Controls: each leaves the attempt inconclusive unless it holds. */
void reroute_require_delivery(struct tester *t, const struct ip_addr *sid);
struct outcome reroute_require_backup(struct tester *t);
/* Before a failure for packets that the device tunnelled. Once it has converged, the way to the
 * other PE is an ordinary route, to the base SID, which a Reroute SID may take too (section 4,
 * S05). */
void reroute_excuse_convergence(struct tester *t, const struct outcome *outcome);
/* Before a failure for packets that took no backup path. The draft leaves open whether a base SID
 * may serve as one, and the device may not have seen its link go down. */
void reroute_excuse_missing_backup(struct tester *t);
/* Before a failure for packets that did not go to the other PE's Reroute SID. The device may not
 * know that SID for one, by its code point or its optional Arg.FR2. */
void reroute_excuse_unknown_sid(struct tester *t);
/* Leaves the attempt inconclusive if the device's route seems to have other code points. */
void reroute_excuse_code_points(struct tester *t);
/* The same unless the session is Established, and carries our routes of that family. */
void reroute_require_session(struct tester *t, const struct bgp_neighbor *session,
                             enum bgp_family family);
/* Skips the attempt if the device advertises no Reroute SID. */
void reroute_require_sid(struct tester *t);

/* The device's link to the CE: by the hook `set-ce-link`, or else by taking our own end down. */
void reroute_set_ce_link(struct tester *t, bool down);

/* A route for a site, with SIDs that were never advertised, so that their use shows that the device
 * has read it. */
struct test_route {
    struct emulated_site from;
    struct sid_pair sids;
    struct sid_offer offer;
    const char *flaw; /* how it is wrong on purpose, or NULL */
};

struct test_route reroute_test_route(struct tester *t, struct emulated_site from,
                                     enum reroute_form form, bool transposed);
/* Advertises the route, and withdraws its prefix from the other emulated PEs. */
void reroute_offer_alone(struct tester *t, const struct test_route *route);
/* The session of that PE with the device, or NULL. */
struct bgp_neighbor *reroute_device_session(const struct l3vpn_pe *pe);
/* Fails the attempt if the device has refused a message since the session had that many flaps. */
void reroute_fail_if_reset(struct tester *t, const struct bgp_neighbor *session, uint64_t flaps,
                           const char *cause);

#endif
