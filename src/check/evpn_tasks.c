/* The device's instances, segments and bonds. */
#include "base/duration.h"
#include "check/protocol.h"
#include "profile/evpn_config.h"

struct link_list {
    char s[512];
};

static void list_link(struct link_list *list, const struct external_port *external)
{
    text_append(list->s, sizeof list->s, "%s%s", *list->s ? ", " : "towards ",
                port_config_cable(external->port));
}

void evpn_tasks_lacp(struct tasks *tasks, const struct lacp_config *peers)
{
    task_text(tasks, "LACP system", mac_text(&peers->system));
    task_value(tasks, "LACP system priority", "%u", peers->system_priority);
    task_value(tasks, "LACP key", "%u", peers->key);
    task_value(tasks, "LACP port priority", "%u", peers->port_priority);
    task_value(tasks, "LACP port number", "not %u, which the other PE has", peers->first_port);
}

void evpn_tasks_vlans(struct tasks *tasks, uint16_t first, uint16_t last)
{
    if (first)
        task_range(tasks, "VLAN", first, last);
    else
        task_value(tasks, "VLAN", "none: untagged frames");
}

/* Where the tester's PEs share their segments only with one another, it may be just a reflector. */
static bool must_be_pe(const struct tasks *tasks)
{
    for (size_t n = 0; n < tasks->profile->node_count; n++)
        if (tasks->profile->nodes[n].evpn && tasks->profile->nodes[n].evpn->segment_count)
            return tasks->device->evpn->segment_count > 0;
    return true;
}

static void describe_instances(struct tasks *tasks, const struct device_part *part)
{
    const struct wiring *wiring = tasks->wiring;
    const struct instance_config *first = &tasks->device->evpn->instances[part->index];
    const struct instance_config *last = first + part->count - 1, *peers = part->peer_config;
    bool is_vni = first->encap == EVPN_VXLAN, is_pe = must_be_pe(tasks);
    struct link_list access = {""};
    for (size_t i = 0; i < wiring->port_count; i++)
        if (device_bridges(wiring->ports[i].node, wiring->ports[i].port))
            list_link(&access, &wiring->ports[i]);
    task_add(tasks, "evpn", "%s %zu VLAN-based EVPN instance%s over %s, with ingress replication",
             is_pe ? "Have" : "If it is a PE, and not only a reflector, have", part->count,
             plural(part->count), is_vni ? "VXLAN" : "MPLS");
    evpn_tasks_vlans(tasks, first->vlan, last->vlan);
    if (is_vni)
        task_range(tasks, "VNI", first->service, last->service);
    else
        task_value(tasks, "labels", "its own choice, %s", framing_text(first->framing).s);
    task_span(tasks, "route target", route_target_text(&first->target),
              route_target_text(&last->target));
    if (first->ethernet_tag)
        task_range(tasks, "Ethernet Tag in routes", first->ethernet_tag, last->ethernet_tag);
    if (first->df_tag_is_given)
        task_range(tasks, "tag in DF elections", first->df_tag, last->df_tag);
    if (*access.s && is_pe)
        task_value(tasks, "access", "%s", access.s);
    if (first->has_bfd)
        bfd_tasks_for_routes(tasks, &peers->bfd, is_vni, true, true);
}

static void describe_part(struct tasks *tasks, const struct device_part *part)
{
    if (device_part_is(part, "instances")) {
        describe_instances(tasks, part);
    } else if (device_part_is(part, "lsps")) {
        const struct lsp_config *lsp = part->peer_config;
        task_add(tasks, "evpn", "End the LSP from %s to %s", part->peer->name, ip_text(&lsp->pe).s);
        task_value(tasks, "transport label in", "%u", lsp->label);
    }
}

const struct check_protocol evpn_check_protocol = {.describe_part = describe_part};

