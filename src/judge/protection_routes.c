/* The rules that one UPDATE decides about egress protection and Reroute SIDs. */
#include "judge/bgp_judge.h"
#include "wire/bgp_ope.h"
#include "wire/mpls.h"
#include "wire/route_sids.h"

static bool in_locator(const struct service_sid *sid, const struct ip_addr *address)
{
    struct ip_prefix locator = {sid->sid, (uint8_t)(sid->structure.block + sid->structure.node)};
    return sid->structure.node && ip_is_host(&sid->sid) && prefix_contains(&locator, address);
}

/* Over MPLS the TLV has another use, in which it may equal the next hop. */
static void judge_ope(struct findings *findings, const struct bgp_update *update,
                      const struct bgp_route *route, const struct codepoints *codepoints)
{
    struct ip_addr ope;
    struct srv6_service service;
    if (!ope_read(update->attributes.tunnel_encapsulation, codepoints, &ope))
        return;
    route_sids(update, route, SRV6_L2_SERVICE, &service);
    if (service.count)
        JUDGE(
            findings, &rule_seen_ope_apart, !in_locator(service.sids, &ope),
            "the OPE TLV's %s lies in the locator of SID %s, so the protector takes it for its own",
            ip_text(&ope).s, ip_text(&service.sids->sid).s);
    else if (update->labels_are_vnis)
        JUDGE(findings, &rule_seen_ope_apart, !ip_equal(&ope, &update->next_hop),
              "the OPE TLV's %s is also the next hop, so the protector takes it for its own",
              ip_text(&ope).s);
}

/* The community's sub-type is not assigned, so it may be somebody else's. */
static void judge_context_label(struct findings *findings, struct bgp_communities communities,
                                const struct codepoints *codepoints)
{
    struct bgp_context_label context;
    for (size_t i = 0; i < communities.count; i++)
        if (community_read_context_label(&communities.items[i], codepoints, &context) &&
            !context.id_type)
            JUDGE_IF_CERTAIN(findings, &rule_seen_context_label, false,
                             context.label >= FIRST_ORDINARY_LABEL,
                             "context label %u is reserved; if this is another community, set "
                             "code-points.cls-id-subtype",
                             context.label);
}

static void judge_pair(struct findings *findings, const struct bgp_route *route,
                       const struct service_sid *base, const struct service_sid *reroute,
                       const struct codepoints *codepoints)
{
    struct text name = srv6_behavior_text(reroute->behavior, codepoints);
    if (srv6_base_of(reroute->behavior, codepoints) != srv6_plain_behavior(base->behavior)) {
        findings_report(
            findings, &rule_seen_sid_pair, false,
            "%s: %s stands beside %s; the device may number the Reroute behaviors otherwise",
            bgp_route_text(route).s, name.s, srv6_behavior_text(base->behavior, codepoints).s);
        return;
    }
    JUDGE(findings, &rule_seen_sid_order, base < reroute, "%s: %s comes before its base SID",
          bgp_route_text(route).s, name.s);
    JUDGE(findings, &rule_seen_sid_pair, !ip_equal(&base->sid, &reroute->sid),
          "%s: %s is both the base SID and the %s SID", bgp_route_text(route).s,
          ip_text(&base->sid).s, name.s);
}

static void judge_pairs(struct findings *findings, const struct bgp_update *update,
                        const struct bgp_route *route, const struct codepoints *codepoints)
{
    struct srv6_service service;
    route_sids(update, route, SRV6_L3_SERVICE, &service);
    const struct service_sid *end = service.sids + service.count;
    for (const struct service_sid *reroute = service.sids; reroute < end; reroute++) {
        uint16_t wanted = srv6_base_of(reroute->behavior, codepoints);
        const struct service_sid *base = NULL;
        for (const struct service_sid *sid = service.sids; wanted && sid < end; sid++) {
            uint16_t plain = srv6_plain_behavior(sid->behavior);
            if (base ? srv6_plain_behavior(base->behavior) != wanted && plain == wanted
                     : srv6_reroute_of(plain, codepoints))
                base = sid;
        }
        if (base)
            judge_pair(findings, route, base, reroute, codepoints);
    }
}

static void judge_structures(struct findings *findings, const struct bgp_update *update,
                             const struct bgp_route *route, const struct codepoints *codepoints)
{
    struct srv6_service service;
    prefix_sid_read(update->attributes.prefix_sid, SRV6_L3_SERVICE, &service);
    for (const struct service_sid *sid = service.sids; sid < service.sids + service.count; sid++) {
        const char *flaw = service_sid_sender_flaw(sid, route->family == BGP_EVPN ? EVPN_LABEL_BITS
                                                                                  : VPN_LABEL_BITS);
        if (srv6_base_of(sid->behavior, codepoints))
            JUDGE(findings, &rule_seen_sid_structure, !flaw, "%s: SID %s is invalid: %s",
                  bgp_route_text(route).s, ip_text(&sid->sid).s, flaw);
    }
}

/* The routes of an UPDATE share its attributes, so the first one speaks for all. */
void bgp_judge_protection_routes(struct findings *findings, const struct bgp_update *update,
                                 const struct codepoints *codepoints)
{
    if (update->outcome >= BGP_WITHDRAW)
        return;
    for (struct bgp_route_walk walk = {0}; bgp_update_next_route(update, &walk);) {
        if (walk.withdrawn || !bgp_route_is_known(&walk.route))
            continue;
        if (walk.route.family == BGP_EVPN) {
            judge_ope(findings, update, &walk.route, codepoints);
            judge_context_label(findings, update->attributes.communities, codepoints);
        }
        judge_structures(findings, update, &walk.route, codepoints);
        judge_pairs(findings, update, &walk.route, codepoints);
        return;
    }
}
