/* Whole nodes on simulated cables. */
#include <stdlib.h>

#include "base/duration.h"
#include "base/memory.h"
#include "io/sim_link.h"
#include "lab/lab.h"
#include "node/bfd/diagnosis.h"
#include "unit.h"

static struct lab *simulate(const struct profile *profile)
{
    struct error error;
    return lab_open(profile, &(struct lab_options){.simulated = true, .seed = 1}, &error);
}

static void run_for(struct lab *lab, int64_t duration_ns)
{
    loop_run_until(lab->loop, lab->loop->now_ns + duration_ns);
}

static void finish(struct lab *lab, struct profile *profile)
{
    lab_close(lab);
    profile_free(profile);
}

TEST(sessions_ride_out_delay_and_loss_and_recover_from_a_cut)
{
    struct profile *profile =
        profile_with("{encap: vxlan, vni: 1, count: 500, interval: 50ms, multiplier: 8},"
                     "{encap: mpls, evpn-label: 100, entropy-label: 50, paths: 4, count: 125, "
                     "interval: 50ms, multiplier: 8}");
    struct lab *lab = simulate(profile);
    struct link_conditions *inbound = sim_link_conditions(lab->reference.cables->port);
    *inbound = (struct link_conditions){.delay_ns = 20 * MILLISECOND, .loss_permille = 50};
    run_for(lab, 5 * SECOND);
    struct bfd_counters counters = lab_bfd_counters(lab);
    CHECK(counters.up == 1000 && counters.timeouts == 0);
    CHECK(counters.rx > counters.tx * 92 / 100 && counters.rx < counters.tx * 97 / 100);
    *inbound = (struct link_conditions){.cut = true};
    run_for(lab, 500 * MILLISECOND);
    counters = lab_bfd_counters(lab);
    CHECK(counters.up == 0 && counters.timeouts == 1000);
    inbound->cut = false;
    run_for(lab, 2 * SECOND);
    CHECK_EQUAL(lab_bfd_counters(lab).up, 1000);
    for (size_t i = 0; i < 1000; i++)
        CHECK_EQUAL(lab->endpoints[i]->status->remote_disc,
                    lab->reference.nodes->bfd->endpoints[i].status->local_disc);
    finish(lab, profile);
}

TEST(waiting_frames_are_read_before_a_timer_expires)
{
    struct profile *profile = profile_with("{encap: udp, interval: 100ms}");
    struct lab *lab = simulate(profile);
    sim_link_conditions(lab->reference.cables->port)->delay_ns = 150 * MILLISECOND;
    run_for(lab, 3 * SECOND);
    lab->loop->now_ns += SECOND; /* a stall, with a packet on its way to us */
    loop_step(lab->loop, lab->loop->now_ns);
    struct bfd_counters counters = lab_bfd_counters(lab);
    CHECK(counters.up == 1 && counters.timeouts == 0);
    CHECK(lab->loop->worst_lateness_ns > 900 * MILLISECOND);
    finish(lab, profile);
}

static void put_off(void *context, UNUSED const struct timed_frame *frame)
{
    timer_cancel(context);
}

TEST(a_stall_counts_though_a_frame_takes_the_overdue_timer_away)
{
    struct loop *loop = loop_create(true);
    struct port *ends[2];
    sim_link_create(loop, "eth1", 1, ends);
    struct timer timer = {0};
    port_listen(ends[1], &(struct port_listener){.hear = put_off, .context = &timer});
    timer_set(loop->timers, &timer, 100 * MILLISECOND);
    port_send(ends[0], (const uint8_t[60]){0}, 60);
    loop->now_ns = SECOND;
    loop_step(loop, SECOND);
    CHECK_EQUAL((loop->worst_lateness_ns + MILLISECOND / 2) / MILLISECOND, 900);
    loop_destroy(loop);
}

enum { CROWD = 1000 };

