/* The speaker, BFD from routes and the profile key, in simulation. */
#include <limits.h>
#include <stdlib.h>

#include "base/duration.h"
#include "base/memory.h"
#include "io/sim_link.h"
#include "lab/lab.h"
#include "node/bgp/diagnosis.h"
#include "node/p2mp/tails.h"
#include "unit.h"

#define LINK "version: 1\nlocal: {ip: 192.0.2.1/24}\ndut: {ip: 192.0.2.2}\n"
#define MAC "mac: '00:00:5e:00:53:01'"

struct rig {
    struct profile *profile;
    struct lab *lab;
    struct node *ours;
    struct node *device;
    struct bgp_neighbor *near; /* ours, to the device */
    struct bgp_neighbor *far;  /* the device's, or else our second node's */
};

static void pass_time(const struct rig *rig, int64_t duration_ns)
{
    loop_run_until(rig->lab->loop, rig->lab->loop->now_ns + duration_ns);
}

static struct rig open_rig(const char *text, uint64_t seed)
{
    struct error error;
    struct rig rig = {.profile = profile_of(text)};
    rig.lab = lab_open(rig.profile, &(struct lab_options){.simulated = true, .seed = seed}, &error);
    rig.ours = rig.lab->ours.nodes;
    rig.device = rig.lab->reference.nodes;
    rig.near = rig.ours->bgp->neighbors;
    rig.far = (rig.device->bgp ? rig.device : &rig.ours[1])->bgp->neighbors;
    pass_time(&rig, 5 * SECOND);
    return rig;
}

static void close_rig(struct rig *rig)
{
    lab_close(rig->lab);
    profile_free(rig->profile);
}

struct tally {
    struct bgp_watcher watcher;
    size_t announced;
    size_t withdrawn;
};

static void count_change(void *context, const struct bgp_change *change)
{
    struct tally *tally = context;
    ++*(change->attributes ? &tally->announced : &tally->withdrawn);
}

static void start_tally(struct tally *tally, struct bgp_speaker *speaker)
{
    *tally = (struct tally){.watcher = {.route_changed = count_change, .context = tally}};
    bgp_speaker_watch(speaker, &tally->watcher);
}

TEST(a_collision_leaves_the_connection_of_the_higher_identifier)
{
    for (int higher = 0; higher < 2; higher++) {
        struct rig rig = open_rig(higher ? LINK "bgp: {as: 65000, role: both, router-id: 192.0.2.9}"
                                         : LINK "bgp: {as: 65000, role: both}",
                                  1);
        CHECK(bgp_neighbor_is_up(rig.near) && bgp_neighbor_is_up(rig.far));
        CHECK_EQUAL(rig.near->status->link, higher ? BGP_OUTGOING : BGP_INCOMING);
        CHECK_EQUAL(rig.far->status->link, higher ? BGP_INCOMING : BGP_OUTGOING);
        CHECK_EQUAL(rig.near->counters.flaps + rig.far->counters.flaps, 0);
        close_rig(&rig);
    }
}

TEST(a_large_table_is_packed_and_handled_in_slices)
{
    struct rig rig = open_rig(
        LINK "bgp: {as: 65000, routes: {type: mac-ip, vni: 1, " MAC ", count: 100000}}", 1);
    CHECK_EQUAL(rig.far->in.count, 100000);
    /* A route takes 35 octets, so a full message holds over a hundred. */
    CHECK(rig.near->counters.updates_sent < 1300);

    struct tally tally;
    start_tally(&tally, rig.device->bgp);
    bgp_neighbor_stop(rig.near, BGP_ADMINISTRATIVE_RESET);
    bgp_neighbor_start(rig.near);
    size_t most_in_a_step = 0;
    for (int64_t end_ns = rig.lab->loop->now_ns + 5 * SECOND; rig.lab->loop->now_ns < end_ns;) {
        size_t before = tally.announced + tally.withdrawn;
        loop_step(rig.lab->loop, end_ns);
        most_in_a_step = (size_t)max_i64((int64_t)most_in_a_step,
                                         (int64_t)(tally.announced + tally.withdrawn - before));
    }
    CHECK_EQUAL(tally.announced, 100000);
    CHECK_EQUAL(rig.far->in.count, 100000);
    CHECK_EQUAL(rig.near->counters.routes_sent, 100000);
    CHECK(most_in_a_step > 0 && most_in_a_step < 1000);
    close_rig(&rig);
}

