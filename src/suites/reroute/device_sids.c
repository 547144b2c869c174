/* Finds the device's own SIDs among the routes that it advertises. */
#include "suites/reroute/fixture.h"

const struct service_sid *reroute_find_sid(const struct fixture *fixture,
                                           const struct sid_offer *offer, bool reroutes)
{
    const struct codepoints *codepoints = &fixture->ours->profile->codepoints;
    for (size_t i = 0; i < offer->service.count; i++)
        if ((srv6_base_of(offer->service.sids[i].behavior, codepoints) != 0) == reroutes)
            return &offer->service.sids[i];
    return NULL;
}

/* With a next hop of its own, the device gives a route of ours a SID of its own too (RFC 9252
 * section 2), so the SID does not tell. */
static bool is_ours_passed_on(const struct fixture *fixture,
                              const struct bgp_attributes *attributes)
{
    for (size_t n = 0; n < fixture->ours->profile->node_count; n++) {
        const struct bgp_config *ours = fixture->ours->profile->nodes[n].bgp;
        if (ours && (ip_equal(&attributes->originator_id, &ours->router_id) ||
                     (as_path_contains(&attributes->as_path, ours->as) &&
                      as_path_first(&attributes->as_path) != ours->as)))
            return true;
    }
    return false;
}

static bool read_own_offer(const struct fixture *fixture, const struct site_config *site,
                           const struct bgp_entry *entry, struct sid_offer *offer)
{
    struct bgp_attributes attributes;
    if (entry->route.family == BGP_EVPN || !ip_equal(&entry->route.ip, &site->prefix.address) ||
        entry->route.prefix_length != site->prefix.length)
        return false;
    bgp_path_read(entry->path, &attributes);
    return communities_contain(attributes.communities, &fixture->device->vrfs[site->vrf].target) &&
           !is_ours_passed_on(fixture, &attributes) &&
           sid_offer_read(&entry->route, &attributes, offer) &&
           prefix_contains(&fixture->device->locator, &offer->service.sids[0].sid);
}

/* The first of the device's routes for the site that has a SID of that kind, or NULL. */
static const struct bgp_entry *find_route(const struct fixture *fixture,
                                          const struct service *service, bool reroutes,
                                          struct sid_offer *offer)
{
    const struct bgp_entry *entry = NULL;
    while ((entry = bgp_next_received(service->sender->bgp, entry)))
        if (read_own_offer(fixture, service->config, entry, offer) &&
            reroute_find_sid(fixture, offer, reroutes))
            break;
    return entry;
}

/* The two SIDs may be on one route, and need not be (the draft's sections 3 and 5). */
static void add_second_route(const struct fixture *fixture, struct service *service)
{
    struct srv6_service *sids = &service->offer.service;
    struct sid_offer second;
    if (service->config->form == REROUTE_NOT_OFFERED || sids->count == MOST_SERVICE_SIDS ||
        reroute_find_sid(fixture, &service->offer, true))
        return;
    const struct bgp_entry *entry = find_route(fixture, service, true, &second);
    if (!entry)
        return;
    struct service_sid *sid = &sids->sids[sids->count++];
    *sid = *reroute_find_sid(fixture, &second, true);
    service->second_frame = entry->frame;
    if (service_sid_sender_flaw(sid, VPN_LABEL_BITS))
        return;
    /* That route has a label of its own. */
    sid->sid = service_sid_address(sid, second.label_field);
    sid->structure.transposition_length = sid->structure.transposition_offset = 0;
}

void reroute_learn_sids(const struct fixture *fixture, struct service *service)
{
    struct sid_offer offer;
    if (!reroute_has_bgp(fixture, service->sender)) {
        service->sids = service->config->sids;
        return;
    }
    const struct bgp_entry *entry = find_route(fixture, service, false, &offer);
    if (!entry)
        entry = find_route(fixture, service, true, &offer);
    service->advertised = entry;
    /* A device withdraws the route while its link is down, and the SIDs are still wanted then. */
    if (!entry)
        return;
    service->offer = offer;
    service->offer_frame = entry->frame;
    service->second_frame = 0;
    add_second_route(fixture, service);
    service->sids = sid_offer_choose(&service->offer, false, service->sender->codepoints);
}