/* Ten turns come in a millisecond, and the peer's own may start as many. */
static void check_turns(struct lab *lab, const struct bfd_endpoint *crowd)
{
    int64_t started = 0;
    int64_t most_at_once = 0;
    for (int step = 0; step < 2000; step++) {
        int64_t before = started;
        run_for(lab, MILLISECOND);
        started = 0;
        for (size_t i = 0; i < CROWD; i++)
            started += crowd[i].built_size > 0;
        most_at_once = max_i64(most_at_once, started - before);
    }
    CHECK_EQUAL(started, CROWD);
    CHECK_THAT(most_at_once <= 22, "%d sessions started in one millisecond", (int)most_at_once);
}

static void cut_for_a_while(struct lab *lab)
{
    struct link_conditions *inbound = sim_link_conditions(lab->reference.cables->port);
    inbound->cut = true;
    run_for(lab, 500 * MILLISECOND);
    inbound->cut = false;
}

TEST(sessions_that_waited_for_their_next_hop_take_turns)
{
    struct profile *profile = profile_with("{encap: vxlan, vni: 1, count: 1000}");
    struct lab *lab = simulate(profile);
    cut_for_a_while(lab);
    CHECK(!lab->endpoints[0]->next_hop->resolved);
    check_turns(lab, lab->endpoints[0]);
    finish(lab, profile);
}

TEST(sessions_that_are_learnt_together_take_turns)
{
    struct profile *routes = profile_with("{encap: vxlan, vni: 1, count: 1000}");
    const struct bfd_watcher nobody = {0};
    for (int has_next_hop = 0; has_next_hop < 2; has_next_hop++) {
        struct profile *profile = profile_with("{encap: udp}");
        struct lab *lab = simulate(profile);
        const struct bfd_endpoint *first = lab->endpoints[0];
        struct bfd_endpoint *crowd = allocate(CROWD, sizeof *crowd);
        run_for(lab, has_next_hop * SECOND);
        for (size_t i = 0; i < CROWD; i++)
            bfd_service_add_learnt(first->service, &crowd[i], &routes->nodes->sessions[i],
                                   first->interface, &nobody);
        if (!has_next_hop)
            cut_for_a_while(lab);
        CHECK_EQUAL(first->next_hop->resolved, has_next_hop);
        check_turns(lab, crowd);
        for (size_t i = 0; i < CROWD; i++)
            bfd_service_remove_learnt(&crowd[i]);
        free(crowd);
        finish(lab, profile);
    }
    profile_free(routes);
}

TEST(shutting_down_tells_the_peer)
{
    struct profile *profile = profile_with("{encap: udp}");
    struct lab *lab = simulate(profile);
    run_for(lab, SECOND);
    lab_shut_down(lab);
    const struct bfd_status *peer = lab->reference.nodes->bfd->endpoints->status;
    CHECK(peer->state == BFD_DOWN && peer->diag == 3 && peer->remote_state == BFD_ADMIN_DOWN &&
          peer->remote_diag == 7);
    finish(lab, profile);
}

/* The device is played from `theirs`, while our sessions follow `ours`. */
static void check_diagnosis(const char *ours, const char *theirs, const char *codepoint,
                            const char *value, const char *advice)
{
    struct profile *profile = profile_with(theirs);
    struct profile *wrong = profile_with(ours);
    struct lab *device = simulate(profile);
    struct error error;
    if (codepoint)
        CHECK(codepoints_set(&device->device->codepoints, codepoint, value, &error));
    struct node *node = device->ours.nodes;
    struct bfd_service *right = node->bfd;
    timer_cancel(&right->endpoints->timer);
    right->endpoints->muted = true;
    node->bfd = bfd_service_create(device->loop, wrong->nodes, node->interfaces, &wrong->codepoints,
                                   &(struct bfd_options){0}, 9);
    run_for(device, 3 * SECOND);
    CHECK(node->bfd->endpoints->status->state != BFD_UP);
    CHECK_CONTAINS(bfd_diagnose(node->bfd->endpoints).s, advice);
    bfd_service_destroy(right);
    finish(device, profile);
    profile_free(wrong);
}

