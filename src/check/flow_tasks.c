/* The test flows that the device carries. */
#include "check/protocol.h"
#include "profile/flow_config.h"

/* The flows of one item are named "east:1", "east:2" and so on. */
static bool continues(const struct flow_config *flow, const struct flow_config *next)
{
    size_t stem = strcspn(flow->name, ":");
    return flow->name[stem] && strncmp(flow->name, next->name, stem + 1) == 0;
}

static void describe_flows(struct tasks *tasks)
{
    const struct profile *profile = tasks->profile;
    const struct flow_config *end = profile->flows + profile->flow_count;
    if (profile->flow_count)
        task_add(tasks, "flows", "Carry these test flows, where it is on their way");
    for (const struct flow_config *first = profile->flows, *last; first < end; first = last + 1) {
        for (last = first; last + 1 < end && continues(first, last + 1);)
            last++;
        struct text what =
            task_span_text(vlan_text(&first->frame.vlans), vlan_text(&last->frame.vlans));
        if (first->routed)
            what =
                text_format("%s to %s", ip_text(&first->frame.src).s, ip_text(&first->frame.dst).s);
        task_value(tasks, text_format("%.*s", (int)strcspn(first->name, ":"), first->name).s,
                   "%s %s from %s to %s, %s", first->routed ? "routed" : "bridged",
                   flow_kind_words[first->kind], profile->nodes[first->from.node].name,
                   profile->nodes[first->to.node].name, what.s);
    }
}

const struct check_protocol flow_check_protocol = {.describe = describe_flows};
