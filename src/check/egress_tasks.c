/* The device's place in an egress protection scenario. */
#include "base/duration.h"
#include "check/protocol.h"
#include "profile/egress_config.h"

static const char *const encap_names[] = {"VXLAN", "MPLS", "SRv6"};

static const char *link_name(const struct egress_config *config, enum place other)
{
    const struct egress_link *link = egress_link_between(config, config->dut, other);
    return *link->interface ? link->interface : link->name;
}

/* The other's address on its link to the device. */
static struct text hop_text(const struct egress_config *config, enum place other)
{
    const struct egress_link *link = egress_link_between(config, config->dut, other);
    return ip_text(&link->addresses[link->ends[1] == other].address);
}

/* The static routes to a PE's locator, and to its update source if that lies outside. */
static void describe_routes_to(struct tasks *tasks, enum place place, struct text via,
                               const char *backup, const char *source_backup)
{
    const struct egress_config *config = tasks->profile->egress;
    const struct egress_pe_config *pe = &config->pes[place];
    bool labeled = config->encap == EVPN_MPLS;
    if (place != PLACE_SPE2)
        task_value(tasks, text_format("to %s", place_names[place]).s, "%s%s via %s%s",
                   cidr_text(&pe->locator).s,
                   labeled ? text_format(", label %u", pe->lsp_label).s : "", via.s, backup);
    if (!prefix_contains(&pe->locator, &pe->source))
        task_value(tasks, text_format("to %s's update source", place_names[place]).s,
                   "%s%s via %s%s", ip_text(&pe->source).s,
                   labeled ? text_format(", label %u", pe->bypass_label).s : "", via.s,
                   source_backup);
    if (egress_has_bypass_route(pe))
        task_value(tasks, text_format("to %s's bypass SID", place_names[place]).s, "%s via %s%s",
                   ip_text(&pe->bypass_sid).s, via.s, source_backup);
}

static void describe_plr(struct tasks *tasks, const struct egress_config *config)
{
    task_add(tasks, "egress", "Be the point of local repair for %s, with these static routes%s",
             encap_names[config->encap],
             config->encap == EVPN_MPLS ? "; a label leaves as it came" : "");
    for (enum place place = 0; place < PLACE_PLR; place++) {
        if (!egress_link_between(config, config->dut, place))
            continue;
        struct text backup = {""};
        if (place != PLACE_PE3)
            backup = text_format(", and as backup via %s", hop_text(config, place_peer(place)).s);
        describe_routes_to(tasks, place, hop_text(config, place), backup.s, ", with no backup");
    }
    task_value(tasks, "repair", "when the link%s goes down",
               config->bfd_interval_ns ? " or its BFD session" : "");
    task_value(tasks, "back to the primary", "%s after it returns",
               duration_text(config->restore_ns).s);
}

static void describe_identity(struct tasks *tasks, const struct egress_config *config)
{
    static const char *const roles[] = {"the protected PE", "the protector", "the ingress PE",
                                        "a stitching PE", "a stitching PE"};
    const struct egress_pe_config *own = &config->pes[config->dut];
    task_add(tasks, "egress", "Be %s, %s, over %s", roles[config->dut], place_names[config->dut],
             encap_names[config->encap]);
    task_value(tasks, "next hop of its routes", "%s%s", ip_text(&own->address).s,
               place_stitches(config->dut) ? ", an anycast address that spe2 has too" : "");
    if (config->encap == EVPN_SRV6)
        task_text(tasks, "locator", cidr_text(&own->locator));
    task_text(tasks, "update source", ip_text(&own->source));
    if (config->encap == EVPN_VXLAN)
        task_codepoint(tasks, "vxlan-port");
    if (config->encap == EVPN_MPLS) {
        task_value(tasks, "transport label in", "%u to the next hop%s", own->lsp_label,
                   prefix_contains(&own->locator, &own->source)
                       ? ""
                       : text_format(", %u to the update source", own->bypass_label).s);
        for (enum place place = 0; place <= PLACE_PE3; place++)
            if (place_is_in_group(place) || config->is_stitched)
                task_value(tasks, text_format("%s's context label", place_names[place]).s, "%u",
                           config->pes[place].context_label);
        task_codepoint(tasks, "cls-id-type");
        task_codepoint(tasks, "cls-id-subtype");
    }
    if (config->dut != PLACE_PE3 || config->is_stitched)
        task_codepoint(tasks, "ope-tunnel-type");
    if (place_stitches(config->dut)) {
        task_text(tasks, "route target", route_target_text(&config->target));
        task_value(tasks, "stitching",
                   "pass EVPN routes between pe3 and the other two PEs, with "
                   "the anycast next hop and their labels kept");
    }
}

