/* Steps that offer the device a discriminator which it has never seen, on one of the profile's
 * routes. A BFD packet that names it can only have come from that route. */
#include "suites/bgp/steps.h"

enum { LARGEST_VALUE = 64 };

const struct bgp_route_config *bfd_route_find(struct tester *t, unsigned type)
{
    static const char *const names[] = {"", " of type per-evi-ad", " of type mac-ip",
                                        " of type imet"};
    for (const struct bgp_route_config *route = t->config->routes;
         route < t->config->routes + t->config->route_count; route++)
        if (route->has_bfd && !route->bfd.is_multipoint && (!type || route->first.type == type))
            return route;
    SKIP(t, "needs a route%s with 'bfd'", names[type]);
    return NULL;
}

static void let_routes_leave(struct tester *t)
{
    WAIT_UNTIL(t, t->patience_ns, !bgp_speaker_is_busy(t->speaker));
}

const struct bgp_route_config *bfd_route_prepare(struct tester *t, unsigned type)
{
    const struct bgp_route_config *config = bfd_route_find(t, type);
    if (OVER(t))
        return config;
    t->changed_routes = true;
    route_bfd_enable(t->node->route_bfd, false);
    configured_routes_change(t->node->configured_routes, BFD_ROUTES_BARE);
    let_routes_leave(t);
    /* Until then the AdminDown packets of our ended sessions carry the old discriminator. */
    WAIT(t, t->fixture->ignores_bfd ? 0 : BFD_ADMIN_DOWN_TIME);
    return config;
}

void bfd_route_offer(struct tester *t, const struct bgp_route_config *config,
                     void (*corrupt)(struct writer *value), const struct ip_addr *pe)
{
    uint8_t bytes[2][LARGEST_VALUE];
    struct writer value = {.data = bytes[0], .capacity = LARGEST_VALUE};
    struct writer whole = {.data = bytes[1], .capacity = LARGEST_VALUE};
    if (OVER(t))
        return;
    test_route_send_segment(t, config);
    t->fixture->disc_use =
        (struct disc_use){.discriminator = bfd_service_unused_disc(t->node->bfd)};
    bfd_attribute_write(
        &value, &(struct bfd_attribute){.has_discriminator = true,
                                        .mode = t->attempt->run->profile->codepoints.bfd_mode_p2p,
                                        .discriminator = t->disc_use->discriminator,
                                        .source = pe ? *pe : t->config->next_hop});
    if (corrupt)
        corrupt(&value);
    bgp_attribute_write(&whole, OPTIONAL_TRANSITIVE, BGP_ATTRIBUTE_BFD, bgp_written(&value));
    struct configured_route at;
    bgp_route_config_at(config, 0, &at);
    at.attributes.extra = bgp_written(&whole);
    if (pe) {
        at.route.ip = at.attributes.pmsi.endpoint = *pe;
        t->borrowed_route = at.route;
    }
    bgp_advertise(t->speaker, &at.route, pe, &at.attributes);
    let_routes_leave(t);
    CITE(t, t->fixture->sent_frame);
}

void bfd_route_withdraw(struct tester *t, const struct bgp_route_config *config)
{
    if (OVER(t))
        return;
    bgp_withdraw(t->speaker, &config->first);
    let_routes_leave(t);
}

void bfd_route_cite_device(struct tester *t)
{
    CITE_AS(t, t->fixture->bfd_route_frame, "a route of the device with attribute 38");
    CITE_AS(t, t->fixture->bfd_frame, "the latest BFD packet that reached us");
}

bool bfd_route_is_used(struct tester *t)
{
    struct fixture *fixture = t->fixture;
    WAIT_UNTIL(t, fixture->ignores_bfd ? t->grace_ns : t->patience_ns,
               fixture->disc_use.frame || bgp_session_fell(t));
    if (!OVER(t))
        fixture->ignores_bfd = !fixture->has_used_disc && !fixture->advertises_p2p;
    CITE(t, fixture->disc_use.frame);
    if (!fixture->disc_use.frame)
        bfd_route_cite_device(t);
    return fixture->disc_use.frame;
}

void bfd_route_excuse_setup(struct tester *t)
{
    if (bgp_session_fell(t))
        INCONCLUSIVE(t, "the BGP session fell during the test");
    if (t->fixture->stranger.family && !t->fixture->has_used_disc)
        INCONCLUSIVE(
            t, "only %s sends BFD to our discriminator; if that is the device, add it to dut.ip",
            ip_text(&t->fixture->stranger).s);
    if (!t->fixture->advertises_p2p)
        INCONCLUSIVE(
            t,
            "the device starts no BFD session from our route, and advertises no attribute 38 in "
            "mode %u itself; check that it is set up for that, and see 'code-points'",
            t->attempt->run->profile->codepoints.bfd_mode_p2p);
    if (!t->fixture->bfd_frame)
        INCONCLUSIVE(
            t, "no BFD packet at all has come from the device; check its way to our next hop");
}

int64_t bfd_route_require_used(struct tester *t, const struct bgp_route_config *config)
{
    int64_t start_ns = NOW(t);
    bfd_route_offer(t, config, NULL, NULL);
    if (!bfd_route_is_used(t)) {
        bfd_route_excuse_setup(t);
        INCONCLUSIVE(t, "a sound attribute 38 started no BFD session");
    }
    return NOW(t) - start_ns;
}
