/* The device's end of point-to-point BFD. */
#include "base/duration.h"
#include "check/protocol.h"
#include "profile/bfd_entry.h"

enum { MOST_PATHS_NAMED = 8 };

static void describe_settings(struct tasks *tasks, struct bfd_timers timers,
                              const struct bfd_keys *keys)
{
    task_text(tasks, "transmit interval", duration_text(from_us(timers.desired_tx_us)));
    task_text(tasks, "receive interval", duration_text(from_us(timers.required_rx_us)));
    task_value(tasks, "multiplier", "%u", timers.detect_mult);
    if (!keys->count)
        return;
    struct text others = {""};
    for (size_t i = 1; i < keys->count; i++)
        text_append(others.s, sizeof others.s, "%s%u",
                    i == 1 ? "; it may also send with key id " : ", ", keys->keys[i].id);
    task_value(tasks, "authentication", "%s, key id %u, with the profile's key%s",
               bfd_auth_words[keys->type], keys->keys[0].id, others.s);
}

static void describe_transport(struct tasks *tasks, const char *name, const struct bfd_end *end)
{
    struct text labels = {""};
    for (size_t i = 0; i < end->transport_count; i++)
        text_append(labels.s, sizeof labels.s, "%s%u", i ? " over " : "", end->transport_labels[i]);
    if (end->transport_count)
        task_text(tasks, name, labels);
}

void bfd_tasks_codepoints(struct tasks *tasks, bool is_vni, bool unicast, bool bum)
{
    task_codepoint(tasks, is_vni ? "vxlan-port" : "ach-type");
    if (unicast)
        task_codepoint(tasks, is_vni ? "vxlan-unicast-mac" : "mpls-unicast-mac");
    if (bum)
        task_codepoint(tasks, is_vni ? "vxlan-multicast-mac" : "mpls-multicast-mac");
}

void bfd_tasks_for_routes(struct tasks *tasks, const struct route_bfd_config *peers, bool is_vni,
                          bool unicast, bool bum)
{
    task_value(tasks, "BFD", "to each PE whose route has attribute 38; its own routes have it too");
    describe_settings(tasks, bfd_timers_reverse(peers->entry.timers), &peers->entry.keys);
    describe_transport(tasks, "transport label in", &peers->transport);
    task_codepoint(tasks, "bfd-mode-p2p");
    bfd_tasks_codepoints(tasks, is_vni, unicast, bum);
}

static void describe_paths(struct tasks *tasks, const struct bfd_config *first,
                           const struct bfd_config *last)
{
    bool is_vni = first->path.encap == ENCAP_VXLAN;
    struct text names = {""};
    size_t paths = 0;
    for (const struct bfd_config *session = first; session <= last; session++)
        if (session->path.local.service == first->path.local.service && paths++ < MOST_PATHS_NAMED)
            text_append(names.s, sizeof names.s, "%s%u", paths > 1 ? ", " : "",
                        is_vni ? session->path.outer_src_port : session->path.entropy_label);
    if (paths > 1 || first->path.entropy_label)
        task_value(tasks, is_vni ? "outer source ports in" : "entropy labels in",
                   "%s%s, with a session for each", names.s,
                   paths > MOST_PATHS_NAMED ? text_format(" and so on, %zu in all", paths).s : "");
}

static void describe_tunnel(struct tasks *tasks, const struct bfd_config *first,
                            const struct bfd_config *last)
{
    const struct bfd_end *peer = &first->path.remote, *own = &first->path.local;
    bool is_vni = first->path.encap == ENCAP_VXLAN;
    bool unicast = first->path.traffic == TRAFFIC_UNICAST;
    const char *service = is_vni ? "VNI" : unicast ? "EVPN label" : "BUM label";
    task_range(tasks, text_format("%s in", service).s, own->service, last->path.local.service);
    task_range(tasks, text_format("%s out", service).s, peer->service, last->path.remote.service);
    if (own->esi_label)
        task_range(tasks, "ESI label in", own->esi_label, last->path.local.esi_label);
    if (peer->esi_label)
        task_range(tasks, "ESI label out", peer->esi_label, last->path.remote.esi_label);
    describe_transport(tasks, "transport label in", own);
    describe_transport(tasks, "transport label out", peer);
    describe_paths(tasks, first, last);
    task_value(tasks, "inner IP in", "from %s to %s", ip_text(&peer->inner_src).s,
               ip_text(&own->inner_dst).s);
    task_value(tasks, "inner IP out", "from %s to %s", ip_text(&own->inner_src).s,
               ip_text(&peer->inner_dst).s);
    bool is_ovs = first->path.dialect == DIALECT_OVS;
    if (is_ovs || mac_is_set(&own->inner_mac))
        task_text(tasks, "inner MAC in",
                  mac_text(mac_is_set(&own->inner_mac) ? &own->inner_mac : &ovs_bfd_mac));
    if (mac_is_set(&peer->inner_mac))
        task_text(tasks, "peer's inner MAC", mac_text(&peer->inner_mac));
    bfd_tasks_codepoints(tasks, is_vni, unicast && !is_ovs, !unicast && !is_ovs);
    task_value(tasks, is_vni ? "VNI to leave unused" : "label to leave unused", "%u",
               first->entry->unknown_service);
    if (first->entry->swapped_service)
        task_value(tasks, is_vni ? "VNI to translate" : "label to swap", "%u, and forward",
                   first->entry->swapped_service);
}

static struct text kind_text(const struct bfd_path *path)
{
    static const char *const dialects[] = {"EVPN BFD", "RFC 8971 BFD", "Open vSwitch's BFD", "BFD"};
    if (path->encap == ENCAP_UDP)
        return text_format("%s BFD", path->multihop ? "multihop" : "single-hop");
    return text_format("%s over %s for %s", dialects[path->dialect],
                       path->encap == ENCAP_VXLAN ? "VXLAN" : "MPLS",
                       path->traffic == TRAFFIC_UNICAST ? "unicast" : "BUM by ingress replication");
}

static void describe_sessions(struct tasks *tasks, const struct device_part *part)
{
    if (!device_part_is(part, "bfd") || !wiring_is_external(tasks->wiring, part->link))
        return;
    const struct bfd_config *first = &tasks->device->sessions[part->index];
    const struct bfd_config *last = first + part->count - 1, *peers = part->peer_config;
    task_add(tasks, "bfd", "Run %s: %zu session%s (%s)", kind_text(&first->path).s, part->count,
             plural(part->count), peers->entry->name);
    task_text(tasks, "its address", ip_text(&first->path.local.ip));
    task_span(tasks, "peer", ip_text(&first->path.remote.ip), ip_text(&last->path.remote.ip));
    task_link(tasks, part);
    describe_settings(tasks, first->entry->timers, &first->entry->keys);
    task_value(tasks, "role", "%s", first->entry->passive ? "passive" : "active");
    if (first->local_disc)
        task_range(tasks, "its discriminator", first->local_disc, last->local_disc);
    if (peers->local_disc)
        task_range(tasks, "peer's discriminator", peers->local_disc,
                   peers[part->count - 1].local_disc);
    else
        task_value(tasks, "peer's discriminator", "random, to be learnt from the first packet");
    if (first->path.encap != ENCAP_UDP)
        describe_tunnel(tasks, first, last);
}

const struct check_protocol bfd_check_protocol = {.describe_part = describe_sessions};
