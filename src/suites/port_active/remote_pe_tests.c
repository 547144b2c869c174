/* The device as a remote PE. Our two PEs advertise a made-up segment with one MAC behind it, and
 * the CE sends to that MAC through the device. */
#include "suites/port_active/fixture.h"

/* Where the flows went: a bit for each PE that got some flow alone, and one if both got a flow. */
enum { TO_NEITHER, TO_FIRST, TO_SECOND, TO_BOTH, FLOODED };
/* A device that balances over both PEs very rarely sends this many flows to one of them. */
enum { FLOWS = 16 };

static const struct mac_addr far_mac = {{0x02, 0x00, 0xce, 0xfa, 0x00, 0x01}};
static const struct bgp_l2_attributes primary = {.flags = BGP_L2_PRIMARY};
static const struct bgp_l2_attributes backup = {.flags = BGP_L2_BACKUP};
static const struct bgp_l2_attributes no_noise = {0};

static struct node *pe_at(const struct fixture *fixture, int which)
{
    return which == TO_FIRST ? fixture->peer->evpn->node : fixture->remote;
}

static struct site_routes site_at(const struct fixture *fixture, int which)
{
    struct node *pe = pe_at(fixture, which);
    return (struct site_routes){
        .pe = pe,
        .name = pe->evpn->address,
        .esi = {{0x00, 0x02, 0x00, 0xce, 0xfa, 0x00, 0x01, 0x00, 0x00, 0x01}}};
}

static struct text target_text(const struct fixture *fixture, int target)
{
    if (target == TO_FIRST || target == TO_SECOND)
        return ip_text(&pe_at(fixture, target)->evpn->address);
    if (target & FLOODED)
        return text_format("a flood");
    return text_format("%s", target == TO_BOTH ? "both PEs" : "neither PE");
}

/* The per-ES routes make `chosen` the primary, with `noise` in the rest of L2-Attr. The per-EVI
 * routes make `per_evi_chosen` the primary. */
static void advertise(struct fixture *fixture, int chosen, int per_evi_chosen,
                      struct bgp_l2_attributes noise)
{
    for (int which = TO_FIRST; which <= TO_SECOND; which++) {
        struct site_routes site = site_at(fixture, which);
        struct bgp_l2_attributes per_es = noise;
        per_es.flags |= which == chosen ? BGP_L2_PRIMARY : BGP_L2_BACKUP;
        site.per_es = &per_es;
        site.per_evi = which == per_evi_chosen ? &primary : &backup;
        rivals_inject_ad_routes(fixture, &site);
    }
}

static void advertise_mac(struct fixture *fixture, int which)
{
    struct site_routes site = site_at(fixture, which);
    rivals_inject_mac(fixture, &site, &far_mac);
}

/* A flow that reaches the unwanted PE becomes the evidence. */
static int where_it_goes(struct tester *t, int unwanted)
{
    const struct fixture *fixture = t->fixture;
    struct flow *flows[FLOWS];
    for (size_t i = 0; i < FLOWS; i++) {
        struct flow_config config =
            segment_probe_config(fixture, fixture->instances[0], FROM_THE_CE, FLOW_UNICAST);
        config.frame.dst_mac = far_mac;
        config.frame.src_mac.bytes[3] = (uint8_t)(0x80 + i);
        flows[i] = flow_ledger_add(fixture->run->lab->ledger, &config);
        flows[i]->forced_link = fixture->device_link;
        flows[i]->unannounced = true;
    }
    WAIT(t, fixture->settle_ns);
    segment_probe(t, flows, FLOWS);
    int targets = TO_NEITHER;
    for (size_t i = FLOWS; i-- > 0;) {
        int target =
            (flow_seen(&flows[i]->points, pe_at(fixture, TO_FIRST), "core") ? TO_FIRST : 0) |
            (flow_seen(&flows[i]->points, pe_at(fixture, TO_SECOND), "core") ? TO_SECOND : 0);
        targets |= target == TO_BOTH ? FLOODED : target;
        if (target & unwanted)
            t->probe = (struct probe_frames){
                .sent = flows[i]->last_frame,
                .forwarded = flow_last_frame(&flows[i]->points, pe_at(fixture, unwanted), "core")};
        flow_ledger_remove(flows[i]);
    }
    return targets;
}

