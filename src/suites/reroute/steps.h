/* The steps that the tests of `reroute` are written in. Each does nothing once the trial is over.
 */
#ifndef EVPNPROBE_SUITES_REROUTE_STEPS_H
#define EVPNPROBE_SUITES_REROUTE_STEPS_H

#include "base/duration.h"
#include "suites/reroute/bench.h"

struct sid_trial {
    struct trial *trial;
    struct reroute_bench *bench;
    const struct test_config *test;
    const struct codepoints *codepoints;
    struct service *service; /* NULL for a test of a reflector */
    bool link_down;
    int64_t link_changed_ns;
};

/* Restores the link and the emulated PEs' routes. */
void sid_trial_end(struct sid_trial *t);

/* To the service's prefix, in a form that has worked. */
struct probe to_sid(const struct sid_trial *t, const struct ip_addr *sid);
/* From the CE to the remote prefix. */
struct probe from_ce(const struct sid_trial *t);

/* Sends a round, and waits for the reaction time: what has not come by then was dropped. */
struct outcome send_probes(struct sid_trial *t, struct probe probe);
/* Repeats rounds until one is delivered, or for `patience_ns`. Returns the last. */
struct outcome await_delivery(struct sid_trial *t, struct probe probe, int64_t patience_ns);
/* The same, until one is tunnelled: to any SID, to one of these, to any other, or to one that an
 * emulated PE has for the prefix. */
struct outcome await_tunnel(struct sid_trial *t, struct probe probe);
struct outcome await_sids(struct sid_trial *t, struct probe probe, const struct sid_pair *sids);
struct outcome await_other_sids(struct sid_trial *t, struct probe probe,
                                const struct sid_pair *sids);
struct outcome await_protector(struct sid_trial *t, struct probe probe);

static inline bool went_to(const struct outcome *outcome, const struct ip_addr *sid)
{
    return outcome->tunnelled && ip_equal(&outcome->sid, sid);
}

static inline bool went_to_either(const struct outcome *outcome, const struct sid_pair *sids)
{
    return went_to(outcome, &sids->sid) || went_to(outcome, &sids->reroute_sid);
}

/* "were dropped", "went to 2001:db8::1", ... */
struct text outcome_text(const struct outcome *outcome);
void cite(struct sid_trial *t, const struct outcome *outcome);

/* Tries both SIDs in both forms, and keeps a form that delivers. */
bool find_working_form(struct sid_trial *t);

/* Controls: each leaves the trial inconclusive unless it holds. */
void require_delivery(struct sid_trial *t, const struct ip_addr *sid);
struct outcome require_backup(struct sid_trial *t);
/* The device's route must not name another behavior than the profile does. */
void require_stated_behavior(struct sid_trial *t);
/* Before a failure for packets that the device tunnelled. Once it has converged, the way to the
 * other PE is an ordinary route, to the base SID, which a Reroute SID may take too (section 4,
 * S05). */
void excuse_convergence(struct sid_trial *t, const struct outcome *outcome);
/* Before a failure for packets that took no backup path. The draft leaves open whether a base SID
 * may serve as one. */
void excuse_missing_reroute_sid(struct sid_trial *t);
/* Skips the trial if the device advertises no Reroute SID. */
void require_reroute_sid(struct sid_trial *t);

/* The device's link to the CE: by the hook `set-ce-link`, or else by taking our own end down. */
void set_ce_link(struct sid_trial *t, bool down);

/* The site as it would be with SIDs that were never advertised, so that their use shows that the
 * device has read the route. */
struct site_config with_fresh_sids(struct sid_trial *t, struct emulated_site site,
                                   enum reroute_form form);
/* Advertises the site with these SIDs, and withdraws its prefix from the other emulated PEs. */
void offer_alone(struct sid_trial *t, struct emulated_site site, const struct sid_offer *offer);
/* The session of that PE with the device, or NULL. */
struct bgp_neighbor *session_with_device(const struct l3vpn_pe *pe);
/* Fails the trial if the device has refused a message since the session had that many flaps. */
void fail_if_reset(struct sid_trial *t, const struct bgp_neighbor *session, uint64_t flaps,
                   const char *cause);

#endif
