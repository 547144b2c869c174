#include "suites/port_active/bench.h"

#include <stdio.h>
#include <stdlib.h>

#include "base/memory.h"

/* The device may pass a rival's route on with itself as the next hop. */
static bool is_ours(const struct segment_bench *bench, const struct bgp_entry *entry)
{
    return is_real_pe(bench, &entry->path->next_hop) || is_real_pe(bench, &entry->route.ip) ||
           is_rival_per_es_rd(bench, &entry->route.rd);
}

static struct device_route find_route(const struct segment_bench *bench, bool per_es,
                                      const struct bgp_entry *after)
{
    const struct bgp_speaker *speaker = bench->peer->evpn->node->bgp;
    struct device_route found = {0};
    for (const struct bgp_entry *entry = after;
         !found.entry && (entry = bgp_next_received(speaker, entry));)
        if ((per_es ? bgp_route_is_per_es(&entry->route)
                    : bgp_route_is(&entry->route, EVPN_SEGMENT)) &&
            esi_equal(&entry->route.esi, &bench->peer->config->esi) && !is_ours(bench, entry))
            found.entry = entry;
    if (found.entry)
        bgp_path_read(found.entry->path, &found.attributes);
    return found;
}

struct device_route device_es_route(const struct segment_bench *bench)
{
    return find_route(bench, false, NULL);
}

struct device_route device_per_es_route(const struct segment_bench *bench,
                                        const struct bgp_entry *after)
{
    return find_route(bench, true, after);
}

struct df_offer device_offer(const struct segment_bench *bench)
{
    return df_offer_in(device_es_route(bench).attributes.communities);
}

enum claim device_claim(const struct segment_bench *bench)
{
    const struct bgp_community *bits = communities_find(
        device_per_es_route(bench, NULL).attributes.communities, COMMUNITY_L2_ATTRIBUTES);
    if (!bits)
        return CLAIMS_NOTHING;
    return community_read_l2_attributes(bits).flags & BGP_L2_PRIMARY ? CLAIMS_DF : CLAIMS_STANDBY;
}

static void find_peer(struct segment_bench *bench, const struct lab_side *ours)
{
    for (struct node *node = ours->nodes; node < ours->nodes + ours->profile->node_count; node++) {
        for (size_t i = 0; node->evpn && i < node->evpn->config->segment_count; i++) {
            struct evpn_segment *segment = &node->evpn->segments[i];
            if (segment->config->mode != SEGMENT_PORT_ACTIVE ||
                !segment_has_device(ours->profile, node->config, segment->config))
                continue;
            struct segment_site site =
                segment_site_of(ours->profile, node->config, segment->config);
            if (!bench->peer || site.ce)
                bench->peer = segment;
            if (!site.ce)
                continue;
            bench->ce = (struct flow_end){(size_t)(site.ce - ours->profile->nodes), site.circuit};
            bench->device_link =
                ours->nodes[bench->ce.node].circuits[site.circuit].links[site.device_link];
            bench->peer_link = bench->device_link->circuit->links[site.pe_link];
            return;
        }
    }
}

/* Takes the PE as the remote one if it has a single-homed host of ours on the instance. */
static bool serves_host(struct segment_bench *bench, struct node *pe,
                        const struct instance_config *config)
{
    const struct profile *profile = bench->campaign->profile;
    const struct evpn_instance *instance = evpn_find_instance(pe->evpn, &config->target);
    for (const struct attachment *each =
             instance && instance->config->vlan == config->vlan ? instance->attachments : NULL;
         each; each = each->next) {
        size_t port = 0;
        const struct node_config *host =
            each->segment
                ? NULL
                : profile_cable_mate(profile, pe->config,
                                     port_config_cable(each->circuit->links[0]->config), &port);
        if (!host)
            continue;
        struct flow_end end = {(size_t)(host - profile->nodes), circuit_config_of_port(host, port)};
        if (bench->remote && (end.node != bench->host.node || end.circuit != bench->host.circuit))
            continue;
        bench->remote = pe;
        bench->host = end;
        return true;
    }
    return false;
}

