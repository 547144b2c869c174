/* The suite `p2mp` against devices that differ from the reference PE, lawfully or not. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "faults/fault.h"
#include "io/sim_link.h"
#include "node/p2mp/heads.h"
#include "node/p2mp/tails.h"
#include "suites/runner.h"
#include "unit.h"

#define LINK                                                                                       \
    "version: 1\nlocal: {ip: [192.0.2.1/24, '2001:db8::1/64']}\ndut: {ip: [192.0.2.2, "            \
    "'2001:db8::2']}\n"
#define VXLAN "encap: vxlan, group: 233.252.0.1, vni: 100"

static struct profile *trees(const char *items)
{
    char text[1024];
    snprintf(text, sizeof text, LINK "p2mp: [%s]\n", items);
    return profile_of(text);
}

static struct test_run *judge(const struct profile *profile, const struct fault *fault,
                              int64_t delay_ns)
{
    struct error error;
    struct test_run_options options = {.simulated = true,
                                       .each_entry = true,
                                       .fault = fault,
                                       .selection.suites = PATTERNS("p2mp")};
    struct test_run *run = test_run_open(profile, &options, &error);
    sim_link_conditions(run->lab->ours.cables->port)->delay_ns += delay_ns;
    sim_link_conditions(run->lab->reference.cables->port)->delay_ns += delay_ns;
    CHECK(test_run_execute(run, &error));
    return run;
}

static void check_none_worse(const struct test_run *run, const char *situation)
{
    for (const struct result *result = run->results; result < run->results + run->result_count;
         result++)
        CHECK_THAT(result->verdict <= VERDICT_PASS, "%s: %s is %s: %s", situation, result->rule->id,
                   verdict_name(result->verdict), result->frames.detail);
}

TEST(a_sound_head_and_tail_pass_at_any_timers_form_and_distance)
{
    static const char *const settings[] = {
        VXLAN ", interval: 10ms",
        VXLAN ", interval: 2s, multiplier: 2, mode: composite-poll",
        VXLAN ", interval: 100ms, multiplier: 1, rx-interval: 1500ms",
        VXLAN ", interval: 20ms, multiplier: 255, mode: multipoint-poll, poll-interval: 20ms",
        VXLAN ", your-discriminator: advertised, head-discriminator: 9",
        "encap: mpls, lsp-label: 100, form: non-ip, return-label: 900, mode: composite-poll",
        "encap: mpls, lsp-label: 100, form: ip, family: ipv6",
    };
    for (size_t i = 0; i < 2 * COUNT_OF(settings); i++) {
        char items[512];
        snprintf(items, sizeof items, "{role: head, %s}, {role: tail, %s}", settings[i / 2],
                 settings[i / 2]);
        struct profile *profile = trees(items);
        struct test_run *run = judge(profile, NULL, i % 2 ? 40 * MILLISECOND : 0);
        check_none_worse(run, text_format("%s%s", i % 2 ? "far " : "", settings[i / 2]).s);
        CHECK(test_run_count(run, VERDICT_PASS) >= 55);
        test_run_close(run);
        profile_free(profile);
    }
}

#define QUIRK(...) (&(struct fault){.options.p2mp.seams = {__VA_ARGS__}})

struct expectation {
    const char *id; /* of the one test that is singled out, or NULL */
    enum verdict verdict;
    const char *words;
    enum verdict worst; /* of the other tests */
    size_t passes;      /* at least */
    int64_t delay_ns;
};

static void expect(const char *item, const struct fault *device, struct expectation expected)
{
    struct profile *profile = trees(item);
    struct test_run *run = judge(profile, device, expected.delay_ns);
    for (size_t i = 0; i < run->result_count; i++) {
        const struct result *result = &run->results[i];
        const char *id = result->rule->id;
        bool singled_out = expected.id && strcmp(id, expected.id) == 0;
        CHECK_THAT(singled_out ? result->verdict == expected.verdict &&
                                     strstr(result->frames.detail, expected.words)
                               : result->verdict <= expected.worst,
                   "%s: %s is %s: %s", item, id, verdict_name(result->verdict),
                   result->frames.detail);
    }
    CHECK_THAT(test_run_count(run, VERDICT_PASS) >= expected.passes, "%s: %zu passes", item,
               test_run_count(run, VERDICT_PASS));
    test_run_close(run);
    profile_free(profile);
}

#define ITS_TAIL(more) "{role: head, interval: 100ms, " VXLAN more "}"
#define ITS_HEAD(more) "{role: tail, interval: 100ms, " VXLAN more "}"
#define RECEIVING(name)                                                                            \
    static void name(UNUSED struct p2mp_service *service, struct p2mp_tree *tree,                  \
                     struct bfd_frame *frame)

