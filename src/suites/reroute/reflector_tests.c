/* The device as a route reflector, or as an eBGP spine, between two emulated PEs. */
#include "node/bgp/diagnosis.h"
#include "suites/reroute/steps.h"

/* Numbers for route distinguishers, above those of a profile's VRFs. */
enum { FIRST_FRESH_RD = 0xf000, FRESH_RDS = 0x1000 };

struct reflection {
    struct emulated_site from;
    struct bgp_route route;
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

static struct bgp_route route_for(struct emulated_site from, bool for_evpn)
{
    return for_evpn ? (struct bgp_route){.family = BGP_EVPN,
                                         .type = EVPN_MAC_IP,
                                         .mac = {{0x00, 0x00, 0x5e, 0x00, 0x53, 0xfe}}}
                    : l3vpn_route_of(from.pe, from.site->config);
}

/* The receiver is NULL if there are no two sessions for the site's route. */
static struct reflection way_from(const struct lab_side *ours, struct emulated_site from,
                                  bool for_evpn)
{
    struct reflection way = {.from = from};
    if (!from.pe->bgp)
        return way;
    way.route = route_for(from, for_evpn);
    way.sender = reflecting_session(from.pe->node, way.route.family);
    for (size_t n = 0; way.sender && !way.receiver && n < ours->profile->node_count; n++)
        if (&ours->nodes[n] != from.pe->node)
            way.receiver = reflecting_session(&ours->nodes[n], way.route.family);
    return way;
}

static bool is_withheld(const struct reflection *way)
{
    return *bgp_diagnose_withheld(way->sender, BGP_FAMILY_BIT(way->route.family)).s;
}

static void require_client(struct tester *t, const struct bgp_neighbor *session,
                           enum bgp_family family)
{
    if (bgp_neighbor_is_up(session) && !(session->status->families & BGP_FAMILY_BIT(family)))
        SKIP(t, "the device does not offer the family %s", bgp_family_names[family]);
    reroute_require_session(t, session, family);
}

/* Finds a site and two sessions, and waits for those. False if the attempt is over. */
static bool begin(struct tester *t, bool for_evpn, struct reflection *way)
{
    *way = (struct reflection){0};
    for (size_t i = 0; i < t->fixture->site_count && (!way->receiver || is_withheld(way)); i++) {
        struct reflection next = way_from(t->fixture->ours, t->fixture->sites[i], for_evpn);
        if (next.receiver)
            *way = next;
    }
    if (!way->receiver) {
        SKIP(t,
             "needs two nodes whose BGP has 'reflects: true'%s, one of them with a site "
             "under 'l3vpn'",
             for_evpn ? " and the family evpn" : "");
        return false;
    }
    require_client(t, way->sender, way->route.family);
    require_client(t, way->receiver, way->route.family);
    return !OVER(t);
}

/* A route of ours, and what the device made of it. */
struct reflected {
    struct sid_offer sent;
    struct sid_offer got;
    struct ip_addr next_hop; /* unset if it did not come out */
    uint64_t sent_frame;
    uint64_t got_frame;
    uint64_t flaps; /* of the sender's session, before it */
};

/* Each route has a distinguisher of its own, so it is recognized whatever else the device changes.
 */
static struct reflected reflect(struct tester *t, const struct reflection *way,
                                struct sid_offer offer)
{
    struct l3vpn_pe *pe = way->from.pe;
    struct reflected result = {.sent = offer, .flaps = way->sender->counters.flaps};
    struct bgp_route route = way->route;
    const struct bgp_entry *entry = NULL;
    if (OVER(t))
        return result;
    route.rd = rd_of_address(&pe->bgp->config->router_id,
                             (uint16_t)(FIRST_FRESH_RD + t->fixture->sids_made % FRESH_RDS));
    l3vpn_advertise_as(pe, way->from.site->config, route, &offer);
    WAIT_UNTIL(t, t->settings->startup_ns,
               ((entry = bgp_rib_find(&way->receiver->in, &route)) && entry->path) ||
                   way->sender->counters.flaps != result.flaps);
    result.sent_frame = reroute_route_frame(t->fixture, &route);
    if (entry && entry->path) {
        struct bgp_attributes attributes;
        bgp_path_read(entry->path, &attributes);
        sid_offer_read(&entry->route, &attributes, &result.got);
        result.next_hop = entry->path->next_hop;
        result.got_frame = entry->frame;
    }
    bgp_withdraw(pe->bgp, &route);
    return result;
}

static struct sid_offer fresh_offer(struct tester *t, const struct reflection *way,
                                    enum reroute_form form, bool transposed)
{
    return reroute_test_route(t, way->from, form, transposed).offer;
}

static void cite(struct tester *t, const struct reflected *route)
{
    CITE_AS(t, route->sent_frame, "the route as we sent it");
    CITE_AS(t, route->got_frame, "the route as the device passed it on");
}

static bool has_new_next_hop(const struct reflection *way, const struct reflected *route)
{
    return !ip_equal(&route->next_hop, l3vpn_next_hop(way->from.pe));
}

/* An eBGP spine is its own next hop by default, and then has SIDs and labels of its own (RFC 4271
 * section 5.1.3, RFC 9252 section 2). */
static void require_same_next_hop(struct tester *t, const struct reflection *way,
                                  const struct reflected *route)
{
    if (has_new_next_hop(way, route))
        SKIP(t, "the device changes the next hop to %s, and so may change the SIDs and labels",
             ip_text(&route->next_hop).s);
}

static struct reflected require_reflection(struct tester *t, const struct reflection *way,
                                           bool transposed)
{
    struct reflected route = reflect(t, way, fresh_offer(t, way, REROUTE_NOT_OFFERED, transposed));
    if (!route.next_hop.family)
        INCONCLUSIVE(t, "the control failed: a route with the one %sSID %s was not passed on",
                     transposed ? "transposed " : "", ip_text(&route.sent.service.sids[0].sid).s);
    return route;
}

static struct reflected reflect_two(struct tester *t, const struct reflection *way,
                                    const struct reflected *control)
{
    struct reflected route = reflect(t, way, fresh_offer(t, way, REROUTE_BY_FUNCTION, false));
    cite(t, &route);
    reroute_fail_if_reset(t, way->sender, route.flaps, "a route with a base SID and a Reroute SID");
    if (route.next_hop.family)
        return route;
    CITE_AS(t, control->got_frame, "the control: a route with one SID, which the device passed on");
    if (!bgp_neighbor_is_up(way->receiver))
        INCONCLUSIVE(t, "the BGP session %s fell meanwhile", bgp_neighbor_text(way->receiver).s);
    FAIL(t, "a route with one SID is reflected, and one with two is not");
    return route;
}

static void passes_two_sids(struct tester *t)
{
    struct reflection way;
    if (!begin(t, false, &way))
        return;
    struct reflected control = require_reflection(t, &way, false);
    struct reflected route = reflect_two(t, &way, &control);
    PASS(t, "the route came out with %zu SID%s%s%s", route.got.service.count,
         plural(route.got.service.count),
         has_new_next_hop(&way, &route) ? ", and with the new next hop " : "",
         has_new_next_hop(&way, &route) ? ip_text(&route.next_hop).s : "");
}

static void expect_same(struct tester *t, const struct reflection *way,
                        const struct reflected *route)
{
    const struct srv6_service *sent = &route->sent.service, *got = &route->got.service;
    uint32_t sent_label = bgp_label_value(route->sent.label_field, false),
             got_label = bgp_label_value(route->got.label_field, false);
    require_same_next_hop(t, way, route);
    cite(t, route);
    if (!got->count)
        FAIL(t, "the route came out without its SRv6 L%d Service TLV",
             way->route.family == BGP_EVPN ? 2 : 3);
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
    if (got_label != sent_label)
        FAIL(t, "the route's label%s: expected %u, got %u",
             sent->sids[0].structure.transposition_length ? ", which holds the SID's function" : "",
             sent_label, got_label);
}

static void passes_reroute_sid(struct tester *t)
{
    struct reflection way;
    if (!begin(t, false, &way))
        return;
    struct reflected control = require_reflection(t, &way, false);
    require_same_next_hop(t, &way, &control);
    struct reflected route = reflect_two(t, &way, &control);
    expect_same(t, &way, &route);
    PASS(t, "both SIDs came out unchanged");
}

static void keeps_behavior(struct tester *t)
{
    struct reflection way;
    if (!begin(t, false, &way))
        return;
    for (int transposed = 0; transposed <= 1; transposed++) {
        struct reflected route = require_reflection(t, &way, transposed);
        expect_same(t, &way, &route);
    }
    PASS(t, "a whole SID and a transposed one came out unchanged, with their labels");
}

static void passes_l2_service(struct tester *t)
{
    struct reflection way;
    if (!begin(t, true, &way))
        return;
    struct sid_offer offer = fresh_offer(t, &way, REROUTE_NOT_OFFERED, false);
    offer.service.sids[0].behavior = SRV6_END_DT2U;
    struct reflected route = reflect(t, &way, offer);
    cite(t, &route);
    reroute_fail_if_reset(t, way.sender, route.flaps, "an EVPN route with an SRv6 L2 Service TLV");
    if (!route.next_hop.family)
        INCONCLUSIVE(t, "the EVPN route was not reflected at all");
    expect_same(t, &way, &route);
    PASS(t, "the SID came out unchanged");
}

const struct test reroute_reflector_tests[] = {
    {&rule_reroute_reflects_two_sids, AS_REFLECTOR, .run = passes_two_sids},
    {&rule_reroute_reflects_reroute_sid, AS_REFLECTOR, .run = passes_reroute_sid},
    {&rule_reroute_reflects_behavior, AS_REFLECTOR, .run = keeps_behavior},
    {&rule_reroute_reflects_l2_service, AS_REFLECTOR, .run = passes_l2_service},
    {0},
};