TEST(only_a_change_is_sent_and_only_its_last_version)
{
    struct rig rig = open_rig(LINK "bgp: {as: 65000}", 1);
    struct bgp_route route = {.family = BGP_EVPN, .type = EVPN_MAC_IP, .mac = {{2}}};
    struct bgp_attributes attributes = {.has_med = true};
    struct tally tally;
    start_tally(&tally, rig.device->bgp);
    uint64_t before = rig.near->counters.updates_sent;
    for (int round = 0; round < 2; round++) {
        for (attributes.med = round ? 3 : 1; attributes.med <= 3; attributes.med++)
            bgp_advertise(rig.ours->bgp, &route, NULL, &attributes);
        pass_time(&rig, SECOND);
    }
    CHECK_EQUAL(rig.near->counters.updates_sent - before, 1);
    bgp_path_read(bgp_next_received(rig.device->bgp, NULL)->path, &attributes);
    CHECK_EQUAL(attributes.med, 3);
    bgp_withdraw(rig.ours->bgp, &route);
    pass_time(&rig, SECOND);
    CHECK(tally.announced == 1 && tally.withdrawn == 1 &&
          !bgp_find_received(rig.device->bgp, &route));
    close_rig(&rig);
}

TEST(another_as_gets_our_as_and_no_local_pref)
{
    static const char *const profiles[] = {
        LINK
        "bgp: {as: 65550, neighbors: {as: 65551}, routes: {type: imet, vni: 1, local-pref: 7}}",
        LINK "bgp: {as: 64500, four-octet-as: no, neighbors: {as: 64501}, routes: {type: imet, "
             "vni: 1}}"};
    for (size_t i = 0; i < COUNT_OF(profiles); i++) {
        struct rig rig = open_rig(profiles[i], 1);
        struct bgp_attributes attributes;
        bgp_path_read(rig.far->in.first->path, &attributes);
        CHECK_EQUAL(as_path_first(&attributes.as_path), i ? 64500 : 65550);
        CHECK_EQUAL(attributes.as_path.segments.size, i ? 4 : 6);
        CHECK(!attributes.has_local_pref && rig.far->counters.by_outcome[BGP_DISCARD] == 0);
        close_rig(&rig);
    }
}

TEST(a_cut_is_noticed_only_at_the_hold_time_and_then_heals)
{
    struct rig rig =
        open_rig(LINK "bgp: {as: 65000, hold-time: 9s, routes: {type: imet, vni: 1}}", 1);
    bgp_speaker_cut(rig.ours->bgp, true);
    pass_time(&rig, 5 * SECOND);
    CHECK(bgp_neighbor_is_up(rig.far) && rig.far->in.count == 1);
    pass_time(&rig, 5 * SECOND);
    CHECK(!bgp_neighbor_is_up(rig.far) && rig.far->in.count == 0);
    CHECK_CONTAINS(bgp_diagnose(rig.far).s, "Hold Timer Expired");
    bgp_speaker_cut(rig.ours->bgp, false);
    pass_time(&rig, 10 * SECOND);
    CHECK(bgp_neighbor_is_up(rig.far) && rig.far->in.count == 1);
    close_rig(&rig);
}

TEST(nodes_peer_with_each_other)
{
    struct rig rig = open_rig(
        "version: 1\nnodes:\n"
        "- {name: a, ports: {ip: 192.0.2.1/24}, bgp: {as: 1, neighbors: {ip: 192.0.2.3}}}\n"
        "- {name: b, ports: {ip: 192.0.2.3/24}, bgp: {as: 1, role: passive, families: [evpn, "
        "vpnv4],\n"
        "   neighbors: {ip: 192.0.2.1}, routes: [{type: ip-prefix, vni: 1, prefix: "
        "198.51.100.0/26, count: 3},\n"
        "   {type: vpnv4, label: 16, prefix: 198.51.100.0/24}]}}",
        1);
    CHECK(!rig.device->bgp && rig.far->counters.routes_sent == 3);
    CHECK_EQUAL(rig.near->in.count, 3);
    CHECK_CONTAINS(ip_text(&rig.near->in.last->route.ip).s, "198.51.100.128");
    close_rig(&rig);
}

