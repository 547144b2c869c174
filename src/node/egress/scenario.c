#include "node/egress/scenario.h"

#include "node/core/node.h"

struct evpn_packet egress_packet_for(const struct egress_config *config,
                                     const struct evpn_offer *offer, struct egress_way way)
{
    const struct egress_pe_config *own = &config->pes[way.from];
    struct evpn_offer used = *offer;
    used.encap = config->encap;
    struct evpn_packet packet =
        evpn_packet_for(&used, (struct evpn_way){way.bypass_to.family ? own->source : own->address,
                                                 way.bypass_to, way.split_horizon});
    evpn_packet_push_label(&packet, egress_label_to(config, &packet.dst));
    return packet;
}

enum place egress_addressee(const struct egress_config *config, const struct evpn_packet *packet)
{
    if (packet->encap != EVPN_MPLS)
        return egress_owner_of(config, packet->encap == EVPN_SRV6 ? &packet->sid : &packet->dst);
    for (size_t i = 0; i < packet->labels.count; i++)
        for (enum place place = 0; place <= PLACE_PE3; place++)
            if (packet->labels.entries[i].label == config->pes[place].context_label ||
                packet->labels.entries[i].label == config->pes[place].lsp_label)
                return place;
    return PLACES;
}

static const struct egress_link *link_to(const struct node *node, enum place place)
{
    return egress_link_between(node->config->egress, (enum place)node->config->place, place);
}

struct interface *egress_port_to(const struct node *node, enum place place)
{
    const struct egress_link *link = link_to(node, place);
    for (size_t i = 0; link && i < node->config->port_count; i++)
        if (strcmp(node->config->ports[i].name, link->name) == 0)
            return &node->interfaces[i];
    return NULL;
}

const struct neighbor *egress_neighbor(const struct node *node, enum place place)
{
    const struct egress_link *link = link_to(node, place);
    if (!link || place_is_ce(link->ends[0]))
        return NULL;
    return fib_neighbor(&(struct fib_path){.interface = egress_port_to(node, place),
                                           .via = link->addresses[link->ends[1] == place].address});
}