TEST(a_tail_that_only_notifies_is_not_faulted_in_that_mode)
{
    struct error error;
    const struct fault *device = fault_find(KIND_FAULT, "tail-never-answers", &error);
    expect(ITS_TAIL(""), device, (struct expectation){.worst = VERDICT_PASS, .passes = 20});
    expect(ITS_TAIL(""), device,
           (struct expectation){"p2mp.tail-detection-time", VERDICT_INCONCLUSIVE, "round trip",
                                VERDICT_INCONCLUSIVE, 18, 60 * MILLISECOND});
}

static const struct fault *variant(const char *name)
{
    struct error error;
    return fault_find(KIND_VARIANT, name, &error);
}

#define SEAM_OF(name, seam) .seam = variant(name)->options.p2mp.seams.seam

static bool never_poll(UNUSED struct p2mp_tree *tree, struct bfd_frame *frame)
{
    frame->bfd.poll = false;
    return true;
}

static int64_t no_burst(UNUSED const void *context, enum p2mp_wait wait, int64_t drawn_ns,
                        UNUSED int64_t nominal_ns)
{
    return wait == WAIT_BURST ? 900 * MILLISECOND : drawn_ns;
}

TEST(a_tail_may_make_the_other_choices_that_the_rfcs_allow)
{
    struct expectation sound = {.worst = VERDICT_PASS, .passes = 44};
    expect(ITS_TAIL(""), variant("tail-counts-unicast"), sound);
    expect(ITS_TAIL(", multiplier: 8"), variant("tail-counts-unicast"), sound);
    expect(ITS_TAIL(", rx-interval: 2s"), variant("tail-counts-unicast"), sound);
    expect(ITS_TAIL(""), variant("tail-destroys-session"), sound);
    expect(ITS_TAIL(""), variant("tail-outlasts-final"), sound);
    expect(ITS_TAIL(", mode: multipoint-poll"),
           QUIRK(SEAM_OF("tail-outlasts-final", on_receive), .on_send = never_poll,
                 .on_wait = no_burst),
           sound);
}

TEST(periodic_down_packets_without_polling_are_blamed_once)
{
    expect(ITS_TAIL(""),
           QUIRK(SEAM_OF("tail-outlasts-final", on_receive), .on_send = never_poll,
                 .on_wait = no_burst),
           (struct expectation){"p2mp.notification-fields", VERDICT_FAIL, "mode that polls",
                                VERDICT_PASS, 44, 0});
}

TEST(a_slow_device_fails_nothing_but_the_tests_of_its_speed)
{
    expect(ITS_TAIL(""), NULL,
           (struct expectation){
               .worst = VERDICT_INCONCLUSIVE, .passes = 44, .delay_ns = 140 * MILLISECOND});
    expect(
        ITS_HEAD(", count: 2, src: 192.0.2.10"), NULL,
        (struct expectation){.worst = VERDICT_PASS, .passes = 18, .delay_ns = 200 * MILLISECOND});
    expect(
        ITS_HEAD(", count: 2, src: 192.0.2.10"), NULL,
        (struct expectation){.worst = VERDICT_PASS, .passes = 18, .delay_ns = 600 * MILLISECOND});
}

RECEIVING(discard_down)
{
    if (tree && frame->bfd.multipoint && frame->bfd.state == BFD_DOWN)
        frame->bfd.version = 0;
}

TEST(a_tail_that_discards_down_packets_fails_at_any_detection_time)
{
    struct expectation expected = {
        "p2mp.tail-follows-down", VERDICT_FAIL, "timed out", VERDICT_FAIL, 30, 0};
    expect(ITS_TAIL(""), QUIRK(.on_receive = discard_down), expected);
    expect(ITS_TAIL(", multiplier: 30"), QUIRK(.on_receive = discard_down), expected);
}

static int64_t no_jitter(UNUSED const void *context, enum p2mp_wait wait, int64_t drawn_ns,
                         int64_t nominal_ns)
{
    return wait == WAIT_HEAD_INTERVAL ? nominal_ns : drawn_ns;
}

TEST(polls_in_addition_to_regular_packets_are_lawful_and_are_no_jitter)
{
    const char *item = ITS_HEAD(", mode: composite-poll, poll-interval: 300ms");
    expect(item, variant("head-polls-in-addition"),
           (struct expectation){.worst = VERDICT_PASS, .passes = 20});
    expect(item, QUIRK(SEAM_OF("head-polls-in-addition", on_send), .on_wait = no_jitter),
           (struct expectation){"p2mp.head-jitter", VERDICT_FAIL, "spread", VERDICT_PASS, 20, 0});
}

RECEIVING(track_no_tail)
{
    if (tree)
        frame->bfd.your_disc = 0;
}

