/* The device as a route reflector between two emulated PEs. */
#include "suites/reroute/steps.h"

enum { TEST_EVI = 4094, LARGEST_SERVICE_TLV = 128 };

struct reflection {
    struct emulated_site from;
    struct bgp_neighbor *sender;
    struct bgp_neighbor *receiver;
};

static struct bgp_neighbor *reflecting_session(const struct node *node, enum bgp_family family)
{
    for (size_t i = 0; node->bgp && i < node->bgp->neighbor_count; i++) {
        const struct bgp_neighbor_config *config = node->bgp->neighbors[i].config;
        if (!config->is_emulated && config->reflects && config->families & BGP_FAMILY_BIT(family))
            return &node->bgp->neighbors[i];
    }
    return NULL;
}

static void find_sessions(const struct lab_side *ours, bool for_evpn, struct reflection *way)
{
    const struct l3vpn_pe *pe = way->from.pe;
    if (!pe->bgp)
        return;
    enum bgp_family family =
        for_evpn ? BGP_EVPN : l3vpn_route_of(pe, way->from.site->config).family;
    way->sender = reflecting_session(pe->node, family);
    for (size_t n = 0; way->sender && !way->receiver && n < ours->profile->node_count; n++)
        if (&ours->nodes[n] != pe->node)
            way->receiver = reflecting_session(&ours->nodes[n], family);
}

/* Finds a site and two sessions, and waits for those. False if the attempt is over. */
static bool begin(struct tester *t, bool for_evpn, struct reflection *way)
{
    *way = (struct reflection){0};
    for (size_t i = 0; !way->receiver && i < t->fixture->site_count; i++) {
        way->from = t->fixture->sites[i];
        find_sessions(t->fixture->ours, for_evpn, way);
    }
    if (!way->receiver) {
        SKIP(t,
             "needs two nodes whose BGP has 'reflects: true'%s, one of them with a site "
             "under 'l3vpn'",
             for_evpn ? " and the family evpn" : "");
        return false;
    }
    bool were_up = way->sender->has_been_established && way->receiver->has_been_established;
    WAIT_UNTIL(t, were_up ? t->settings->startup_ns : 0,
               bgp_neighbor_is_up(way->sender) && bgp_neighbor_is_up(way->receiver));
    const struct bgp_neighbor *down = bgp_neighbor_is_up(way->sender) ? way->receiver : way->sender;
    if (!bgp_neighbor_is_up(down))
        INCONCLUSIVE(t, "the BGP session %s is not Established", bgp_neighbor_text(down).s);
    return !OVER(t);
}

/* Waits for the route to come out with one of these SIDs, or anyhow if they are NULL. */
static const struct bgp_entry *await_route(struct tester *t, const struct reflection *way,
                                           const struct bgp_route *route,
                                           const struct sid_pair *sids, struct sid_offer *offer)
{
    uint64_t flaps = way->sender->counters.flaps;
    int64_t deadline_ns = NOW(t) + t->settings->startup_ns;
    do {
        const struct bgp_entry *entry = bgp_rib_find(&way->receiver->in, route);
        struct bgp_attributes attributes;
        if (!entry || !entry->path)
            continue;
        bgp_path_read(entry->path, &attributes);
        sid_offer_read(&entry->route, &attributes, offer);
        for (size_t i = 0; sids && i < offer->service.count; i++)
            if (ip_equal(&offer->service.sids[i].sid, &sids->sid) ||
                ip_equal(&offer->service.sids[i].sid, &sids->reroute_sid))
                return entry;
        if (!sids)
            return entry;
    } while (way->sender->counters.flaps == flaps && STEP(t, deadline_ns));
    return NULL;
}

/* Advertises fresh SIDs, and returns the reflected route that has one of them, or NULL. */
static const struct bgp_entry *reflect(struct tester *t, const struct reflection *way,
                                       enum reroute_form form, struct sid_offer *sent,
                                       struct sid_offer *got)
{
    struct test_route fresh = reroute_test_route(t, way->from, form, false);
    struct bgp_route route = l3vpn_route_of(way->from.pe, way->from.site->config);
    *sent = fresh.offer;
    reroute_offer_alone(t, &fresh);
    return await_route(t, way, &route, &fresh.sids, got);
}

/* RFC 9252 section 2 */
static void require_same_next_hop(struct tester *t, const struct bgp_entry *entry,
                                  const struct ip_addr *sent)
{
    if (!ip_equal(&entry->path->next_hop, sent))
        SKIP(t, "the device changes the next hop, and so may change the SIDs");
}

static const struct bgp_entry *require_reflection(struct tester *t, const struct reflection *way,
                                                  bool compares_sids, struct sid_offer *sent,
                                                  struct sid_offer *got)
{
    const struct l3vpn_pe *pe = way->from.pe;
    const struct ip_addr *next_hop = &pe->bgp->config->next_hop;
    const struct bgp_entry *entry = reflect(t, way, REROUTE_NOT_OFFERED, sent, got);
    if (entry && compares_sids)
        require_same_next_hop(t, entry, next_hop->family == IPV6 ? next_hop : &pe->config->source);
    if (!entry)
        INCONCLUSIVE(
            t, "the control failed: a route with the one SID %s was not reflected with that SID",
            ip_text(&sent->service.sids[0].sid).s);
    return entry;
}