TEST(a_prefix_route_with_nothing_to_resolve_is_withdrawn_alone)
{
    struct rig rig = open_rig(
        LINK
        "bgp: {as: 65000, routes: {type: ip-prefix, vni: 1, prefix: 198.51.100.0/26, count: 2}}",
        1);
    CHECK_EQUAL(rig.far->in.count, 2);
    struct bgp_route route = rig.far->in.first->route;
    route.label_field = 0;
    bgp_advertise(rig.ours->bgp, &route, NULL, &(struct bgp_attributes){0});
    pass_time(&rig, SECOND);
    CHECK(rig.far->in.count == 1 && !bgp_rib_find(&rig.far->in, &route));
    CHECK(rig.far->counters.routes_ignored == 1 && !rig.far->counters.flaps);
    close_rig(&rig);
}

TEST(a_tie_goes_to_the_lower_originator_and_then_to_the_shorter_cluster_list)
{
    struct rig rig = open_rig(
        "version: 1\nnodes:\n"
        "- {name: a, ports: {ip: 192.0.2.1/24}, bgp: {as: 1, role: passive, neighbors: [{ip: "
        "192.0.2.3}, "
        "{ip: 192.0.2.4}]}}\n"
        "- {name: b, ports: {ip: 192.0.2.3/24}, bgp: {as: 1, neighbors: {ip: 192.0.2.1}}}\n"
        "- {name: c, ports: {ip: 192.0.2.4/24}, bgp: {as: 1, neighbors: {ip: 192.0.2.1}}}",
        1);
    static const struct {
        const char *originator; /* of b's route; c's has 192.0.2.7 and no cluster */
        bool has_cluster;
        size_t winner;
    } cases[] = {{"192.0.2.6", true, 0},
                 {"192.0.2.8", false, 1},
                 {"192.0.2.7", true, 1},
                 {"192.0.2.7", false, 0}};
    struct bgp_route route = {.family = BGP_EVPN, .type = EVPN_MAC_IP, .mac = {{2}}};
    struct bgp_attributes attributes = {.originator_id = ip_literal("192.0.2.7")};
    bgp_advertise(rig.ours[2].bgp, &route, NULL, &attributes);
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        attributes = (struct bgp_attributes){.originator_id = ip_literal(cases[i].originator)};
        if (cases[i].has_cluster)
            attributes.prepend_cluster = ip_literal("192.0.2.9");
        bgp_advertise(rig.ours[1].bgp, &route, NULL, &attributes);
        pass_time(&rig, SECOND);
        CHECK_EQUAL(bgp_find_received(rig.ours->bgp, &route)->from - rig.near, cases[i].winner);
    }
    close_rig(&rig);
}

TEST(a_bfd_session_lasts_as_long_as_any_of_its_routes)
{
    struct rig rig = open_rig(LINK "bgp: {as: 65000, routes: {type: mac-ip, label: 100, " MAC
                                   ", count: 2, bfd: {discriminator: 77}}}",
                              1);
    struct ip_addr us = ip_literal("192.0.2.1");
    const struct bfd_endpoint *theirs = route_bfd_next(rig.device->route_bfd, NULL);
    CHECK(theirs->config->remote_disc == 77 && theirs->config->path.remote.service == 100);
    CHECK_EQUAL(route_bfd_next(rig.ours->route_bfd, NULL)->config->path.remote.service,
                theirs->config->path.local.service);
    CHECK_EQUAL(route_bfd_liveness(rig.device->route_bfd, &us, TRAFFIC_INGRESS_REPLICATION),
                PE_UNWATCHED);
    for (size_t step = 0; step < 2; step++) {
        struct configured_route at;
        CHECK_EQUAL(route_bfd_liveness(rig.device->route_bfd, &us, TRAFFIC_UNICAST), PE_UP);
        bgp_route_config_at(rig.ours->config->bgp->routes, step, &at);
        bgp_withdraw(rig.ours->bgp, &at.route);
        pass_time(&rig, 10 * SECOND);
    }
    CHECK_EQUAL(route_bfd_liveness(rig.device->route_bfd, &us, TRAFFIC_UNICAST), PE_UNWATCHED);
    struct route_bfd_counts counts = route_bfd_counts(rig.ours->route_bfd);
    CHECK(counts.sessions == 1 && counts.up == 0 && counts.failed == 0);
    close_rig(&rig);
}