TEST(a_session_that_is_not_up_names_the_value_seen_and_the_setting)
{
    static const char *const cases[][5] = {
        {"{encap: vxlan, vni: 100}", "{encap: vxlan, vni: 200}", NULL, NULL,
         "on VNI 200, not 100; set 'vni: 200'"},
        {"{encap: vxlan, vni: 1}", "{encap: vxlan, vni: 2, local-vni: 1}", NULL, NULL,
         "does not take ours, which go to 192.0.2.2 on VNI 1"},
        {"{encap: mpls, evpn-label: 100}", "{encap: mpls, evpn-label: 100, local-evpn-label: 200}",
         NULL, NULL, "with labels [200, GAL], not label 100; set 'local-evpn-label: 200'"},
        {"{encap: mpls, evpn-label: 100}", "{encap: mpls, evpn-label: 100}", "ach-type", "0x7ffa",
         "on ACH type 0x7ffa, not 0x7ff8; set 'code-points: {ach-type: 0x7ffa}'"},
        {"{encap: mpls, evpn-label: 100}", "{encap: mpls, evpn-label: 100}", "mpls-unicast-mac",
         "00:00:5e:00:53:99", "set 'code-points: {mpls-unicast-mac: 00:00:5e:00:53:99}'"},
        {"{encap: vxlan, vni: 1}", "{encap: vxlan, vni: 1}", "vxlan-port", "8472",
         "set 'code-points: {vxlan-port: 8472}'"},
        {"{encap: vxlan, vni: 1}", "{encap: vxlan, vni: 1, dialect: ovs}", NULL, NULL,
         "inner MAC 00:23:20:00:00:01, not 00:00:5e:00:52:02; set 'dialect: ovs'"},
        {"{encap: vxlan, vni: 1}", "{encap: vxlan, vni: 1, traffic: ingress-replication}", NULL,
         NULL, "set 'traffic: ingress-replication'"},
        {"{encap: udp}", "{encap: vxlan, vni: 1}", NULL, NULL, "over vxlan; set 'encap: vxlan'"},
        {"{encap: udp}", "{encap: udp, multihop: true}", NULL, NULL,
         "on UDP port 4784; set 'multihop: true'"},
        {"{encap: udp}", "{encap: udp, src: 192.0.2.9}", NULL, NULL,
         "for 192.0.2.9, while ours is 192.0.2.1; set 'src: 192.0.2.9'"},
        {"{encap: udp, remote-discriminator: 9}",
         "{encap: udp, discriminator: 5, remote-discriminator: 6}", NULL, NULL,
         "set 'discriminator: 5'"},

        {"{encap: udp}", "{encap: udp, auth: {type: keyed-md5, key-id: 4, key: a}}", NULL, NULL,
         "set 'auth: {type: keyed-md5, key-id: 4, key: ...}'"},
        {"{encap: udp, auth: {type: simple, key: a}}", "{encap: udp}", NULL, NULL,
         "without authentication"},
        {"{encap: udp, auth: {type: keyed-md5, key: a}}",
         "{encap: udp, auth: {type: keyed-md5, key-id: 4, key: a}}", NULL, NULL, "set 'key-id: 4'"},
        {"{encap: udp, auth: {type: keyed-md5, key: a}}",
         "{encap: udp, auth: {type: keyed-md5, key: b}}", NULL, NULL,
         "digest that does not match key id 1; correct 'key'"},
        {"{encap: udp, family: ipv6}", "{encap: udp, dut-role: passive}", NULL, NULL,
         "no ND reply from 2001:db8::2"},
        {"{encap: udp}", "{encap: vxlan, vni: 1, dut-role: passive}", NULL, NULL,
         "no BFD has come from 192.0.2.2, although 192.0.2.2 answers ARP"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        check_diagnosis(cases[i][0], cases[i][1], cases[i][2], cases[i][3], cases[i][4]);
}