static const struct bgp_entry *reflect_two(struct tester *t, bool compares_sids,
                                           struct sid_offer *sent, struct sid_offer *got)
{
    struct reflection way;
    if (!begin(t, false, &way))
        return NULL;
    const struct bgp_entry *control = require_reflection(t, &way, compares_sids, sent, got);
    uint64_t flaps = way.sender->counters.flaps, control_frame = control ? control->frame : 0;
    const struct bgp_entry *entry = reflect(t, &way, REROUTE_BY_FUNCTION, sent, got);
    reroute_fail_if_reset(t, way.sender, flaps, "a route with a base SID and a Reroute SID");
    CITE(t, entry ? entry->frame : control_frame);
    if (!entry && !bgp_neighbor_is_up(way.receiver))
        INCONCLUSIVE(t, "the BGP session %s fell meanwhile", bgp_neighbor_text(way.receiver).s);
    if (!entry)
        FAIL(t, "a route with one SID is reflected, and one with two is not");
    return OVER(t) ? NULL : entry;
}

static void passes_two_sids(struct tester *t)
{
    struct sid_offer sent, got;
    if (reflect_two(t, false, &sent, &got))
        PASS(t, "the route came out with %zu SID%s", got.service.count, plural(got.service.count));
}

static void expect_same(struct tester *t, const struct srv6_service *sent,
                        const struct srv6_service *got)
{
    if (got->count != sent->count)
        FAIL(t, "SIDs in the reflected route: expected %zu, got %zu", sent->count, got->count);
    for (size_t i = 0; i < min_size(sent->count, got->count); i++) {
        const struct service_sid *a = &sent->sids[i], *b = &got->sids[i];
        if (a->behavior != b->behavior)
            FAIL(t, "the behavior of SID %zu: expected %s, got %s (%#x)", i + 1,
                 srv6_behavior_text(a->behavior, t->codepoints).s,
                 srv6_behavior_text(b->behavior, t->codepoints).s, b->behavior);
        else if (!ip_equal(&a->sid, &b->sid) || a->flags != b->flags ||
                 memcmp(&a->structure, &b->structure, sizeof a->structure) != 0)
            FAIL(t, "SID %zu, %s, came out as %s or with other flags or structure", i + 1,
                 ip_text(&a->sid).s, ip_text(&b->sid).s);
    }
    PASS(t, "%zu SID%s came out unchanged", sent->count, plural(sent->count));
}

static void passes_reroute_sid(struct tester *t)
{
    struct sid_offer sent, got;
    if (reflect_two(t, true, &sent, &got))
        expect_same(t, &sent.service, &got.service);
}

static void keeps_behavior(struct tester *t)
{
    struct reflection way;
    struct sid_offer sent, got;
    const struct bgp_entry *entry =
        begin(t, false, &way) ? require_reflection(t, &way, true, &sent, &got) : NULL;
    if (!entry)
        return;
    CITE(t, entry->frame);
    expect_same(t, &sent.service, &got.service);
}

static void passes_l2_service(struct tester *t)
{
    struct reflection way;
    if (!begin(t, true, &way))
        return;
    const struct l3vpn_pe *pe = way.from.pe;
    struct sid_offer sent = reroute_test_route(t, way.from, REROUTE_NOT_OFFERED, false).offer;
    struct sid_offer unwanted;
    struct srv6_service got = {0};
    uint8_t bytes[LARGEST_SERVICE_TLV];
    struct writer writer = {.data = bytes, .capacity = sizeof bytes};
    sent.service.sids[0].behavior = SRV6_END_DT2U;
    prefix_sid_write(&writer, SRV6_L2_SERVICE, &sent.service);
    /* Each attempt has a MAC of its own, from the range for documentation. */
    struct bgp_route route = {
        .family = BGP_EVPN,
        .type = EVPN_MAC_IP,
        .rd = rd_of_address(&pe->bgp->config->router_id, TEST_EVI),
        .mac = {{0x00, 0x00, 0x5e, 0x00, 0x53, (uint8_t)t->fixture->sids_made}},
        .label_field = sent.label_field};
    struct bgp_attributes attributes = {
        .communities = {&way.from.site->route->vrf->config->target, 1},
        .prefix_sid = bgp_written(&writer)};
    uint64_t flaps = way.sender->counters.flaps;
    bgp_advertise(pe->bgp, &route, &pe->config->source, &attributes);
    const struct bgp_entry *entry = await_route(t, &way, &route, NULL, &unwanted);
    reroute_fail_if_reset(t, way.sender, flaps, "an EVPN route with an SRv6 L2 Service TLV");
    if (!entry) {
        INCONCLUSIVE(t, "the EVPN route was not reflected at all");
    } else {
        require_same_next_hop(t, entry, &pe->config->source);
        CITE(t, entry->frame);
        bgp_path_read(entry->path, &attributes);
        if (!prefix_sid_read(attributes.prefix_sid, SRV6_L2_SERVICE, &got))
            FAIL(t, "the route came out without its SRv6 L2 Service TLV");
        expect_same(t, &sent.service, &got);
    }
    bgp_withdraw(pe->bgp, &route);
}

const struct test reroute_reflector_tests[] = {
    {&rule_reroute_reflects_two_sids, AS_REFLECTOR, .run = passes_two_sids},
    {&rule_reroute_reflects_reroute_sid, AS_REFLECTOR, .run = passes_reroute_sid},
    {&rule_reroute_reflects_behavior, AS_REFLECTOR, .run = keeps_behavior},
    {&rule_reroute_reflects_l2_service, AS_REFLECTOR, .run = passes_l2_service},
    {0},
};