/* RFC 8563 section 6.13.2 lets it discard their packets; RFC 9780 has it answer. */
TEST(a_head_that_tracks_none_of_our_tails_fails_only_without_polling)
{
    expect(ITS_HEAD(", mode: composite-poll"), QUIRK(.on_receive = track_no_tail),
           (struct expectation){"p2mp.head-final", VERDICT_INCONCLUSIVE, "track",
                                VERDICT_INCONCLUSIVE, 12, 0});
    expect(ITS_HEAD(""), QUIRK(.on_receive = track_no_tail),
           (struct expectation){"p2mp.head-final", VERDICT_FAIL, "no Final", VERDICT_INCONCLUSIVE,
                                12, 0});
}

static bool be_another_pe(UNUSED struct p2mp_tree *tree, struct bfd_frame *frame)
{
    frame->ip.src = frame->outer_ip.src = ip_literal("192.0.2.77");
    return true;
}

/* Another PE's faulty head, and a tenant's session that the device floods. */
static bool share_the_group(struct p2mp_tree *tree, struct bfd_frame *frame)
{
    struct bfd_frame other = *frame;
    if (!frame->bfd.multipoint)
        return true;
    other.bfd.demand = false;
    be_another_pe(tree, &other);
    p2mp_tree_inject(tree, &other);
    other.outer_ip.src = frame->outer_ip.src;
    other.inner.dst = (struct mac_addr){{2, 0, 0, 0, 0, 9}};
    other.bfd.multipoint = false;
    p2mp_tree_inject(tree, &other);
    return true;
}

TEST(only_the_devices_own_head_is_judged)
{
    expect(ITS_HEAD(""), QUIRK(.on_send = share_the_group),
           (struct expectation){.worst = VERDICT_PASS, .passes = 18});
    expect(ITS_HEAD(""), QUIRK(.on_send = be_another_pe),
           (struct expectation){"p2mp.head-packet", VERDICT_INCONCLUSIVE, "192.0.2.77",
                                VERDICT_INCONCLUSIVE, 0, 0});
}

static bool answer_from_another_address(UNUSED struct p2mp_tree *tree, struct bfd_frame *frame)
{
    if (!frame->bfd.multipoint)
        frame->ip.src = ip_literal("198.51.100.9");
    return true;
}

/* A new session takes the place of the old one, with no pause. */
static bool renew_once(struct p2mp_tree *tree, struct bfd_frame *frame)
{
    if (frame->bfd.multipoint && ++*fault_state(tree) == 50)
        table_insert(&tree->service->heads_by_disc, ++tree->head.disc, tree);
    return true;
}

static bool restart_once(struct p2mp_tree *tree, struct bfd_frame *frame)
{
    if (frame->bfd.multipoint && ++*fault_state(tree) == 50)
        p2mp_head_start(&tree->head, tree->service->loop->now_ns);
    return true;
}

TEST(a_head_may_restart_and_may_answer_from_any_address)
{
    struct expectation sound = {.worst = VERDICT_PASS, .passes = 18};
    expect(ITS_HEAD(""), QUIRK(.on_send = answer_from_another_address), sound);
    expect(ITS_HEAD(""), QUIRK(.on_send = restart_once), sound);
    expect(ITS_HEAD(""), QUIRK(.on_send = renew_once),
           (struct expectation){"p2mp.head-discriminator-stable", VERDICT_INCONCLUSIVE,
                                "new session", VERDICT_PASS, 17, 0});
}

static bool tunnel_answers(struct p2mp_tree *tree, struct bfd_frame *frame)
{
    if (!frame->bfd.multipoint)
        frame->ip.dst = ip_literal("127.0.0.1");
    return variant("p2mp-answers-under-label")->options.p2mp.seams.on_send(tree, frame);
}

TEST(a_head_may_answer_under_a_label)
{
    const char *id = "p2mp.head-tells-tails-apart";
    expect(ITS_HEAD(", count: 2, src: 192.0.2.10"), variant("p2mp-answers-under-label"),
           (struct expectation){id, VERDICT_PASS, "each got their own", VERDICT_PASS, 19, 0});
    expect(ITS_HEAD(", count: 2, src: 192.0.2.10"), QUIRK(.on_send = tunnel_answers),
           (struct expectation){id, VERDICT_INCONCLUSIVE, "only their discriminator", VERDICT_PASS,
                                18, 0});
}

#define ITS_LSP "{role: tail, interval: 100ms, encap: mpls, lsp-label: 17000, evpn-label: 3000}"

static bool add_twin(struct p2mp_tree *tree, struct bfd_frame *frame)
{
    struct bfd_frame twin = *frame;
    twin.ip.src = ip_literal("192.0.2.77");
    if (!frame->bfd.multipoint)
        return true;
    /* The twin's packet comes first, and now and then the head's own is lost. */
    p2mp_tree_inject(tree, &twin);
    return ++*fault_state(tree) != 50;
}

