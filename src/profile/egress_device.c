/* The device of an egress protection scenario. */

#include "profile/device.h"
#include "profile/egress_config.h"
#include "profile/l3vpn_config.h"
#include "profile/protocol.h"

/* The device has the other address of each of its links to a PLR or a PE. */
static void add_links(struct device *device, const struct node_config *peer)
{
    const struct egress_config *config = device->tester->egress;
    for (enum place other = 0; other < PLACE_CE1; other++) {
        const struct egress_link *link = egress_link_between(config, peer->place, other);
        if (!link || (other == config->dut) == config->plays_device || place_is_ce(peer->place))
            continue;
        int end = link->ends[1] == other;
        const struct ip_addr *own = &link->addresses[end].address;
        device_add_part(
            device, (struct device_part){.kind = "egress",
                                         .peer = peer,
                                         .link = profile_port_of(
                                             device->tester, &link->addresses[!end].address, NULL),
                                         .route = {.src = *own, .link_ip = *own}});
    }
}

void egress_device_build(struct device *device)
{
    const struct profile *tester = device->tester;
    egress_nodes_add(tester->egress, !tester->egress->plays_device, device->config);
    device->node = device->config->nodes;
    for (size_t n = 0; n < tester->node_count; n++) {
        add_links(device, &tester->nodes[n]);
        bfd_device_match(device, &tester->nodes[n]);
        bgp_device_match(device, &tester->nodes[n]);
    }
}

static bool needs_frames(const struct profile *profile)
{
    return profile->egress;
}

const struct profile_protocol egress_profile_protocol = {
    .root_keys = WORDS("egress"),
    .needs_frames = needs_frames,
};