/* Makes each PE the primary in turn. Both have the MAC, so that only the bits can decide. */
static bool follows(struct tester *t, bool per_evi_disagrees, struct bgp_l2_attributes noise,
                    struct text *miss)
{
    for (int chosen = TO_FIRST; chosen <= TO_SECOND && !OVER(t); chosen++) {
        advertise(t->fixture, chosen, per_evi_disagrees ? TO_BOTH - chosen : chosen, noise);
        advertise_mac(t->fixture, TO_FIRST);
        advertise_mac(t->fixture, TO_SECOND);
        int target = where_it_goes(t, TO_BOTH - chosen);
        if (target == TO_NEITHER && !noise.flags)
            INCONCLUSIVE(t, "the device sent the CE's unicast to neither PE");
        if (target == FLOODED && !noise.flags && !per_evi_disagrees)
            INCONCLUSIVE(t,
                         "the device floods the CE's unicast, so it does not use our MAC routes, "
                         "whatever it makes of P; see why it has not installed them");
        *miss = text_format("expected %s, got %s", target_text(t->fixture, chosen).s,
                            target_text(t->fixture, target).s);
        if (target != chosen)
            return false;
    }
    return true;
}

static void expect_follows(struct tester *t, bool per_evi_disagrees, struct bgp_l2_attributes noise,
                           const char *situation)
{
    struct text miss = {""};
    if (!follows(t, per_evi_disagrees, noise, &miss)) {
        segment_cite_told(t, TOLD_PER_ES);
        segment_cite_told(t, TOLD_PER_EVI);
        segment_cite_probe(t, t->probe);
        FAIL(t, "the PE that gets unicast %s: %s", situation, miss.s);
    }
    PASS(t, "unicast followed P from one PE to the other %s", situation);
}

static void remote_primary(struct tester *t)
{
    expect_follows(t, false, no_noise, "when the per-ES and per-EVI routes agree");
}

static void remote_override(struct tester *t)
{
    struct text miss;
    if (!follows(t, false, no_noise, &miss))
        SKIP(t, "the device does not follow P even when both routes agree");
    expect_follows(t, true, no_noise, "when the per-EVI routes say the opposite");
}

static void remote_other_bits(struct tester *t)
{
    struct text miss;
    if (!follows(t, true, no_noise, &miss))
        SKIP(t, "the device does not act on L2-Attr in per-ES routes");
    expect_follows(t, true, (struct bgp_l2_attributes){0xfffc, 1234, 0xffff},
                   "when the rest of L2-Attr is not zero");
}

static void mass_withdraw(struct tester *t)
{
    struct fixture *fixture = t->fixture;
    advertise(fixture, TO_FIRST, TO_FIRST, no_noise);
    advertise_mac(fixture, TO_FIRST);
    int target = where_it_goes(t, TO_NEITHER);
    if (target == TO_NEITHER || target & FLOODED)
        INCONCLUSIVE(t, "the control failed: before the withdrawal, the unicast reached %s",
                     target_text(fixture, target).s);
    /* A device that aliases may have picked either. */
    int used = target == TO_SECOND ? TO_SECOND : TO_FIRST;
    rivals_withdraw_ad_routes(fixture, pe_at(fixture, used), true);
    target = where_it_goes(t, used);
    segment_cite_told(t, TOLD_PER_ES);
    segment_cite_probe(t, t->probe);
    if (target & used)
        FAIL(t, "the device still sends to %s, which has withdrawn its per-ES route",
             target_text(fixture, used).s);
    if (target == TO_NEITHER)
        INCONCLUSIVE(t,
                     "the device now sends to neither PE, as it may if it drops unknown unicast");
    PASS(t, "with only the per-ES route withdrawn, the unicast %s",
         target & FLOODED ? "is flooded" : "moved to the other PE");
}

const struct test port_active_remote_pe_tests[] = {
    {&rule_pa_remote_primary, NEEDS_TRAFFIC, .run = remote_primary},
    {&rule_pa_remote_override, NEEDS_TRAFFIC, .run = remote_override},
    {&rule_pa_remote_other_bits, NEEDS_TRAFFIC, .run = remote_other_bits},
    {&rule_pa_mass_withdraw, NEEDS_TRAFFIC, .run = mass_withdraw},
    {0},
};
