/* Point-to-point BFD in the protocol table, and the device's end of its sessions. */

#include "base/memory.h"
#include "profile/bfd_entry.h"
#include "profile/device.h"
#include "profile/protocol.h"
#include "profile/route.h"

static struct route route_from_device(const struct node_config *peer,
                                      const struct bfd_config *session)
{
    struct route route = {.src = session->path.local.ip,
                          .dst = session->path.remote.ip,
                          .next_hop = session->next_hop,
                          .link_ip = session->link_ip};
    return route_reverse(&route, &peer->ports[session->entry->port]);
}

static struct device_part *add_part(struct device *device, const struct node_config *peer,
                                    const struct bfd_config *session, size_t index)
{
    return device_add_part(device, (struct device_part){.kind = "bfd",
                                                        .peer = peer,
                                                        .peer_config = session,
                                                        .index = index,
                                                        .link = &peer->ports[session->entry->port],
                                                        .route = route_from_device(peer, session)});
}

static const struct bfd_entry *add_entry(struct device *device, const struct node_config *peer,
                                         const struct bfd_entry *peers)
{
    struct bfd_entry *entry = bfd_entry_add(device->config, *peers);
    entry->port = device_port_facing(device, &peer->ports[peers->port]);
    entry->timers = bfd_timers_reverse(peers->timers);
    entry->passive = peers->dut_passive;
    entry->dut_passive = peers->passive;
    return entry;
}

static void add_to_device(struct device *device, const struct node_config *peer)
{
    struct node_config *node = device->node;
    const struct bfd_entry *entry = NULL;
    struct device_part *part = NULL;
    if (!node->sessions)
        node->sessions = allocate(profile_session_count(device->tester), sizeof *node->sessions);
    for (size_t i = 0; i < peer->session_count; i++) {
        const struct bfd_config *peers = &peer->sessions[i];
        if (i == 0 || peers->entry != peers[-1].entry) {
            entry = add_entry(device, peer, peers->entry);
            part = add_part(device, peer, peers, node->session_count);
        }
        struct route route = route_from_device(peer, peers);
        node->sessions[node->session_count++] =
            (struct bfd_config){.entry = entry,
                                .path = bfd_path_reverse(&peers->path),
                                .next_hop = route.next_hop,
                                .link_ip = route.link_ip,
                                .path_id = peers->path_id,
                                .local_disc = peers->remote_disc,
                                .remote_disc = peers->remote_disc ? peers->local_disc : 0};
        part->count++;
    }
}

void bfd_device_match(struct device *device, const struct node_config *peer)
{
    for (size_t i = 0; i < peer->session_count; i++) {
        const struct bfd_config *peers = &peer->sessions[i];
        for (size_t own = 0; own < device->node->session_count; own++)
            if (ip_equal(&device->node->sessions[own].path.local.ip, &peers->path.remote.ip) &&
                ip_equal(&device->node->sessions[own].path.remote.ip, &peers->path.local.ip))
                add_part(device, peer, peers, own)->count = 1;
    }
}

size_t profile_session_count(const struct profile *profile)
{
    size_t count = 0;
    for (size_t i = 0; i < profile->node_count; i++)
        count += profile->nodes[i].session_count;
    return count;
}

static bool needs_frames(const struct profile *profile)
{
    return profile_session_count(profile) > 0;
}

const struct profile_protocol bfd_profile_protocol = {
    .node_keys = WORDS("bfd"),
    .read_node = bfd_entries_read,
    .check = bfd_entries_check,
    .needs_frames = needs_frames,
    .add_to_device = add_to_device,
    .joins_device_last = true,
};
