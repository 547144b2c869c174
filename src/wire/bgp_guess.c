/* Reading an UPDATE whose session's OPENs were not seen. */
#include "wire/bgp_update.h"

/* Small path identifiers start with zeros, which read as routes of type 0 or as default routes. */
static bool has_unlikely_routes(const struct bgp_update *update)
{
    size_t defaults = 0;
    for (struct bgp_route_walk walk = {0}; bgp_update_next_route(update, &walk);) {
        const struct bgp_route *route = &walk.route;
        defaults += (route->family == BGP_IPV4 || route->family == BGP_IPV6) &&
                    !route->prefix_length && !route->path_id;
        if ((route->family == BGP_EVPN && route->type == 0) || defaults > 1)
            return true;
    }
    return false;
}

static size_t badness(const struct bgp_update *update)
{
    size_t flaws = (size_t)update->outcome * (BGP_MOST_FLAWS + 1) + update->flaw_count;
    return flaws * 2 + has_unlikely_routes(update);
}

void bgp_update_read_guessing(struct bgp_bytes body, struct bgp_dialect *dialect,
                              struct bgp_update *update)
{
    const unsigned all = BGP_FAMILY_BIT(BGP_OTHER_FAMILY) - 1, ipv4 = BGP_FAMILY_BIT(BGP_IPV4);
    const unsigned add_paths[] = {0, all, ipv4, all & ~ipv4};
    bgp_update_read(body, dialect, update);
    size_t least = badness(update);
    for (size_t i = 0; least && i < 2 * COUNT_OF(add_paths); i++) {
        struct bgp_dialect other = *dialect;
        other.add_path = add_paths[i / 2];
        other.two_octet_as = i % 2;
        struct bgp_update attempt;
        bgp_update_read(body, &other, &attempt);
        size_t score = badness(&attempt);
        if (score < least) {
            least = score;
            *update = attempt;
        }
    }
    if (least == 0)
        *dialect = update->dialect;
}
