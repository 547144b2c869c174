#include "profile/device.h"

#include <stdlib.h>

#include "base/memory.h"
#include "profile/protocol.h"

size_t device_port_facing(struct device *device, const struct port_config *link)
{
    struct node_config *node = device->node;
    for (size_t i = 0; i < node->port_count; i++)
        if (port_config_same_link(&node->ports[i], link))
            return i;
    struct port_config *port = port_config_add(node);
    *port = *link;
    port->mac = link->peer_mac;
    port->peer_mac = (struct mac_addr){{0}};
    port->addresses.count = 0;
    port->gateways.count = 0;
    return node->port_count - 1;
}

static bool comes_after(const struct device_part *a, const struct device_part *b)
{
    if (a->peer == b->peer)
        return a->protocol > b->protocol;
    return !a->peer || (b->peer && a->peer > b->peer);
}

struct device_part *device_add_part(struct device *device, struct device_part part)
{
    part.protocol = device->protocol;
    device->parts = grow_array(device->parts, device->part_count, sizeof part);
    struct device_part *place = &device->parts[device->part_count++];
    for (; place > device->parts && comes_after(place - 1, &part); place--)
        *place = place[-1];
    *place = part;
    return place;
}

/* With no peer, the protocols complete the device. */
static void add_protocols(struct device *device, const struct node_config *peer)
{
    for (int last = 0; last <= 1; last++) {
        for (device->protocol = 0; profile_protocols[device->protocol]; device->protocol++) {
            const struct profile_protocol *protocol = profile_protocols[device->protocol];
            if (protocol->joins_device_last != last)
                continue;
            if (peer && protocol->add_to_device)
                protocol->add_to_device(device, peer);
            if (!peer && protocol->complete_device)
                protocol->complete_device(device);
        }
    }
}

static void add_gateways(struct device *device, const struct node_config *peer)
{
    for (const struct port_config *port = peer->ports; port < peer->ports + peer->port_count;
         port++)
        for (size_t i = 0; i < port->gateways.count; i++)
            device_add_part(device,
                            (struct device_part){.kind = "gateway",
                                                 .peer = peer,
                                                 .link = port,
                                                 .route.link_ip = port->gateways.items[i].address});
}

struct device *device_create(const struct profile *tester)
{
    struct device *device = allocate(1, sizeof *device);
    device->tester = tester;
    device->config = allocate(1, sizeof *device->config);
    device->config->source = copy_string(tester->source);
    device->config->codepoints = tester->codepoints;
    device->config->test = tester->test;
    if (tester->egress) {
        egress_device_build(device);
        return device;
    }
    device->node = profile_add_node(device->config, "reference");
    for (size_t n = 0; n < tester->node_count; n++) {
        add_protocols(device, &tester->nodes[n]);
        add_gateways(device, &tester->nodes[n]);
    }
    add_protocols(device, NULL);
    return device;
}

void device_free(struct device *device)
{
    profile_free(device->config);
    free(device->parts);
    free(device);
}

struct profile *profile_for_device(const struct profile *tester)
{
    struct device *device = device_create(tester);
    struct profile *config = device->config;
    device->config = NULL;
    device_free(device);
    return config;
}