static void describe_segments(struct tasks *tasks, const struct device_part *part)
{
    if (!device_part_is(part, "segments"))
        return;
    const struct wiring *wiring = tasks->wiring;
    const struct node_config *pe = part->peer;
    const struct segment_config *first = &tasks->device->evpn->segments[part->index];
    const struct segment_config *last = first + part->count - 1, *peers = part->peer_config;
    struct segment_site site = segment_site_of(tasks->profile, pe, peers);
    struct bgp_community import = community_es_import_for(&first->esi);
    struct mac_addr import_value = community_mac(&import);
    struct link_list links = {""};
    for (size_t i = 0; site.ce && i < wiring->port_count; i++)
        if (wiring->ports[i].circuit == &site.ce->circuits[site.circuit])
            list_link(&links, &wiring->ports[i]);
    task_add(tasks, "segment", "Share a%s Ethernet Segment with %s",
             first->is_layer3 ? " layer 3" : "n", pe->name);
    task_span(tasks, "ESI", esi_text(&first->esi), esi_text(&last->esi));
    task_text(tasks, "ES-Import", mac_text(&import_value));
    task_value(tasks, "mode", "%s", segment_mode_words[first->mode]);
    if (*links.s)
        task_value(tasks, site.ce->circuits[site.circuit].is_bond ? "bond" : "port", "%s", links.s);
    task_text(tasks, "DF algorithm", df_algorithm_text(first->offer.algorithm));
    if (first->offer.capabilities)
        task_text(tasks, "DF capabilities", df_capabilities_text(first->offer.capabilities));
    if (df_uses_preference(first->offer.algorithm))
        task_value(tasks, "DF preference", "any, such as %u; %s has %u", first->offer.preference,
                   pe->name, peers->offer.preference);
    task_text(tasks, "DF wait timer", duration_text(first->wait_ns));
    if (first->offer.capabilities & DF_DONT_PREEMPT)
        task_text(tasks, "hold timer", duration_text(first->hold_ns));
    if (first->mode == SEGMENT_PORT_ACTIVE && site.ce)
        task_value(tasks, "as standby", "%s", standby_words[first->standby]);
    if (peers->circuit != NO_CIRCUIT && pe->circuits[peers->circuit].has_lacp)
        evpn_tasks_lacp(tasks, &pe->circuits[peers->circuit].lacp);
}

/* Two PEs with one LACP system are one bond to the far end. */
static bool same_bond(const struct circuit_config *a, const struct circuit_config *b)
{
    return a == b || (a->has_lacp && b->has_lacp && a->lacp.key == b->lacp.key &&
                      mac_equal(&a->lacp.system, &b->lacp.system));
}

/* Those that face a bond of the tester and are on no segment. A scenario has none. */
static void describe_other_bonds(struct tasks *tasks)
{
    const struct wiring *wiring = tasks->wiring;
    const struct external_port *end = wiring->ports + wiring->port_count;
    if (tasks->profile->egress)
        return;
    for (const struct external_port *external = wiring->ports; external < end; external++) {
        const struct node_config *pe = NULL;
        struct link_list links = {""};
        bool is_new = external->circuit->is_bond && !wiring_segment_at(wiring, external, &pe);
        for (const struct external_port *other = wiring->ports; is_new && other < end; other++) {
            if (!same_bond(other->circuit, external->circuit))
                continue;
            is_new = other >= external;
            list_link(&links, other);
        }
        if (!is_new)
            continue;
        task_add(tasks, "bond", "Have one bond, %s LACP, on the %s at the end of these links",
                 external->circuit->has_lacp ? "with" : "without",
                 external->node->evpn ? "CE" : "device");
        task_value(tasks, "links", "%s", links.s);
        if (external->circuit->has_lacp)
            task_value(tasks, "partner", "system %s, key %u, %s",
                       mac_text(&external->circuit->lacp.system).s, external->circuit->lacp.key,
                       external->circuit->lacp.passive ? "passive, so be active" : "active");
    }
}

const struct check_protocol bond_check_protocol = {.describe_part = describe_segments,
                                                   .describe = describe_other_bonds,
                                                   .start_probes = live_lacp_start,
                                                   .finish_probes = live_lacp_finish};
