#include "suites/port_active/fixture.h"

#include <stdio.h>
#include <stdlib.h>

#include "base/memory.h"

/* The device may pass a rival's route on with itself as the next hop. */
static bool is_ours(const struct fixture *fixture, const struct bgp_entry *entry)
{
    return segment_is_real_pe(fixture, &entry->path->next_hop) ||
           segment_is_real_pe(fixture, &entry->route.ip) ||
           rivals_have_rd(fixture, &entry->route.rd);
}

static struct device_route find_route(const struct fixture *fixture, bool per_es,
                                      const struct bgp_entry *after)
{
    const struct bgp_speaker *speaker = fixture->peer->evpn->node->bgp;
    struct device_route found = {0};
    for (const struct bgp_entry *entry = after;
         !found.entry && (entry = bgp_next_received(speaker, entry));)
        if ((per_es ? bgp_route_is_per_es(&entry->route)
                    : bgp_route_is(&entry->route, EVPN_SEGMENT)) &&
            esi_equal(&entry->route.esi, &fixture->config->esi) && !is_ours(fixture, entry))
            found.entry = entry;
    if (found.entry)
        bgp_path_read(found.entry->path, &found.attributes);
    return found;
}

struct device_route segment_es_route(const struct fixture *fixture)
{
    return find_route(fixture, false, NULL);
}

struct device_route segment_per_es_route(const struct fixture *fixture,
                                         const struct bgp_entry *after)
{
    return find_route(fixture, true, after);
}

struct df_offer segment_device_offer(const struct fixture *fixture)
{
    return df_offer_in(segment_es_route(fixture).attributes.communities);
}

enum claim segment_device_claim(const struct fixture *fixture)
{
    const struct bgp_community *bits = communities_find(
        segment_per_es_route(fixture, NULL).attributes.communities, COMMUNITY_L2_ATTRIBUTES);
    if (!bits)
        return CLAIMS_NOTHING;
    return community_read_l2_attributes(bits).flags & BGP_L2_PRIMARY ? CLAIMS_DF : CLAIMS_STANDBY;
}

static bool has_vxlan_instance(const struct evpn_config *pe, const struct segment_config *segment)
{
    for (size_t i = 0; i < pe->instance_count; i++)
        if (pe->instances[i].encap == EVPN_VXLAN &&
            instance_config_is_on(&pe->instances[i], segment))
            return true;
    return false;
}

bool segment_is_tested(const struct profile *profile, const struct node_config *pe,
                       const struct segment_config *segment, enum segment_mode mode)
{
    if (segment->mode != mode || !segment_has_device(profile, pe, segment))
        return false;
    return mode == SEGMENT_PORT_ACTIVE ||
           (!profile->egress && segment_site_of(profile, pe, segment).ce &&
            has_vxlan_instance(pe->evpn, segment));
}

static void find_peer(struct fixture *fixture, const struct lab_side *ours, enum segment_mode mode)
{
    for (struct node *node = ours->nodes; node < ours->nodes + ours->profile->node_count; node++) {
        for (size_t i = 0; node->evpn && i < node->evpn->config->segment_count; i++) {
            struct evpn_segment *segment = &node->evpn->segments[i];
            if (!segment_is_tested(ours->profile, node->config, segment->config, mode))
                continue;
            struct segment_site site =
                segment_site_of(ours->profile, node->config, segment->config);
            if (!fixture->peer || site.ce)
                fixture->peer = segment;
            if (!site.ce)
                continue;
            fixture->ce = (struct flow_end){(size_t)(site.ce - ours->profile->nodes), site.circuit};
            fixture->device_link =
                ours->nodes[fixture->ce.node].circuits[site.circuit].links[site.device_link];
            fixture->peer_link = fixture->device_link->circuit->links[site.pe_link];
            return;
        }
    }
}

/* Takes the PE as the remote one if it has a single-homed host of ours on the instance. */
static bool serves_host(struct fixture *fixture, struct node *pe,
                        const struct instance_config *config)
{
    const struct profile *profile = fixture->run->profile;
    const struct evpn_instance *instance = evpn_find_instance(pe->evpn, &config->target);
    if (!instance || instance->config->vlan != config->vlan)
        return false;
    for (const struct attachment *each = instance->attachments; each; each = each->next) {
        if (each->segment)
            continue;
        size_t port = 0;
        const struct node_config *host = profile_cable_mate(
            profile, pe->config, port_config_cable(each->circuit->links[0]->config), &port);
        if (!host)
            continue;
        struct flow_end end = {(size_t)(host - profile->nodes), circuit_config_of_port(host, port)};
        if (fixture->remote &&
            (end.node != fixture->host.node || end.circuit != fixture->host.circuit))
            continue;
        fixture->remote = pe;
        fixture->host = end;
        return true;
    }
    return false;
}