TEST(pes_that_share_our_discriminator_and_label_are_told_apart)
{
    struct rig rig = open_rig("version: 1\ndut: {ip: 192.0.2.2}\nnodes:\n"
                              "- {name: a, ports: {ip: 192.0.2.1/24}, bgp: &bgp {as: 1, reflects: "
                              "true, routes: {type: imet, label: 100, count: 50, bfd: {}}}}\n"
                              "- {name: b, ports: {ip: 192.0.2.3/24}, bgp: *bgp}",
                              1);
    CHECK_EQUAL(route_bfd_counts(rig.device->route_bfd).up, 100);
    CHECK_EQUAL(lab_learnt_counts(rig.lab).sessions, 100);
    route_bfd_enable(rig.ours->route_bfd, false);
    pass_time(&rig, 10 * SECOND);
    CHECK_EQUAL(route_bfd_counts(rig.device->route_bfd).up, 50);
    sim_link_conditions(rig.lab->ours.cables->port)->cut = true;
    pass_time(&rig, 10 * SECOND);
    CHECK_EQUAL(route_bfd_counts(rig.device->route_bfd).failed, 50);
    close_rig(&rig);
}

TEST(tails_follow_the_head_that_the_route_names)
{
    static const char *const profiles[] = {
        LINK "p2mp: {name: t, role: head, encap: vxlan, vni: 9, group: 233.252.0.1}\nbgp: {as: 1, "
             "routes: {type: imet, vni: 9, bfd: {p2mp: t}}}",
        LINK "p2mp: {name: t, role: head, encap: mpls, lsp-label: 50, evpn-label: 90}\nbgp: {as: "
             "1, routes: {type: imet, label: 90, bfd: {p2mp: t}}}"};
    for (size_t i = 0; i < COUNT_OF(profiles); i++) {
        struct rig rig = open_rig(profiles[i], 1);
        const struct p2mp_tree *tails = rig.device->p2mp->trees;
        CHECK_EQUAL(tails->config.head_disc, rig.ours->p2mp->trees->head.disc);
        for (enum bfd_routes routes = BFD_ROUTES_BARE; routes <= BFD_ROUTES_WITHDRAWN; routes++) {
            CHECK_EQUAL(p2mp_tails_up(tails), 1);
            configured_routes_change(rig.ours->configured_routes, routes);
            pass_time(&rig, 5 * SECOND);
            CHECK_EQUAL(tails->source_count, 0);
            configured_routes_change(rig.ours->configured_routes, BFD_ROUTES_WHOLE);
            pass_time(&rig, 5 * SECOND);
        }
        close_rig(&rig);
    }
}

struct vandal {
    struct bgp_watcher watcher;
    uint8_t bytes[BGP_MAX_MESSAGE];
    size_t size;
};

static void keep_update(void *context, UNUSED struct bgp_neighbor *neighbor,
                        const struct bgp_message *message, bool outgoing, UNUSED uint64_t frame)
{
    struct vandal *vandal = context;
    if (outgoing && message->type == BGP_UPDATE && !vandal->size)
        memcpy(vandal->bytes, message->body.data - BGP_HEADER_SIZE, vandal->size = message->length);
}

TEST(no_damaged_update_harms_a_reflector_or_its_other_client)
{
    struct rig rig =
        open_rig("version: 1\ndut: {ip: 192.0.2.2}\nnodes:\n"
                 "- {name: a, ports: {ip: 192.0.2.1/24}, bgp: {as: 1, reflects: true, "
                 "connect-retry: 100ms,\n"
                 "   routes: {type: mac-ip, vni: 1, " MAC ", count: 3, bfd: {}}}}\n"
                 "- {name: b, ports: {ip: 192.0.2.3/24}, bgp: {as: 1, reflects: true}}",
                 1);
    struct vandal vandal = {.watcher = {.message = keep_update, .context = &vandal}};
    struct random random = {1};
    bgp_speaker_watch(rig.ours->bgp, &vandal.watcher);
    bgp_neighbor_refresh(rig.far, BGP_EVPN, NULL);
    pass_time(&rig, SECOND);
    for (int i = 0; i < 5000; i++) {
        uint8_t bytes[BGP_MAX_MESSAGE];
        memcpy(bytes, vandal.bytes, vandal.size);
        for (uint32_t changes = 1 + random_below(&random, 3); changes; changes--)
            bytes[BGP_HEADER_SIZE - 1 +
                  random_below(&random, (uint32_t)vandal.size - BGP_HEADER_SIZE + 1)] =
                (uint8_t)(random_next(&random) >> random_below(&random, 64));
        bgp_neighbor_send_raw(rig.near, (struct bgp_bytes){bytes, vandal.size}, NULL);
        pass_time(&rig, 120 * MILLISECOND);
    }
    for (int outcome = BGP_ACCEPT; outcome <= BGP_RESET; outcome++)
        CHECK(rig.far->counters.by_outcome[outcome] > 10);
    const struct bgp_counters *other = &rig.lab->neighbors[1]->counters;
    CHECK(other->updates_received > 1000 &&
          other->updates_received == other->by_outcome[BGP_ACCEPT] && !other->flaps);
    close_rig(&rig);
}