static void describe_pe_routes(struct tasks *tasks, const struct egress_config *config)
{
    task_add(tasks, "egress", "Have these static routes, since no IGP runs");
    for (enum place place = 0; place < PLACE_PLR; place++) {
        const struct egress_pe_config *pe = &config->pes[place];
        if (place == config->dut || !egress_has_place(config, place) ||
            (place_stitches(place) && place_stitches(config->dut)))
            continue;
        struct text via = hop_text(config, egress_plr_towards(config, config->dut, &pe->source));
        describe_routes_to(tasks, place, via, "", "");
    }
}

static void describe_instance(struct tasks *tasks, const struct egress_config *config)
{
    task_add(tasks, "evpn", "Have one EVPN instance, with ingress replication");
    evpn_tasks_vlans(tasks, config->vlan, config->vlan);
    if (config->encap == EVPN_VXLAN)
        task_value(tasks, "VNI", "%u", config->vni);
    else
        task_value(tasks, config->encap == EVPN_SRV6 ? "SIDs" : "labels", "its own choice");
    if (config->encap == EVPN_MPLS || (config->encap == EVPN_SRV6 && config->vlan))
        task_text(tasks, "frames in the core", framing_text(config->framing));
    task_text(tasks, "route target", route_target_text(&config->target));
    for (enum place ce = PLACE_CE1; ce < PLACES; ce++)
        if (egress_link_between(config, config->dut, ce))
            task_value(tasks, text_format("access for %s", place_names[ce]).s, "towards %s",
                       link_name(config, ce));
}

static void describe_segment(struct tasks *tasks, const struct egress_config *config)
{
    const struct profile *profile = tasks->profile;
    enum place peer = place_peer(config->dut);
    task_add(tasks, "segment", "Share ce2's Ethernet Segment with %s", place_names[peer]);
    task_text(tasks, "ESI", esi_text(&config->esi));
    task_value(tasks, "mode", "%s", segment_mode_words[config->mode]);
    task_value(tasks, "port", "towards %s", link_name(config, PLACE_CE2));
    task_text(tasks, "DF algorithm", df_algorithm_text(config->algorithm));
    if (df_uses_preference(config->algorithm))
        task_value(tasks, "DF preference", "between 10 and 60000, such as %d",
                   DF_DEFAULT_PREFERENCE);
    task_text(tasks, "DF wait timer", duration_text(config->df_wait_ns));
    if (!mac_is_set(&config->lacp_system))
        task_value(tasks, "LACP", "off");
    for (const struct node_config *node = profile->nodes;
         node < profile->nodes + profile->node_count; node++)
        if (node->place == (int)peer && mac_is_set(&config->lacp_system))
            evpn_tasks_lacp(tasks, &node->circuits[node->evpn->segments[0].circuit].lacp);
}

static void describe_protection(struct tasks *tasks, const struct egress_config *config)
{
    enum place peer = place_peer(config->dut);
    task_add(tasks, "egress", "Protect %s, and be protected by it", place_names[peer]);
    task_text(tasks, config->encap == EVPN_SRV6 ? "locator to protect" : "address to protect",
              cidr_text(&config->pes[peer].locator));
    task_value(tasks, "bypass tunnel", "from %s to %s", ip_text(&config->pes[config->dut].source).s,
               ip_text(egress_bypass_end(&config->pes[peer])).s);
    if (config->encap == EVPN_SRV6)
        task_value(tasks, "bypass SID", "%s, an End SID%s",
                   ip_text(egress_bypass_end(&config->pes[config->dut])).s,
                   config->pes[config->dut].bypass_sid.family
                       ? ""
                       : "; if its update source cannot be one, set 'bypass-sid'");
    if (config->encap != EVPN_VXLAN)
        task_value(tasks, "a bypassed packet has", "the %s %s (approach %d)",
                   config->approach == APPROACH_OWN_SERVICE ? "sender's own" : "peer's",
                   config->encap == EVPN_SRV6 ? "SID" : "labels", (int)config->approach);
    if (config->encap == EVPN_SRV6)
        task_text(tasks, "per-EVI A-D SID",
                  srv6_behavior_text(config->behavior, &tasks->profile->codepoints));
    task_value(tasks, "NDF-bias", "%s", config->ndf_bias ? "on" : "off");
}

static void describe_egress(struct tasks *tasks)
{
    const struct egress_config *config = tasks->profile->egress;
    if (!config)
        return;
    if (config->dut >= PLACE_PLR) {
        describe_plr(tasks, config);
        return;
    }
    describe_identity(tasks, config);
    describe_pe_routes(tasks, config);
    if (!place_stitches(config->dut))
        describe_instance(tasks, config);
    if (place_is_in_group(config->dut)) {
        describe_segment(tasks, config);
        describe_protection(tasks, config);
    }
}

const struct check_protocol egress_check_protocol = {.describe = describe_egress};
