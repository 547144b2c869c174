/* The SIDs in the device's own routes. */
#include "suites/reroute/suite.h"

/* The first SID with a Reroute behavior, or the first without; NULL if there is none. */
static const struct service_sid *find_sid(struct sid_trial *t, bool reroutes)
{
    const struct srv6_service *service = &t->service->offer.service;
    for (size_t i = 0; i < service->count; i++)
        if ((srv6_base_of(service->sids[i].behavior, t->codepoints) != 0) == reroutes)
            return &service->sids[i];
    return NULL;
}

static struct text behavior_of(const struct sid_trial *t, const struct service_sid *sid)
{
    return srv6_behavior_text(sid->behavior, t->codepoints);
}

static void advertises_both(struct sid_trial *t)
{
    const struct srv6_service *service = &t->service->offer.service;
    const struct service_sid *base = find_sid(t, false), *reroute = find_sid(t, true);
    trial_cite(t->trial, t->service->offer_frame);
    if (!reroute && service->count > 1)
        trial_inconclusive(t->trial,
                           "the second SID has %s; if that is the device's Reroute behavior, set "
                           "it under 'code-points'",
                           behavior_of(t, &service->sids[1]).s);
    else if (!reroute || !base)
        trial_fail(t->trial, "the route has no %s SID, only %s", base ? "Reroute" : "base",
                   behavior_of(t, &service->sids[0]).s);
    else if (base->behavior != SRV6_OPAQUE &&
             srv6_base_of(reroute->behavior, t->codepoints) != srv6_plain_behavior(base->behavior))
        trial_fail(t->trial, "the route pairs %s with %s", behavior_of(t, base).s,
                   behavior_of(t, reroute).s);
    else
        trial_pass(t->trial, "%s and %s", behavior_of(t, base).s, behavior_of(t, reroute).s);
}

static void base_comes_first(struct sid_trial *t)
{
    const struct service_sid *reroute = find_sid(t, true);
    trial_cite(t->trial, t->service->offer_frame);
    if (!reroute || !find_sid(t, false))
        trial_skip(t->trial, "the route does not have both SIDs");
    else if (reroute == t->service->offer.service.sids)
        trial_fail(t->trial,
                   "%s comes first, so a legacy ingress PE would send to it and get no protection",
                   behavior_of(t, reroute).s);
    trial_pass(t->trial, "the base SID comes first");
}

static void behavior_fits_family(struct sid_trial *t)
{
    const struct service_sid *base = find_sid(t, false);
    uint8_t family = t->service->config->prefix.address.family;
    trial_cite(t->trial, t->service->offer_frame);
    if (!base || base->behavior == SRV6_OPAQUE)
        trial_skip(t->trial, "the route names no base behavior");
    else if (!behavior_takes(srv6_plain_behavior(base->behavior), family))
        trial_fail(t->trial, "a VPNv%u route has %s", family, behavior_of(t, base).s);
    else
        trial_pass(t->trial, "%s on a VPNv%u route", behavior_of(t, base).s, family);
}

static void structure_is_valid(struct sid_trial *t)
{
    const struct srv6_service *service = &t->service->offer.service;
    size_t described = 0;
    trial_cite(t->trial, t->service->offer_frame);
    for (const struct service_sid *sid = service->sids; sid < service->sids + service->count;
         sid++) {
        const char *flaw = service_sid_sender_flaw(sid, VPN_LABEL_BITS);
        if (!flaw && sid->structure.argument &&
            (behavior_takes(sid->behavior, IPV4) || behavior_takes(sid->behavior, IPV6)))
            flaw = "it has an argument length, and this behavior takes no argument";
        if (flaw)
            trial_fail(t->trial, "%s (%s): %s", ip_text(&sid->sid).s, behavior_of(t, sid).s, flaw);
        described += sid->has_structure;
    }
    if (!described)
        trial_skip(t->trial, "no SID has a SID Structure sub-sub-TLV");
    trial_pass(t->trial, "%zu SID%s valid", described, described == 1 ? " is" : "s are");
}

static void argument_form(struct sid_trial *t)
{
    const struct service_sid *base = find_sid(t, false), *reroute = find_sid(t, true);
    if (!base || !reroute || !base->has_structure) {
        trial_skip(t->trial, "the route does not have both SIDs and their structure");
        return;
    }
    uint32_t label = t->service->offer.label_field;
    struct ip_prefix function = {service_sid_address(base, label),
                                 (uint8_t)min_size(sid_argument_offset(&base->structure), 128)};
    struct ip_addr address = service_sid_address(reroute, label);
    uint64_t argument = sid_argument(&address, &reroute->structure);
    if (!prefix_contains(&function, &address) ||
        reroute->structure.function > base->structure.function)
        trial_skip(t->trial, "the Reroute SID has a function of its own");
    trial_cite(t->trial, t->service->offer_frame);
    if (!argument)
        trial_fail(t->trial,
                   "%s has the base SID's function, with argument length %u and Arg.FR2 zero",
                   ip_text(&address).s, reroute->structure.argument);
    trial_pass(t->trial, "Arg.FR2 is %#llx in %u bits", (unsigned long long)argument,
               reroute->structure.argument);
}

static const struct sid_test tests[] = {
    {RULE_REROUTE_ADVERTISES_BOTH, ADVERTISED | OFFERS_REROUTE, advertises_both, 0},
    {RULE_REROUTE_BASE_SID_FIRST, ADVERTISED | OFFERS_REROUTE, base_comes_first, 0},
    {RULE_REROUTE_BEHAVIOR_FITS_FAMILY, ADVERTISED, behavior_fits_family, 0},
    {RULE_REROUTE_SID_STRUCTURE, ADVERTISED, structure_is_valid, 0},
    {RULE_REROUTE_ARGUMENT_FORM, ADVERTISED | OFFERS_REROUTE, argument_form, 0},
};

const struct sid_tests reroute_advertisement_tests = {tests, COUNT_OF(tests)};
