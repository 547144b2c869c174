/* What the device does with packets for its own SIDs. */
#include "suites/reroute/steps.h"

static const char *form_text(enum probe_form form)
{
    return form == WITHOUT_SRH ? "without an SRH" : "with an SRH";
}

/* The control: some SID, in some form, reaches the same CE address at this time. */
static void require_working_link(struct tester *t)
{
    struct tester other = *t;
    for (other.service = t->fixture->services;
         other.service < t->fixture->services + t->fixture->service_count; other.service++)
        if (ip_equal(&other.service->config->ce, &t->service->config->ce) &&
            reroute_find_working_form(&other))
            return;
    INCONCLUSIVE(t, "the control failed: no SID delivers to the CE %s",
                 ip_text(&t->service->config->ce).s);
}

static void expect_delivery(struct tester *t, const struct ip_addr *sid)
{
    for (enum probe_form form = WITHOUT_SRH; form <= WITH_SRH; form++) {
        struct probe probe = reroute_to_sid(t, sid);
        probe.form = form;
        struct outcome outcome = reroute_await_delivery(t, probe, 2 * t->settings->reaction_ns);
        if (outcome.delivered && !outcome.tunnelled && !outcome.elsewhere)
            continue;
        reroute_cite(t, &outcome);
        require_working_link(t);
        CITE_AS(t, t->fixture->outcome.seen_frame, "the control, which the device delivers");
        FAIL(t, "packets for %s %s %s, although the CE's link is up and carries others",
             ip_text(sid).s, form_text(form), reroute_outcome_text(&outcome).s);
    }
    PASS(t, "%s delivers with and without an SRH", ip_text(sid).s);
}

static void base_sid_delivers(struct tester *t)
{
    expect_delivery(t, &t->service->sids.sid);
}

static void reroute_sid_delivers(struct tester *t)
{
    reroute_require_sid(t);
    reroute_require_delivery(t, &t->service->sids.sid);
    expect_delivery(t, &t->service->sids.reroute_sid);
}

/* The base SID is rerouted before and after, so the backup path was there to be taken. */
static void no_second_reroute(struct tester *t)
{
    const struct ip_addr *sid = &t->service->sids.reroute_sid;
    reroute_require_sid(t);
    reroute_require_delivery(t, sid);
    reroute_set_ce_link(t, true);
    reroute_require_backup(t);
    for (enum probe_form form = WITHOUT_SRH; form <= WITH_SRH; form++) {
        struct probe probe = reroute_to_sid(t, sid);
        probe.form = form;
        struct outcome outcome = reroute_send_probes(t, probe);
        if (!outcome.seen)
            continue;
        reroute_excuse_convergence(t, &outcome);
        reroute_cite(t, &outcome);
        /* Section 4 lets it take a route that is no backup path, such as a shorter prefix. */
        if (!outcome.tunnelled)
            INCONCLUSIVE(
                t,
                "with the CE's link down, packets for the Reroute SID %s were not dropped: they %s",
                ip_text(sid).s, reroute_outcome_text(&outcome).s);
        FAIL(
            t,
            "with the CE's link down, packets for the Reroute SID %s %s were rerouted again, to %s",
            ip_text(sid).s, form_text(form), ip_text(&outcome.sid).s);
    }
    struct outcome control = reroute_require_backup(t);
    PASS(t, "%s drops, while the base SID goes to %s", ip_text(sid).s, ip_text(&control.sid).s);
}

static void expect_dropped(struct tester *t, struct probe probe, struct text what)
{
    struct outcome outcome = reroute_send_probes(t, probe);
    if (!outcome.seen)
        return;
    reroute_cite(t, &outcome);
    FAIL(t, "%s %s", what.s, reroute_outcome_text(&outcome).s);
}

static void discards_segment_left(struct tester *t)
{
    reroute_require_sid(t);
    struct probe probe = reroute_to_sid(t, &t->service->sids.reroute_sid);
    probe.form = WITH_SEGMENT_LEFT;
    probe.flaw = "with a segment left at a service SID";
    expect_dropped(t, probe,
                   text_format("packets for %s with Segments Left 1", ip_text(&probe.sid).s));
    probe.form = WITH_SRH;
    probe.flaw = NULL;
    if (!reroute_await_delivery(t, probe, t->settings->reaction_ns).delivered)
        INCONCLUSIVE(t, "the control failed: with Segments Left 0 they are not delivered either");
    PASS(t, "dropped with Segments Left 1, and delivered with 0");
}

static struct service *other_family(const struct tester *t)
{
    const struct site_config *own = t->service->config;
    for (struct service *other = t->fixture->services;
         other < t->fixture->services + t->fixture->service_count; other++)
        if (other->has_delivered && other->config->vrf == own->vrf &&
            other->config->prefix.address.family != own->prefix.address.family)
            return other;
    return NULL;
}

