#include "cli/craft.h"
#include "craft/bypass_recipe.h"

static const char *const headings[BYPASS_OPTION_COUNT] = {
    [BYPASS_FORM] = "The frame and its tunnel",
    [BYPASS_VNI] = "VXLAN: protector and tunnel",
    [BYPASS_SID] = "SRv6: mirrored-sid, hidden-sid and reroute",
    [BYPASS_LSP_LABEL] = "MPLS: context-label",
    [BYPASS_BUM] = "The test packet",
};

static bool check_target(const struct settings *settings, struct error *error)
{
    if (setting_given(settings, BYPASS_DST_MAC))
        return true;
    struct ip_addr next_hop = setting_ip(settings, BYPASS_NEXT_HOP, (struct ip_addr){0});
    if (!next_hop.family)
        return bad_input(error, "there is no default target: with -i, give --next-hop (found by "
                                "ARP or ND) or --dst-mac");
    return setting_ip(settings, BYPASS_SRC, (struct ip_addr){0}).family == next_hop.family ||
           bad_input(error, "--next-hop needs a --src of its family, to ask in its name");
}

static bool check(struct craft_job *job, uint64_t *length, struct error *error)
{
    struct recipe *recipe = job->recipe;
    recipe->gap_ns = job->gap_ns;
    *length = settings_length(&recipe->settings);
    return (!job->values[CRAFT_INTERFACE] || check_target(&recipe->settings, error)) &&
           bypass_recipe_check(recipe, error);
}

static bool aim(struct craft_job *job, struct port *port, struct error *error)
{
    struct recipe *recipe = job->recipe;
    const struct settings *settings = &recipe->settings;
    struct vlan_stack vlans = bypass_recipe_vlans(recipe);
    struct ip_addr src = setting_ip(settings, BYPASS_SRC, (struct ip_addr){0});
    struct ip_addr next_hop = setting_ip(settings, BYPASS_NEXT_HOP, (struct ip_addr){0});
    recipe->src_mac = port->mac;
    return setting_given(settings, BYPASS_DST_MAC) ||
           craft_find_mac(port, &vlans, &src, &next_hop, &recipe->dst_mac, error);
}

const struct craft_kind craft_bypass = {
    .name = "bypass",
    .summary = "test packets as egress protection and Reroute SIDs bypass them",
    .introduction = "Builds test packets on their way round a failure, over VXLAN, SRv6 or MPLS. "
                    "What is not\ngiven gets a conforming value.",
    .epilogue =
        "\nThe behavior is End.DT2U (default), End.DT2M, End.DX2 or End.DX2V. For reroute it is\n"
        "End.DT46.Reroute (default), or the same with DT4, DT6, DX4 or DX6.\n\n"
        "Examples:\n"
        "  evpnprobe craft bypass --form tunnel --vni 100..199 -w a.pcap\n"
        "  evpnprobe craft bypass --form mirrored-sid --sid 2001:db8:0:1:200:: --fe2 7 --hex\n"
        "  evpnprobe craft bypass --form reroute --behavior End.DT4.Reroute --fr2 1 --srh full "
        "--hex",
    .check = check,
    .aim = aim,
    .settings = bypass_options,
    .setting_count = &(const size_t){BYPASS_OPTION_COUNT},
    .headings = headings,
    .build = bypass_recipe_build,
};
