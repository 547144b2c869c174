#include "proto/lacp_aggregator.h"

struct lacp_config lacp_config_for(const struct mac_addr *system)
{
    return (struct lacp_config){.system = *system,
                                .system_priority = LACP_DEFAULT_PRIORITY,
                                .key = 1,
                                .port_priority = LACP_DEFAULT_PRIORITY,
                                .first_port = 1};
}

void lacp_aggregator_init(struct lacp_aggregator *aggregator, const struct lacp_config *config,
                          size_t count)
{
    *aggregator = (struct lacp_aggregator){.count = min_size(count, LACP_MAX_LINKS),
                                           .wait_ns = config->wait_ns,
                                           .leader = LACP_NO_LINK};
    struct lacp_info actor = {
        .system_priority = config->system_priority,
        .system = config->system,
        .key = config->key,
        .port_priority = config->port_priority,
        .port = config->first_port,
        .state = LACP_AGGREGATABLE | (config->passive ? 0 : LACP_ACTIVE) |
                 (config->slow ? 0 : LACP_FAST),
    };
    for (size_t i = 0; i < aggregator->count; i++, actor.port++)
        lacp_port_init(&aggregator->links[i], &actor);
}

static bool is_eligible(const struct lacp_port *port)
{
    return lacp_port_has_partner(port) && !lacp_same_group(&port->partner, &port->actor);
}

static bool shares_partner(const struct lacp_aggregator *aggregator, size_t link)
{
    const struct lacp_port *port = &aggregator->links[link];
    if (aggregator->leader == LACP_NO_LINK || !is_eligible(port))
        return false;
    const struct lacp_port *leader = &aggregator->links[aggregator->leader];
    return port == leader || (port->partner.state & leader->partner.state & LACP_AGGREGATABLE &&
                              lacp_same_group(&port->partner, &leader->partner));
}

/* A partner that is in sync comes first, and then the one we have: a second system takes over only
 * when the first offers no link. */
static int claim(const struct lacp_port *port)
{
    if (!is_eligible(port))
        return 0;
    return 1 + (port->mux != LACP_MUX_DETACHED) + (port->partner.state & LACP_IN_SYNC ? 2 : 0);
}

void lacp_aggregator_advance(struct lacp_aggregator *aggregator, int64_t now_ns)
{
    int best = 0;
    aggregator->leader = LACP_NO_LINK;
    for (size_t i = 0; i < aggregator->count; i++) {
        lacp_port_advance(&aggregator->links[i], now_ns);
        if (claim(&aggregator->links[i]) > best) {
            best = claim(&aggregator->links[i]);
            aggregator->leader = (int)i;
        }
    }
    enum lacp_selection member = aggregator->standby ? LACP_STANDBY : LACP_SELECTED;
    for (size_t i = 0; i < aggregator->count; i++)
        lacp_port_select(&aggregator->links[i],
                         shares_partner(aggregator, i) ? member : LACP_UNSELECTED,
                         aggregator->wait_ns, now_ns);
}

void lacp_aggregator_set_link(struct lacp_aggregator *aggregator, size_t link, bool up,
                              int64_t now_ns)
{
    lacp_port_set_link(&aggregator->links[link], up, now_ns);
    lacp_aggregator_advance(aggregator, now_ns);
}

void lacp_aggregator_set_standby(struct lacp_aggregator *aggregator, bool standby, int64_t now_ns)
{
    aggregator->standby = standby;
    lacp_aggregator_advance(aggregator, now_ns);
}

void lacp_aggregator_set_key(struct lacp_aggregator *aggregator, uint16_t key)
{
    for (size_t i = 0; i < aggregator->count; i++)
        aggregator->links[i].actor.key = key;
}

void lacp_aggregator_receive(struct lacp_aggregator *aggregator, size_t link,
                             const struct lacp_pdu *pdu, int64_t now_ns)
{
    lacp_port_receive(&aggregator->links[link], pdu, now_ns);
    lacp_aggregator_advance(aggregator, now_ns);
}

int lacp_aggregator_transmit(struct lacp_aggregator *aggregator, int64_t now_ns,
                             struct lacp_pdu *pdu)
{
    for (size_t i = 0; i < aggregator->count; i++)
        if (lacp_port_transmit(&aggregator->links[i], now_ns, pdu))
            return (int)i;
    return LACP_NO_LINK;
}

int64_t lacp_aggregator_wake(const struct lacp_aggregator *aggregator)
{
    int64_t wake_ns = NEVER;
    for (size_t i = 0; i < aggregator->count; i++)
        wake_ns = min_i64(wake_ns, lacp_port_wake(&aggregator->links[i]));
    return wake_ns;
}

bool lacp_aggregator_collects(const struct lacp_aggregator *aggregator, size_t link)
{
    return aggregator->links[link].actor.state & LACP_COLLECTING;
}

bool lacp_aggregator_uses(const struct lacp_aggregator *aggregator, size_t link)
{
    const struct lacp_port *port = &aggregator->links[link];
    return (port->actor.state & port->partner.state & LACP_IN_USE) == LACP_IN_USE;
}

const char *lacp_aggregator_status(const struct lacp_aggregator *aggregator, size_t link)
{
    const struct lacp_port *port = &aggregator->links[link];
    if (port->receive == LACP_RX_DISABLED)
        return "link down";
    if (!lacp_port_has_partner(port))
        return "no partner";
    if (port->receive == LACP_RX_EXPIRED)
        return "partner timed out";
    if (!is_eligible(port))
        return "looped back";
    if (!shares_partner(aggregator, link))
        return "partner of another group";
    if (port->mux == LACP_MUX_WAITING)
        return aggregator->standby ? "standby" : "waiting";
    if (!(port->partner.state & LACP_IN_SYNC))
        return "partner out of sync";
    return lacp_aggregator_uses(aggregator, link) ? "in use" : "partner not forwarding";
}