static void find_remote(struct fixture *fixture, const struct lab_side *ours)
{
    const struct evpn_config *config = fixture->peer->evpn->config;
    fixture->instances = allocate(config->instance_count, sizeof(struct instance_config *));
    fixture->framings = allocate(config->instance_count, sizeof *fixture->framings);
    for (struct node *node = ours->nodes;
         !fixture->remote && node < ours->nodes + ours->profile->node_count; node++) {
        if (!node->evpn || evpn_find_segment(node->evpn, &fixture->config->esi))
            continue;
        for (const struct instance_config *instance = config->instances;
             instance < config->instances + config->instance_count; instance++)
            if (instance_config_is_on(instance, fixture->config) &&
                (fixture->config->mode == SEGMENT_PORT_ACTIVE || instance->encap == EVPN_VXLAN) &&
                serves_host(fixture, node, instance))
                fixture->instances[fixture->instance_count++] = instance;
    }
}

static void open_segment(struct fixture *fixture, struct test_run *run, enum segment_mode mode)
{
    *fixture = (struct fixture){.run = run, .has_role_hook = hook_has_command(run, HOOK_READ_ROLE)};
    find_peer(fixture, &run->lab->ours, mode);
    if (!fixture->peer)
        return;
    fixture->config = fixture->peer->config;
    if (fixture->device_link)
        find_remote(fixture, &run->lab->ours);
    fixture->settle_ns =
        fixture->config->wait_ns + run->profile->test.reaction_ns + LACP_FAST_PERIOD;
    segment_watch_updates(fixture, true);
}

void segment_fixture_open(struct fixture *fixture, struct test_run *run)
{
    open_segment(fixture, run, SEGMENT_PORT_ACTIVE);
    fixture->all_active = allocate(1, sizeof *fixture);
    open_segment(fixture->all_active, run, SEGMENT_ALL_ACTIVE);
}

static void add_to_pool(struct fixture *fixture, size_t *count, const struct ip_addr *address)
{
    bool known = ip_equal(address, &fixture->device);
    for (size_t i = 0; i < *count; i++)
        known |= ip_equal(address, &fixture->pool[i]);
    if (!known && *count < RIVAL_POOL)
        fixture->pool[(*count)++] = *address;
}

/* The made-up addresses lie around the device's. No route leads traffic to them. */
static void fill_pool(struct fixture *fixture)
{
    size_t count = 0;
    add_to_pool(fixture, &count, &fixture->peer->evpn->address);
    if (fixture->remote)
        add_to_pool(fixture, &count, &fixture->remote->evpn->address);
    for (int step = 2; count < RIVAL_POOL; step++) {
        struct ip_addr address = fixture->device;
        uint8_t *last = &address.bytes[ip_size(&address) - 1];
        int value = *last + (step % 2 ? step / 2 : -step / 2);
        *last = (uint8_t)value;
        if (value > 0 && value < UINT8_MAX)
            add_to_pool(fixture, &count, &address);
    }
}

/* With another real PE on the segment, neither the device's route nor its turn can be told. */
static void learn_device(struct fixture *fixture)
{
    struct device_route route = segment_es_route(fixture);
    const struct bgp_community *import =
        communities_find(route.attributes.communities, COMMUNITY_ES_IMPORT);
    fixture->device = route.entry->route.ip;
    fixture->es_import = import ? *import : community_es_import_for(&fixture->config->esi);
    fixture->first_offer = fixture->set_offer = segment_device_offer(fixture);
    fill_pool(fixture);
    for (const struct bgp_entry *other = route.entry;
         (other = find_route(fixture, false, other).entry);)
        if (!ip_equal(&other->route.ip, &fixture->device)) {
            snprintf(fixture->absence, DETAIL_SIZE,
                     "both %s and %s advertise the segment; take all but the device off it",
                     ip_text(&fixture->device).s, ip_text(&other->route.ip).s);
            return;
        }
}