TEST(a_wrong_bgp_key_is_named)
{
    static const char *const cases[][2] = {
        {"{}", "bgp.as: missing"},
        {"{as: 1, hold-time: 2s}", "hold-time: expected 0s, or whole seconds"},
        {"{as: 1, families: [evpn, ipv9]}", "got 'ipv9'"},
        {"{as: 1, families: [[evpn]]}", "expected a value or a list"},
        {"{as: 1, neighbors: [{}, {}]}", "is already made"},
        {"{as: 1, neighbors: {ip: '2001:db8::2'}}", "expected an IPv6 address of this node"},
        {"{as: 65536, four-octet-as: false}", "needs 'four-octet-as: true'"},
        {"{as: 1, auth: {key: a,secret}}", "put a secret with punctuation in quotes"},
        {"{as: 1, routes: {type: imet}}", "either 'vni' for VXLAN or 'label'"},
        {"{as: 1, routes: {type: imet, vni: 1, " MAC "}}", "type imet has none"},
        {"{as: 1, routes: {type: imet, vni: 16777215, count: 2}}", "stepping from"},
        {"{as: 1, routes: {type: imet, vni: 1, attribute: c06302}}", "expected flags, type"},
        {"{as: 1, routes: {type: imet, vni: 1, bfd: {p2mp: t}}}", "no item named 't'"},
        {"{as: 1, routes: {type: vpnv4, label: 16, prefix: 192.0.2.0/24}}", "among its 'families'"},
        {"{as: 1, routes: {type: ip-prefix, vni: 1, prefix: 192.0.2.1/24}}", "beyond its length"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct error error = {0};
        char *text = format_string(LINK "bgp: %s", cases[i][0]);
        CHECK(!profile_parse("p", (const uint8_t *)text, strlen(text), &error));
        CHECK_CONTAINS(error.message, cases[i][1]);
        free(text);
    }
}

TEST(a_route_that_the_session_cannot_carry_is_explained)
{
    struct rig rig = open_rig(
        LINK "bgp: {as: 1, families: [evpn, vpnv4], routes: [{type: imet, vni: 1}, {type: vpnv4, "
             "label: 99, prefix: 198.51.100.0/24, next-hop: '2001:db8::1'}]}",
        1);
    CHECK(!*bgp_speaker_diagnose_withheld(rig.ours->bgp, UINT_MAX).s);
    bgp_neighbor_stop(rig.far, 0);
    rig.far->params.open.extended_next_hop = 0;
    rig.far->params.open.families = BGP_FAMILY_BIT(BGP_VPNV4);
    bgp_neighbor_start(rig.far);
    pass_time(&rig, 10 * SECOND);
    CHECK(bgp_neighbor_is_up(rig.near) && rig.far->in.count == 0);
    CHECK_CONTAINS(bgp_diagnose_withheld(rig.near, BGP_FAMILY_BIT(BGP_VPNV4)).s,
                   "Extended Next Hop");
    CHECK_CONTAINS(bgp_diagnose_withheld(rig.near, BGP_FAMILY_BIT(BGP_EVPN)).s,
                   "our evpn routes were not sent");
    CHECK(!*bgp_diagnose_withheld(rig.near, BGP_FAMILY_BIT(BGP_VPNV6)).s);
    close_rig(&rig);
}

TEST(a_reserved_label_starts_no_bfd_session)
{
    struct rig rig =
        open_rig(LINK "bgp: {as: 1, routes: {type: mac-ip, label: 3000, " MAC ", bfd: {}}}", 1);
    struct bgp_entry entry = *rig.device->bgp->selected.first;
    struct bgp_attributes attributes;
    CHECK(route_bfd_counts(rig.ours->route_bfd).sessions == 1);
    bgp_path_read(entry.path, &attributes);
    entry.route.label_field = bgp_label_field(3, false);
    bgp_advertise(rig.device->bgp, &entry.route, NULL, &attributes);
    pass_time(&rig, SECOND);
    CHECK(route_bfd_counts(rig.ours->route_bfd).sessions == 0);
    close_rig(&rig);
}
