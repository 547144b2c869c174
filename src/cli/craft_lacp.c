#include "cli/craft.h"
#include "craft/lacp_recipe.h"

static bool check(struct craft_job *job, uint64_t *length, UNUSED struct error *error)
{
    *length = lacp_recipe_length(job->recipe);
    return true;
}

/* An LACPDU goes to the link's other end, so the interface alone names the target. */
static bool aim(struct craft_job *job, struct port *port, UNUSED struct error *error)
{
    if (mac_is_set(&port->mac))
        job->recipe->src_mac = port->mac;
    return true;
}

const struct craft_kind craft_lacp = {
    .name = "lacp",
    .summary = "LACPDUs",
    .introduction =
        "Builds LACPDUs. What is not given gets a conforming value, with both ends in use.",
    .epilogue =
        "\nBITS is a number, none, or a list of active, fast, aggregatable, sync, collecting,\n"
        "distributing, defaulted and expired.\n\n"
        "Examples:\n"
        "  evpnprobe craft lacp --system 00:00:5e:00:53:aa --key 7 --port 1..4 -w a.pcap\n"
        "  evpnprobe craft lacp --state active,fast,aggregatable --count 10 --gap 1s -i eth1",
    .check = check,
    .aim = aim,
    .settings = lacp_options,
    .setting_count = &lacp_option_count,
    .build = lacp_recipe_build,
};
