#include "cli/craft.h"
#include "craft/bgp_recipe.h"

static const char *const headings[BGP_OPTION_COUNT] = {
    [SET_TYPE] = "The message",
    [SET_SRC] = "The frame",
    [SET_VERSION] = "Messages other than UPDATE",
    [SET_ROUTE] = "The route",
    [SET_ORIGIN] = "Attributes",
    [SET_RT] = "Extended communities",
};

static bool check(struct craft_job *job, uint64_t *length, struct error *error)
{
    struct recipe *recipe = job->recipe;
    const struct settings *settings = &recipe->settings;
    *length = bgp_recipe_length(recipe);
    if (!bgp_recipe_check(recipe, error))
        return false;
    if (setting_given(settings, SET_BARE) && !job->values[CRAFT_HEX])
        return bad_input(error, "--bare needs --hex");
    return !job->values[CRAFT_INTERFACE] || setting_given(settings, SET_DST) ||
           setting_given(settings, SET_DST_MAC) || craft_lacks_target(error);
}

static bool aim(struct craft_job *job, struct port *port, struct error *error)
{
    struct recipe *recipe = job->recipe;
    struct ip_header ip;
    struct vlan_stack vlans;
    recipe->src_mac = port->mac;
    return setting_given(&recipe->settings, SET_DST_MAC) ||
           (bgp_recipe_addresses(recipe, &ip, &vlans, error) &&
            craft_find_mac(port, &vlans, &ip.src, &ip.dst, &recipe->dst_mac, error));
}

const struct craft_kind craft_bgp = {
    .name = "bgp",
    .summary = "BGP messages with EVPN and VPN routes, in TCP segments",
    .introduction =
        "Builds BGP messages, each in a TCP segment; it opens no connection. What is not given "
        "gets\na conforming value, and naming any field of a community adds that community.",
    .epilogue =
        "\nExamples:\n"
        "  evpnprobe craft bgp --route es --df-alg hrw --port-mode --bare --hex\n"
        "  evpnprobe craft bgp --route imet --vni 100..199 --rd 192.0.2.1:100+1 --bfd-disc 1+1 -w "
        "a.pcap\n"
        "  evpnprobe craft bgp --type open --hold-time 1 --hex",
    .check = check,
    .aim = aim,
    .settings = bgp_options,
    .setting_count = &(const size_t){BGP_OPTION_COUNT},
    .headings = headings,
    .build = bgp_recipe_build,
};