void segment_await_device(struct fixture *fixture)
{
    char *reason = fixture->absence;
    struct loop *loop = fixture->run->lab->loop;
    const struct bgp_speaker *speaker = fixture->peer->evpn->node->bgp;
    /* A device that has never answered has had its time since the run began. */
    int64_t since_ns = test_run_start_time(fixture->run);
    for (size_t i = 0; i < speaker->neighbor_count; i++)
        if (speaker->neighbors[i].has_been_established &&
            !speaker->neighbors[i].config->is_emulated)
            since_ns = loop->now_ns;
    int64_t deadline_ns = since_ns + fixture->run->profile->test.startup_ns;
    while (!segment_es_route(fixture).entry && loop->now_ns < deadline_ns && !loop_interrupts(loop))
        loop_run_until(loop, loop->now_ns + 50 * MILLISECOND);
    if (segment_es_route(fixture).entry) /* more may be on their way */
        loop_run_until(loop, loop->now_ns + fixture->run->profile->test.reaction_ns);
    if (segment_es_route(fixture).entry) {
        learn_device(fixture);
        return;
    }
    snprintf(reason, DETAIL_SIZE, "the device advertises no ES route for %s",
             esi_text(&fixture->config->esi).s);
    for (size_t i = 0; i < speaker->neighbor_count; i++)
        if (!bgp_neighbor_is_up(&speaker->neighbors[i]))
            text_append(reason, DETAIL_SIZE, "; BGP %s is not Established",
                        bgp_neighbor_text(&speaker->neighbors[i]).s);
    if (fixture->device_link)
        text_append(reason, DETAIL_SIZE, "; its link to the CE: %s",
                    fixture->device_link->circuit->statuses[fixture->device_link->link]);
}

bool segment_set_link(struct fixture *fixture, bool up)
{
    struct test_run *run = fixture->run;
    struct hook_result result = {.outcome = HOOK_ABSENT};
    interface_hold(fixture->device_link, HOLD_LINK_FAILED, !up);
    if (run->options.simulated)
        return true;
    if (hook_has_command(run, HOOK_SET_LINK) && fixture->link_is_pulled == up) {
        struct hook_value esi = {"ESI", esi_text(&fixture->config->esi)};
        hook_call_for_link(
            run, &(struct link_change){fixture->device_link, HOOK_SET_LINK, !up, &esi}, &result);
        fixture->link_is_pulled = !up;
    }
    return result.outcome == HOOK_DONE;
}

void segment_reset(struct fixture *fixture, bool alone)
{
    const struct lab_side *ours = &fixture->run->lab->ours;
    rivals_withdraw(fixture);
    for (struct node *node = ours->nodes; node < ours->nodes + ours->profile->node_count; node++) {
        struct evpn_segment *segment =
            node->evpn ? evpn_find_segment(node->evpn, &fixture->config->esi) : NULL;
        if (!segment)
            continue;
        evpn_segment_unblock(segment, false);
        evpn_segment_shut(segment, alone);
        evpn_segment_offer(segment, &segment->config->offer);
    }
    if (fixture->device_link)
        segment_set_link(fixture, true);
}

/* Without a carrier to go by, the device may take its LACP timeout to notice anything. */
int64_t segment_link_patience(const struct fixture *fixture)
{
    const struct lacp_aggregator *lacp = fixture->device_link->circuit->lacp;
    bool slow = lacp && !(lacp->links[fixture->device_link->link].partner.state & LACP_FAST);
    return max_i64(fixture->settle_ns, fixture->run->profile->test.startup_ns) +
           LACP_AGGREGATE_WAIT +
           LACP_PERIODS_TO_TIMEOUT *
               ((slow ? LACP_SLOW_PERIOD : LACP_FAST_PERIOD) + LACP_FAST_PERIOD);
}

void segment_flap_link(struct tester *t)
{
    struct fixture *fixture = t->fixture;
    if (OVER(t))
        return;
    segment_set_link(fixture, false);
    WAIT_UNTIL(t, segment_link_patience(fixture), !segment_es_route(fixture).entry);
    if (segment_es_route(fixture).entry)
        INCONCLUSIVE(
            t,
            "the device kept its ES route when its link was taken down; see the hook 'set-link'");
    WAIT(t, fixture->settle_ns);
    segment_set_link(fixture, true);
    WAIT_UNTIL(t, fixture->config->hold_ns + t->settings->startup_ns,
               segment_es_route(fixture).entry);
    if (!segment_es_route(fixture).entry)
        INCONCLUSIVE(t, "the device did not come back to the segment within test.startup");
}

static void close_segment(struct fixture *fixture)
{
    if (fixture->peer) {
        segment_reset(fixture, false);
        segment_watch_updates(fixture, false);
    }
    segment_restore_settings(fixture);
    free(fixture->instances);
    free(fixture->framings);
    free(fixture->injected);
}

void segment_fixture_close(struct fixture *fixture)
{
    close_segment(fixture->all_active);
    free(fixture->all_active);
    close_segment(fixture);
}