static bool move_for_good(struct p2mp_tree *tree, struct bfd_frame *frame)
{
    if (frame->bfd.multipoint && ++*fault_state(tree) >= 50)
        frame->ip.src = ip_literal("192.0.2.77");
    return true;
}

TEST(a_second_head_with_the_same_discriminator_is_no_change_of_address)
{
    const char *id = "p2mp.head-source-stable";
    expect(ITS_LSP, QUIRK(.on_send = add_twin),
           (struct expectation){id, VERDICT_PASS, "held", VERDICT_PASS, 0, 0});
    expect(ITS_LSP, QUIRK(.on_send = move_for_good),
           (struct expectation){id, VERDICT_FAIL, "192.0.2.77", VERDICT_INCONCLUSIVE, 0, 0});
    expect(ITS_HEAD(""), QUIRK(.on_send = move_for_good),
           (struct expectation){id, VERDICT_INCONCLUSIVE, "7.2.1", VERDICT_INCONCLUSIVE, 0, 0});
}

/* In the tests of the detection time, which ask for 10 ms. */
static bool lose_every_other_first(struct p2mp_tree *tree, struct bfd_frame *frame)
{
    const struct p2mp_member *member =
        table_find(&tree->service->members_by_disc, frame->bfd.my_disc);
    bool first = frame->bfd.poll && member->tail.burst_left == 2;
    frame->bfd.poll = false;
    return !first || member->tail.head_rx_us != 10000 || (*fault_state(tree))++ % 2;
}

TEST(a_lost_first_notification_is_not_taken_for_a_late_detection)
{
    expect(ITS_TAIL(", mode: multipoint-poll"),
           QUIRK(.on_send = lose_every_other_first, .on_wait = no_burst),
           (struct expectation){"p2mp.tail-detection-time", VERDICT_PASS, "came after",
                                VERDICT_FAIL, 40, 0});
}

static void expect_of_one(const char *items, const struct fault *device, const char *id,
                          enum verdict verdict, const char *words)
{
    struct error error;
    struct profile *profile = trees(items);
    struct test_run_options options = {
        .simulated = true, .fault = device, .selection.only = PATTERNS(id)};
    struct test_run *run = test_run_open(profile, &options, &error);
    CHECK(test_run_execute(run, &error));
    CHECK_EQUAL(run->results->verdict, verdict);
    CHECK_CONTAINS(run->results->frames.detail, words);
    test_run_close(run);
    profile_free(profile);
}

/* Each tree's data plane checks its own VNI, and BFD then knows only source and discriminator. */
RECEIVING(pool_sessions)
{
    const struct p2mp_source *first = service->trees->sources;
    if (tree && first && !p2mp_tree_objections(tree, frame) && first->disc == frame->bfd.my_disc)
        p2mp_tail_receive(&first->members->tail, &frame->bfd, service->loop->now_ns);
}

TEST(the_tree_is_the_group_or_lsp_and_not_the_vni_or_label)
{
    struct error error;
    const char *id = "p2mp.tail-selects-by-tree";
    const char *two = ITS_TAIL("") ", {role: head, encap: vxlan, group: 233.252.0.2, vni: 200}";
    const struct fault *any_tunnel = fault_find(KIND_FAULT, "tail-ignores-tree", &error);
    const struct fault *any_vni = fault_find(KIND_FAULT, "tail-takes-any-service", &error);
    expect_of_one(ITS_TAIL(""), any_vni, id, VERDICT_PASS, "add a second tree");
    expect_of_one(two, NULL, id, VERDICT_PASS, "to group 233.252.0.2");
    expect_of_one(two, any_tunnel, id, VERDICT_FAIL, "to group 233.252.0.2");
    expect_of_one(two, QUIRK(.on_receive = pool_sessions), id, VERDICT_FAIL,
                  "to group 233.252.0.2");
    expect_of_one("{role: head, encap: mpls, lsp-label: 100, form: ip}", any_tunnel, id,
                  VERDICT_FAIL, "on LSP");
}

static bool leave_out_checksum(UNUSED struct p2mp_tree *tree, struct bfd_frame *frame)
{
    frame->udp.checksum_pinned = true;
    return true;
}

TEST(a_tail_needs_a_udp_checksum_only_over_ipv6)
{
    const struct fault *device = QUIRK(.on_send = leave_out_checksum);
    expect_of_one(ITS_TAIL(""), device, "p2mp.tail-packet", VERDICT_PASS, "held");
    expect_of_one("{role: head, encap: mpls, lsp-label: 100, form: ip, family: ipv6}", device,
                  "p2mp.tail-packet", VERDICT_FAIL, "RFC 8200");
}
