#include "lab/link_health.h"

#include <net/if.h>

/* A device may keep its link to a CE down, as a standby or for want of a core. */
static bool joins_routers(const struct cable *cable)
{
    for (size_t i = 0; i < cable->end_count; i++) {
        const struct node_config *node = cable->ends[i]->node->config;
        const struct port_config *port = cable->ends[i]->config;
        size_t circuit = circuit_config_of_port(node, (size_t)(port - node->ports));
        if (port->addresses.count && !node->circuits[circuit].is_bond &&
            (node->bgp || node->session_count || node->tree_count))
            return true;
    }
    return false;
}

static bool is_trouble(const struct cable *cable, enum carrier_state state)
{
    if (state == CARRIER_DELETED)
        return true;
    if (cable->is_pulled_by_hook || cable->is_set_down)
        return false;
    if (state == CARRIER_SET_DOWN)
        return cable->has_been_up;
    return state == CARRIER_ABSENT && cable->has_been_up && !cable->was_set_down &&
           joins_routers(cable);
}

static void note(struct link_health *health, struct cable *cable, enum carrier_state state)
{
    cable->has_been_up |=
        state <= CARRIER_ABSENT && (state == CARRIER_PRESENT || cable->port->fd >= 0);
    enum carrier_state trouble = is_trouble(cable, state) ? state : CARRIER_PRESENT;
    /* On its way back, an interface is up before it has a carrier. */
    if (trouble == cable->trouble || (trouble == CARRIER_ABSENT && cable->trouble))
        return;
    cable->trouble = trouble;
    if (trouble) {
        health->mishaps++;
        health->latest = cable_trouble_text(cable);
    }
    if (trouble == CARRIER_DELETED)
        health->deleted = cable;
    if (health->tell)
        health->tell(health->context, cable);
}

/* It may be over before we look. Of a link that we drive, the news may be of our own doing. */
static void on_fell(void *context, unsigned interface, enum carrier_state state)
{
    struct link_health *health = context;
    for (struct cable *cable = health->cables; cable; cable = cable->next)
        if (cable->host_index == interface && !cable->was_set_down && !cable->trouble)
            note(health, cable, state);
}

static void look(void *context)
{
    struct link_health *health = context;
    for (struct cable *cable = health->cables; cable; cable = cable->next) {
        cable_read_carrier(cable);
        if (cable->host_index)
            note(health, cable, carrier_state_of(&health->monitor, cable->host_index));
    }
}

void link_health_start(struct link_health *health, struct loop *loop, struct cable *cables)
{
    *health = (struct link_health){.cables = cables};
    for (struct cable *cable = cables; cable; cable = cable->next)
        cable->host_index = cable->is_inner ? 0 : if_nametoindex(cable->name);
    if (carrier_monitor_start(&health->monitor, loop,
                              (struct carrier_listener){on_fell, look, health}))
        look(health);
}

void link_health_stop(struct link_health *health)
{
    carrier_monitor_stop(&health->monitor);
}

const struct cable *link_health_broken(const struct link_health *health)
{
    const struct cable *cable = health->deleted ? health->deleted : health->cables;
    while (cable && !cable->trouble)
        cable = cable->next;
    return cable;
}

bool link_health_check(const struct link_health *health, struct error *error)
{
    return !health->deleted ||
           no_verdict(error, "%s, which ended the run", cable_trouble_text(health->deleted).s);
}
