/* Tells a device that does not forward from one that frames its MPLS packets, or tags its routes,
 * otherwise than the profile says. */
#include "suites/port_active/fixture.h"

enum { BOTH_WAYS = 1 << TO_THE_CE | 1 << FROM_THE_CE };

/* A bit for each way in which broadcasts pass the device while our remote PE has that framing. */
static unsigned ways_open(struct tester *t, const struct instance_config *config, unsigned framing)
{
    const struct fixture *fixture = t->fixture;
    struct evpn_instance *instance = evpn_find_instance(fixture->remote->evpn, &config->target);
    struct flow *flows[] = {segment_add_probe(fixture, config, TO_THE_CE, FLOW_BROADCAST),
                            segment_add_probe(fixture, config, FROM_THE_CE, FLOW_BROADCAST)};
    unsigned ways = 0;
    instance->framing = framing;
    segment_probe(t, flows, COUNT_OF(flows));
    instance->framing = instance->config->framing;
    for (size_t way = COUNT_OF(flows); way-- > 0;) {
        ways |= (unsigned)(segment_through_device(fixture, flows[way]) > 0) << way;
        flow_ledger_remove(flows[way]);
    }
    return ways;
}

/* Whether the device has IMET routes for the instance, but none with our Ethernet Tag. */
static bool tags_otherwise(const struct fixture *fixture, const struct instance_config *config,
                           uint32_t *tag)
{
    const struct evpn *remote = fixture->remote->evpn;
    const struct evpn_instance *instance = evpn_find_instance(remote, &config->target);
    const struct evpn_path *path = NULL;
    *tag = instance->ethernet_tag;
    for (size_t position = 0;
         (path = evpn_next_path(remote, instance, EVPN_IMET, NULL, &position));) {
        if (path->leads_out && (*tag = path->route.tag) == instance->ethernet_tag)
            break;
    }
    return *tag != instance->ethernet_tag;
}

static void learn_framing(struct tester *t, const struct instance_config *config,
                          struct framing_finding *finding)
{
    static const char *const way_words[] = {NULL, " to the CE", " from the CE", ""};
    unsigned own = evpn_find_instance(t->fixture->remote->evpn, &config->target)->framing;
    unsigned ways = ways_open(t, config, own);
    unsigned best = own, best_ways = ways;
    uint32_t tag = 0;
    if (ways != BOTH_WAYS && !OVER(t) && tags_otherwise(t->fixture, config, &tag)) {
        text_append(finding->mismatch, sizeof finding->mismatch,
                    "%s does not pass the device both ways, and its routes have another Ethernet "
                    "Tag than ours; set 'ethernet-tag: %u' on that instance of every PE",
                    segment_instance_text(config).s, tag);
        return;
    }
    for (unsigned change = 1;
         config->encap == EVPN_MPLS && change < FRAMINGS && best_ways != BOTH_WAYS && !OVER(t);
         change++) {
        if (!config->vlan && change & FRAMING_VLAN_TAG)
            continue;
        unsigned tried = ways_open(t, config, own ^ change);
        if (tried == BOTH_WAYS || (tried & ~ways && best == own)) {
            best = own ^ change;
            best_ways = tried;
        }
    }
    /* The device may only now have begun to forward. */
    if (best != own)
        ways = ways_open(t, config, own);
    finding->fits = ways == BOTH_WAYS;
    if (best_ways & ~ways && !OVER(t))
        text_append(finding->mismatch, sizeof finding->mismatch,
                    "%s passes the device%s only %s; set %s on that instance of every PE",
                    segment_instance_text(config).s, way_words[best_ways & ~ways],
                    framing_text(best).s, framing_change_text(own, best).s);
}

void segment_doubt_framing(struct tester *t, size_t instance)
{
    const struct fixture *fixture = t->fixture;
    if (OVER(t) || !fixture->remote)
        return;
    struct framing_finding *finding = &fixture->framings[instance];
    struct probe_frames probe = t->probe;
    if (!finding->fits && !*finding->mismatch)
        learn_framing(t, fixture->instances[instance], finding);
    t->probe = probe;
    if (*finding->mismatch) {
        INCONCLUSIVE(t, "%s", finding->mismatch);
        t->attempt->final = true;
    }
}
