/* The SIDs in the device's own routes. */
#include "suites/reroute/steps.h"

static const struct service_sid *find_sid(const struct tester *t, bool reroutes)
{
    return reroute_find_sid(t->fixture, &t->service->offer, reroutes);
}

static struct text behavior_of(const struct tester *t, const struct service_sid *sid)
{
    return srv6_behavior_text(sid->behavior, t->codepoints);
}

static void advertises_both(struct tester *t)
{
    const struct srv6_service *service = &t->service->offer.service;
    const struct service_sid *base = find_sid(t, false), *reroute = find_sid(t, true);
    reroute_cite_device_route(t);
    reroute_excuse_code_points(t);
    if (!reroute || !base)
        FAIL(t, "the route has no %s SID, only %s", base ? "Reroute" : "base",
             behavior_of(t, &service->sids[0]).s);
    else if (base->behavior != SRV6_OPAQUE &&
             srv6_base_of(reroute->behavior, t->codepoints) != srv6_plain_behavior(base->behavior))
        FAIL(t, "the route pairs %s with %s", behavior_of(t, base).s, behavior_of(t, reroute).s);
    else
        PASS(t, "%s and %s", behavior_of(t, base).s, behavior_of(t, reroute).s);
}

static void base_comes_first(struct tester *t)
{
    const struct service_sid *reroute = find_sid(t, true);
    reroute_cite_device_route(t);
    if (!reroute || !find_sid(t, false))
        SKIP(t, "the route does not have both SIDs");
    else if (t->service->second_frame)
        SKIP(t, "each SID has a route of its own");
    else if (reroute == t->service->offer.service.sids)
        FAIL(t, "%s comes first, so a legacy ingress PE would send to it and get no protection",
             behavior_of(t, reroute).s);
    PASS(t, "the base SID comes first");
}

static void behavior_fits_family(struct tester *t)
{
    const struct service_sid *base = find_sid(t, false);
    uint8_t family = t->service->config->prefix.address.family;
    reroute_cite_device_route(t);
    if (!base || base->behavior == SRV6_OPAQUE)
        SKIP(t, "the route names no base behavior");
    else if (!behavior_takes(srv6_plain_behavior(base->behavior), family))
        FAIL(t, "a VPNv%u route has %s", family, behavior_of(t, base).s);
    else
        PASS(t, "%s on a VPNv%u route", behavior_of(t, base).s, family);
}

static void structure_is_valid(struct tester *t)
{
    const struct srv6_service *service = &t->service->offer.service;
    size_t described = 0;
    reroute_cite_device_route(t);
    for (const struct service_sid *sid = service->sids; sid < service->sids + service->count;
         sid++) {
        const char *flaw = service_sid_sender_flaw(sid, VPN_LABEL_BITS);
        if (!flaw && sid->structure.argument &&
            (behavior_takes(sid->behavior, IPV4) || behavior_takes(sid->behavior, IPV6)))
            flaw = "it has an argument length, and this behavior takes no argument";
        if (flaw)
            FAIL(t, "%s (%s): %s", ip_text(&sid->sid).s, behavior_of(t, sid).s, flaw);
        described += sid->has_structure;
    }
    if (!described)
        SKIP(t, "no SID has a SID Structure sub-sub-TLV");
    PASS(t, "%zu SID%s valid", described, described == 1 ? " is" : "s are");
}

static void argument_form(struct tester *t)
{
    const struct service_sid *base = find_sid(t, false), *reroute = find_sid(t, true);
    if (!base || !reroute || !base->has_structure) {
        SKIP(t, "the route does not have both SIDs and their structure");
        return;
    }
    uint32_t label = t->service->offer.label_field;
    struct ip_prefix function = {service_sid_address(base, label),
                                 (uint8_t)min_size(sid_argument_offset(&base->structure), 128)};
    struct ip_addr address = service_sid_address(reroute, label);
    uint64_t argument = sid_argument(&address, &reroute->structure);
    if (!prefix_contains(&function, &address) ||
        reroute->structure.function > base->structure.function)
        SKIP(t, "the Reroute SID has a function of its own");
    reroute_cite_device_route(t);
    if (!argument)
        FAIL(t, "%s has the base SID's function, with argument length %u and Arg.FR2 zero",
             ip_text(&address).s, reroute->structure.argument);
    PASS(t, "Arg.FR2 is %#llx in %u bits", (unsigned long long)argument,
         reroute->structure.argument);
}

const struct test reroute_advertisement_tests[] = {
    {&rule_reroute_advertises_both, ADVERTISED | OFFERS_REROUTE, .run = advertises_both},
    {&rule_reroute_base_sid_first, ADVERTISED | OFFERS_REROUTE, .run = base_comes_first},
    {&rule_reroute_behavior_fits_family, ADVERTISED, .run = behavior_fits_family},
    {&rule_reroute_sid_structure, ADVERTISED, .run = structure_is_valid},
    {&rule_reroute_argument_form, ADVERTISED | OFFERS_REROUTE, .run = argument_form},
    {0},
};
