/* The device as an SRv6 L3VPN PE, or as what stands between ours. */
#include "check/protocol.h"
#include "profile/l3vpn_config.h"

static const char *const reroute_codepoints[REROUTE_KINDS] = {
    "end-dt4-reroute", "end-dt6-reroute", "end-dt46-reroute", "end-dx4-reroute", "end-dx6-reroute"};

static void describe_site(struct tasks *tasks, const struct device_part *part)
{
    const struct l3vpn_config *device = tasks->device->l3vpn;
    const struct site_config *site = &device->sites[part->index];
    bool offers = site->form != REROUTE_NOT_OFFERED && !device->is_legacy;
    task_add(tasks, "reroute", "Serve %s in the VRF %s", cidr_text(&site->prefix).s,
             device->vrfs[site->vrf].name);
    task_value(tasks, "CE", "%s, towards %s", ip_text(&site->ce).s, link_text(part->link).s);
    task_value(tasks, "SID", "%s, %s%s",
               site->sids_given ? ip_text(&site->sids.sid).s : "its own choice",
               srv6_behavior_text(site->behavior, &tasks->profile->codepoints).s,
               site->transposed ? ", transposed into the label" : "");
    if (!offers)
        task_value(tasks, "Reroute SID", "none");
    else
        task_value(tasks, "Reroute SID", "%s, %s",
                   site->sids_given ? ip_text(&site->sids.reroute_sid).s : "its own choice",
                   site->form == REROUTE_BY_ARGUMENT ? "the SID with Arg.FR2"
                                                     : "with a function of its own");
    for (enum reroute_kind kind = 0; offers && kind < REROUTE_KINDS; kind++)
        if (srv6_reroute_base(kind) == site->behavior)
            task_codepoint(tasks, reroute_codepoints[kind]);
    task_value(tasks, "backup path", "%s",
               !site->has_backup   ? "none"
               : device->is_legacy ? "to the SID of another PE that has the prefix"
                                   : "to the Reroute SID of another PE that has the prefix");
}

static void describe_peer(struct tasks *tasks, const struct device_part *part)
{
    const struct l3vpn_config *pe = part->peer->l3vpn;
    const struct l3vpn_peer *peers = part->peer_config;
    task_add(tasks, "reroute", "Reach the PE %s, and %s", part->peer->name,
             peers->by_bgp ? "learn its routes by BGP" : "have static VPN routes to its sites");
    if (part->route.next_hop.family)
        task_value(tasks, "route", "to the locator %s via %s", cidr_text(&pe->locator).s,
                   ip_text(&part->route.next_hop).s);
    task_value(tasks, "that PE's preference", "%u", pe->preference);
    for (size_t i = 0; !peers->by_bgp && i < pe->site_count; i++) {
        const struct site_config *site = &pe->sites[i];
        const struct ip_addr *reroute = &site->sids.reroute_sid;
        task_value(tasks, cidr_text(&site->prefix).s, "route target %s, SID %s%s%s",
                   route_target_text(&pe->vrfs[site->vrf].target).s, ip_text(&site->sids.sid).s,
                   reroute->family ? ", Reroute SID " : "",
                   reroute->family ? ip_text(reroute).s : "");
    }
}

static void describe_pe(struct tasks *tasks, const struct l3vpn_config *device)
{
    const struct device_part *parts = tasks->wiring->device->parts;
    size_t count = tasks->wiring->device->part_count;
    task_add(tasks, "reroute", "Be an SRv6 L3VPN PE%s",
             device->is_legacy ? ", which need not know the Reroute behaviors" : "");
    task_text(tasks, "locator", cidr_text(&device->locator));
    task_text(tasks, "outer source", ip_text(&device->source));
    task_value(tasks, "preference", "%u, as LOCAL_PREF; the highest wins", device->preference);
    for (size_t i = 0; i < device->vrf_count; i++)
        task_value(tasks, text_format("VRF %s", device->vrfs[i].name).s, "route target %s",
                   route_target_text(&device->vrfs[i].target).s);
    for (size_t i = 0; i < count; i++)
        if (device_part_is(&parts[i], "sites"))
            describe_site(tasks, &parts[i]);
    for (size_t i = 0; i < count; i++)
        if (device_part_is(&parts[i], "l3vpn"))
            describe_peer(tasks, &parts[i]);
}

static void describe_l3vpn(struct tasks *tasks)
{
    const struct profile *profile = tasks->profile;
    if (tasks->device->l3vpn) {
        describe_pe(tasks, tasks->device->l3vpn);
        return;
    }
    for (const struct node_config *node = profile->nodes;
         node < profile->nodes + profile->node_count; node++) {
        if (!node->l3vpn)
            continue;
        task_add(tasks, "reroute", "%s %s",
                 bgp_config_peers_with_device(node) ? "Pass on unchanged the VPN routes and SIDs of"
                                                    : "Forward IPv6 to",
                 node->name);
        task_text(tasks, "locator", cidr_text(&node->l3vpn->locator));
        task_text(tasks, "source", ip_text(&node->l3vpn->source));
        for (size_t i = 0; i < node->l3vpn->vrf_count; i++)
            task_text(tasks, "route target", route_target_text(&node->l3vpn->vrfs[i].target));
    }
}

const struct check_protocol l3vpn_check_protocol = {.describe = describe_l3vpn};