static void refuses_other_family(struct tester *t)
{
    struct tester other = *t;
    const struct ip_addr *sid = &t->service->sids.reroute_sid;
    other.service = other_family(t);
    if (!other.service) {
        SKIP(t, "needs a working site of the other IP family in the same VRF");
        return;
    }
    reroute_require_sid(t);
    uint8_t family = other.service->config->prefix.address.family;
    struct probe probe = reroute_to_sid(&other, sid);
    probe.flaw = "with the IP family that this SID does not take";
    expect_dropped(&other, probe, text_format("IPv%u packets for %s", family, ip_text(sid).s));
    reroute_require_delivery(&other, &other.service->sids.sid);
    reroute_require_delivery(t, sid);
    PASS(t, "%s drops IPv%u packets that another SID delivers", ip_text(sid).s, family);
}

static void refuses_other_payload(struct tester *t)
{
    const struct ip_addr *sid = &t->service->sids.reroute_sid;
    reroute_require_sid(t);
    struct probe probe = reroute_to_sid(t, sid);
    probe.mislabelled = true;
    probe.flaw = "with an experimental Next Header";
    expect_dropped(t, probe,
                   text_format("packets for %s with an experimental Next Header", ip_text(sid).s));
    reroute_require_delivery(t, sid);
    PASS(t, "%s drops a packet with an experimental Next Header, and delivers it with IP's",
         ip_text(sid).s);
}

static void cross_connects(struct tester *t)
{
    const struct service *service = t->service;
    reroute_require_sid(t);
    reroute_require_delivery(t, &service->sids.reroute_sid);
    struct probe probe = reroute_to_sid(t, &service->sids.reroute_sid);
    probe.dst = ip_literal(probe.dst.family == IPV6 ? "2001:db8:ffff::fd" : "192.0.2.253");
    if (prefix_contains(&service->config->prefix, &probe.dst))
        SKIP(t, "needs a site whose prefix does not hold %s", ip_text(&probe.dst).s);
    struct outcome outcome = reroute_await_delivery(t, probe, 2 * t->settings->reaction_ns);
    if (!outcome.delivered) {
        reroute_cite(t, &outcome);
        FAIL(t, "packets for %s with the inner destination %s %s", ip_text(&probe.sid).s,
             ip_text(&probe.dst).s, reroute_outcome_text(&outcome).s);
    }
    PASS(t, "packets for %s, outside the prefix, go to the CE", ip_text(&probe.dst).s);
}

static const uint16_t dt4 = SRV6_END_DT4, dt6 = SRV6_END_DT6, dt46 = SRV6_END_DT46,
                      dx4 = SRV6_END_DX4, dx6 = SRV6_END_DX6;

const struct test reroute_behavior_tests[] = {
    {&rule_reroute_dt4_delivers, EVEN_IF_DEAD, base_sid_delivers, &dt4},
    {&rule_reroute_dt4_reroute_delivers, OFFERS_REROUTE, reroute_sid_delivers, &dt4},
    {&rule_reroute_dt6_delivers, EVEN_IF_DEAD, base_sid_delivers, &dt6},
    {&rule_reroute_dt6_reroute_delivers, OFFERS_REROUTE, reroute_sid_delivers, &dt6},
    {&rule_reroute_dt46_delivers, EVEN_IF_DEAD, base_sid_delivers, &dt46},
    {&rule_reroute_dt46_reroute_delivers, OFFERS_REROUTE, reroute_sid_delivers, &dt46},
    {&rule_reroute_dx4_delivers, EVEN_IF_DEAD, base_sid_delivers, &dx4},
    {&rule_reroute_dx4_reroute_delivers, OFFERS_REROUTE, reroute_sid_delivers, &dx4},
    {&rule_reroute_dx6_delivers, EVEN_IF_DEAD, base_sid_delivers, &dx6},
    {&rule_reroute_dx6_reroute_delivers, OFFERS_REROUTE, reroute_sid_delivers, &dx6},
    {&rule_reroute_segments_left, OFFERS_REROUTE, .run = discards_segment_left},
    {&rule_reroute_upper_layer, OFFERS_REROUTE | ONE_FAMILY, .run = refuses_other_family},
    {&rule_reroute_not_ip, OFFERS_REROUTE, .run = refuses_other_payload},
    {&rule_reroute_cross_connect, OFFERS_REROUTE | CROSS_CONNECTS, .run = cross_connects},
    {0},
};

const struct test reroute_drop_tests[] = {
    {&rule_reroute_dt4_no_second_reroute, OFFERS_REROUTE | HAS_BACKUP, no_second_reroute, &dt4},
    {&rule_reroute_dt6_no_second_reroute, OFFERS_REROUTE | HAS_BACKUP, no_second_reroute, &dt6},
    {&rule_reroute_dt46_no_second_reroute, OFFERS_REROUTE | HAS_BACKUP, no_second_reroute, &dt46},
    {&rule_reroute_dx4_no_second_reroute, OFFERS_REROUTE | HAS_BACKUP, no_second_reroute, &dx4},
    {&rule_reroute_dx6_no_second_reroute, OFFERS_REROUTE | HAS_BACKUP, no_second_reroute, &dx6},
    {0},
};