static void find_remote(struct segment_bench *bench, const struct lab_side *ours)
{
    const struct evpn_config *config = bench->peer->evpn->config;
    bench->instances = allocate(config->instance_count, sizeof(struct instance_config *));
    for (struct node *node = ours->nodes;
         !bench->remote && node < ours->nodes + ours->profile->node_count; node++) {
        if (!node->evpn || evpn_find_segment(node->evpn, &bench->peer->config->esi))
            continue;
        for (const struct instance_config *instance = config->instances;
             instance < config->instances + config->instance_count; instance++)
            if (instance_config_is_on(instance, bench->peer->config) &&
                serves_host(bench, node, instance))
                bench->instances[bench->instance_count++] = instance;
    }
}

void segment_bench_open(struct segment_bench *bench, struct campaign *campaign)
{
    *bench = (struct segment_bench){.campaign = campaign};
    campaign->lab->ledger->evidence_frame = &campaign->recorder.frames;
    find_peer(bench, &campaign->lab->ours);
    if (!bench->peer)
        return;
    if (bench->device_link)
        find_remote(bench, &campaign->lab->ours);
    bench->settle_ns =
        bench->peer->config->wait_ns + campaign->profile->test.reaction_ns + LACP_FAST_PERIOD;
}

static void add_to_pool(struct segment_bench *bench, size_t *count, const struct ip_addr *address)
{
    bool known = ip_equal(address, &bench->device);
    for (size_t i = 0; i < *count; i++)
        known |= ip_equal(address, &bench->pool[i]);
    if (!known && *count < RIVAL_POOL)
        bench->pool[(*count)++] = *address;
}

/* The made-up addresses lie around the device's. No route leads traffic to them. */
static void fill_pool(struct segment_bench *bench)
{
    size_t count = 0;
    add_to_pool(bench, &count, &bench->peer->evpn->address);
    if (bench->remote)
        add_to_pool(bench, &count, &bench->remote->evpn->address);
    for (int step = 2; count < RIVAL_POOL; step++) {
        struct ip_addr address = bench->device;
        uint8_t *last = &address.bytes[ip_size(&address) - 1];
        int value = *last + (step % 2 ? step / 2 : -step / 2);
        *last = (uint8_t)value;
        if (value > 0 && value < UINT8_MAX)
            add_to_pool(bench, &count, &address);
    }
}

/* With another real PE on the segment, neither the device's route nor its turn can be told. */
static bool learn_device(struct segment_bench *bench, char reason[DETAIL_SIZE])
{
    struct device_route route = device_es_route(bench);
    const struct bgp_community *import =
        communities_find(route.attributes.communities, COMMUNITY_ES_IMPORT);
    bench->device = route.entry->route.ip;
    bench->es_import = import ? *import : community_es_import_for(&bench->peer->config->esi);
    bench->first_offer = bench->set_offer = device_offer(bench);
    fill_pool(bench);
    for (const struct bgp_entry *other = route.entry;
         (other = find_route(bench, false, other).entry);)
        if (!ip_equal(&other->route.ip, &bench->device)) {
            snprintf(reason, DETAIL_SIZE,
                     "both %s and %s advertise the segment; take all but the device off it",
                     ip_text(&bench->device).s, ip_text(&other->route.ip).s);
            return false;
        }
    return true;
}

bool segment_bench_meet(struct segment_bench *bench, char reason[DETAIL_SIZE])
{
    struct loop *loop = bench->campaign->lab->loop;
    const struct bgp_speaker *speaker = bench->peer->evpn->node->bgp;
    /* A device that has never answered has had its time since the run began. */
    int64_t since_ns = bench->campaign->started_ns - loop->wall_offset_ns;
    for (size_t i = 0; i < speaker->neighbor_count; i++)
        if (speaker->neighbors[i].has_been_established &&
            !speaker->neighbors[i].config->is_emulated)
            since_ns = loop->now_ns;
    int64_t deadline_ns = since_ns + bench->campaign->profile->test.startup_ns;
    while (!device_es_route(bench).entry && loop->now_ns < deadline_ns && !loop_interrupts(loop))
        loop_run_until(loop, loop->now_ns + 50 * MILLISECOND);
    if (device_es_route(bench).entry) /* more may be on their way */
        loop_run_until(loop, loop->now_ns + bench->campaign->profile->test.reaction_ns);
    if (device_es_route(bench).entry)
        return learn_device(bench, reason);
    snprintf(reason, DETAIL_SIZE, "the device advertises no ES route for %s",
             esi_text(&bench->peer->config->esi).s);
    for (size_t i = 0; i < speaker->neighbor_count; i++)
        if (!bgp_neighbor_is_up(&speaker->neighbors[i]))
            text_append(reason, DETAIL_SIZE, "; BGP %s is not Established",
                        bgp_neighbor_text(&speaker->neighbors[i]).s);
    if (bench->device_link)
        text_append(reason, DETAIL_SIZE, "; its link to the CE: %s",
                    bench->device_link->circuit->statuses[bench->device_link->link]);
    return false;
}

bool set_device_link(struct segment_bench *bench, bool up)
{
    struct campaign *campaign = bench->campaign;
    struct hook_result result = {.outcome = HOOK_ABSENT};
    interface_hold(bench->device_link, HOLD_LINK_FAILED, !up);
    if (campaign->options.simulated)
        return true;
    if (campaign->profile->hooks.commands[HOOK_SET_LINK] && bench->link_is_pulled == up) {
        bench->device_link->cable->is_pulled_by_hook = true;
        hook_run(campaign,
                 &(struct hook_call){.id = HOOK_SET_LINK,
                                     .values = {{"ESI", esi_text(&bench->peer->config->esi)},
                                                {"STATE", text_format("%s", up ? "up" : "down")}}},
                 &result);
        bench->link_is_pulled = !up;
    }
    return result.outcome == HOOK_DONE;
}

void segment_bench_reset(struct segment_bench *bench, bool alone)
{
    const struct lab_side *ours = &bench->campaign->lab->ours;
    uproot(bench, NULL, NULL);
    bench->carving_ns = 0;
    for (struct node *node = ours->nodes; node < ours->nodes + ours->profile->node_count; node++) {
        struct evpn_segment *segment =
            node->evpn ? evpn_find_segment(node->evpn, &bench->peer->config->esi) : NULL;
        if (!segment)
            continue;
        evpn_segment_unblock(segment, false);
        evpn_segment_shut(segment, alone);
        evpn_segment_offer(segment, &segment->config->offer);
    }
    if (bench->device_link)
        set_device_link(bench, true);
}

/* Without a carrier to go by, the device may take its LACP timeout to notice anything. */
int64_t link_patience(const struct segment_bench *bench)
{
    const struct lacp_aggregator *lacp = bench->device_link->circuit->lacp;
    bool slow = lacp && !(lacp->links[bench->device_link->link].partner.state & LACP_FAST);
    return max_i64(bench->settle_ns, bench->campaign->profile->test.startup_ns) +
           LACP_AGGREGATE_WAIT +
           LACP_PERIODS_TO_TIMEOUT *
               ((slow ? LACP_SLOW_PERIOD : LACP_FAST_PERIOD) + LACP_FAST_PERIOD);
}

void flap_device_link(struct segment_trial *t)
{
    struct segment_bench *bench = t->bench;
    if (t->trial->over)
        return;
    set_device_link(bench, false);
    int64_t deadline_ns = t->trial->loop->now_ns + link_patience(bench);
    while (device_es_route(bench).entry && trial_step(t->trial, deadline_ns))
        continue;
    if (device_es_route(bench).entry)
        trial_inconclusive(
            t->trial,
            "the device kept its ES route when its link was taken down; see the hook 'set-link'");
    trial_wait(t->trial, bench->settle_ns);
    set_device_link(bench, true);
    deadline_ns = t->trial->loop->now_ns + bench->peer->config->hold_ns +
                  bench->campaign->profile->test.startup_ns;
    while (!device_es_route(bench).entry && trial_step(t->trial, deadline_ns))
        continue;
    if (!device_es_route(bench).entry)
        trial_inconclusive(t->trial,
                           "the device did not come back to the segment within test.startup");
}

void segment_bench_close(struct segment_bench *bench)
{
    if (bench->peer)
        segment_bench_reset(bench, false);
    restore_settings(bench);
    free(bench->instances);
    free(bench->planted);
}
