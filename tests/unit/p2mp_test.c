#include <stdio.h>

#include "analysis/analysis.h"
#include "faults/fault.h"
#include "lab/failure.h"
#include "node/p2mp/heads.h"
#include "node/p2mp/tails.h"
#include "unit.h"
#include "wire/envelope.h"
#include "wire/membership.h"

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

static struct lab *simulate(const struct profile *profile)
{
    struct error error;
    return lab_open(profile, &(struct lab_options){.simulated = true, .seed = 7}, &error);
}

static void wait_for(struct lab *lab, int64_t duration_ns)
{
    loop_run_until(lab->loop, lab->loop->now_ns + duration_ns);
}

static struct p2mp_tree *reference_tree(const struct lab *lab)
{
    return &lab->reference.nodes[0].p2mp->trees[0];
}

static size_t count_view(const struct p2mp_tree *tree, enum tail_view view)
{
    size_t count = 0;
    for (size_t i = 0; i < tree->report_count; i++)
        count += tree->reports[i]->client.view == view;
    return count;
}

static void check_bytes(const uint8_t *bytes, size_t size, const char *hex)
{
    char actual[512] = "";
    for (size_t i = 0; i < size; i++)
        text_append(actual, sizeof actual, "%02x", bytes[i]);
    CHECK_THAT(strcmp(actual, hex) == 0, "expected %s, got %s", hex, actual);
}

TEST(the_non_ip_form_is_figure_1_of_rfc_9780)
{
    struct profile *profile = trees("{role: head, encap: mpls, form: non-ip, lsp-label: 17000, "
                                    "interval: 100ms, head-discriminator: 5}");
    struct lab *lab = simulate(profile);
    wait_for(lab, SECOND);
    struct bfd_control packet = p2mp_head_packet(&lab->trees[0]->head);
    struct bfd_frame frame;
    uint8_t bytes[128];
    p2mp_heads_frame(lab->trees[0], &packet, &frame);
    size_t size = bfd_frame_encode(&frame, bytes, sizeof bytes);
    check_bytes(bytes + 12, size - 12,
                "8847"
                "042680ff"
                "0000d101"
                "10000013" /* LSP label, GAL and ACH */
                "20c30318"
                "00000005"
                "00000000"
                "000186a0"
                "000186a0"
                "00000000"
                "00000008"
                "00000001"
                "c0000201");
    lab_close(lab);
    profile_free(profile);
}

TEST(a_head_starts_down_announces_a_longer_interval_and_shuts_down)
{
    struct p2mp_timing timing = {.random = {1}};
    struct p2mp_head head = {
        .timing = &timing, .mode = P2MP_NOTIFY, .disc = 1, .timers = {100000, 50000, 3}};
    struct bfd_control packet;
    int64_t previous_ns = 0;
    unsigned polls = 0;
    p2mp_head_start(&head, 0);
    for (int64_t now_ns = 0; now_ns < 20 * SECOND; now_ns += MILLISECOND) {
        if (now_ns == SECOND)
            p2mp_head_set_timers(&head, &(struct bfd_timers){1000000, 50000, 3}, now_ns);
        if (now_ns == 10 * SECOND)
            p2mp_head_shut_down(&head, now_ns);
        if (!p2mp_head_transmit(&head, now_ns, &packet))
            continue;
        CHECK_EQUAL(packet.state, now_ns < 300 * MILLISECOND ? BFD_DOWN
                                  : now_ns < 10 * SECOND     ? BFD_UP
                                                             : BFD_ADMIN_DOWN);
        CHECK_EQUAL(packet.required_rx_us, packet.state == BFD_UP ? 50000 : 0);
        CHECK(packet.multipoint && packet.demand && !packet.your_disc);
        CHECK_EQUAL(packet.poll, now_ns >= SECOND && polls < 3);
        if (packet.poll)
            CHECK(now_ns - previous_ns <= 100 * MILLISECOND && packet.desired_tx_us == 1000000);
        else if (polls && packet.state == BFD_UP)
            CHECK(now_ns - previous_ns >= 750 * MILLISECOND);
        polls += packet.poll;
        previous_ns = now_ns;
    }
    CHECK(previous_ns > 12 * SECOND && previous_ns < 13 * SECOND);
    CHECK_EQUAL(p2mp_head_wakeup(&head), NEVER);
}

static void feed(void *context, UNUSED const struct port *port, const struct timed_frame *frame,
                 UNUSED bool outgoing)
{
    struct analysis *analysis = context;
    analysis_take(analysis, &(struct captured_frame){.frame = *frame,
                                                     .number = analysis->frames + 1,
                                                     .link_type = LINK_ETHERNET,
                                                     .timed = true});
}

/* Tail n has the cuts whose bits are n, so one run holds every combination. */
TEST(the_head_and_its_capture_have_rfc_8563s_outcome_for_every_cut_mode_and_form)
{
    static const char *const tunnels[] = {
        VXLAN,
        "encap: vxlan, group: 'ff3e::db8:0:1', vni: 1, your-discriminator: advertised",
        "encap: mpls, lsp-label: 100, entropy-label: 7000, evpn-label: 200, esi-label: 300",
        "encap: mpls, lsp-label: 100, form: ip, family: ipv6",
        "encap: mpls, lsp-label: 100, form: non-ip, return-label: 900",
    };
    static const char *const outcomes[] = {"????????", "?D?D????", "UDUD????", "UDUD????"};
    for (size_t i = 0; i < 4 * COUNT_OF(tunnels); i++) {
        char item[256];
        snprintf(item, sizeof item, "{role: head, count: 8, interval: 100ms, mode: %s, %s}",
                 p2mp_mode_words[i % 4], tunnels[i / 4]);
        struct profile *profile = trees(item);
        struct lab *lab = simulate(profile);
        struct analysis *analysis =
            analysis_create(NULL, &profile->codepoints, &(struct bfd_keys){0});
        lab->ours.cables->port->tap = (struct port_tap){feed, analysis};
        wait_for(lab, 3 * SECOND);
        CHECK_EQUAL(p2mp_tails_up(reference_tree(lab)), 8);
        for (unsigned n = 0; n < 8; n++)
            reference_tree(lab)->cuts[n] = n;
        wait_for(lab, 4 * SECOND);
        CHECK_EQUAL(p2mp_tails_up(reference_tree(lab)), 4);
        analysis_finish(analysis);

        char table[9] = "";
        char history[9] = "????????";
        for (size_t n = 0; n < 8; n++)
            table[n] = "?UD"[lab->trees[0]->reports[n]->client.view];
        const struct tree_history *tree = analysis->trees.trees[0];
        for (size_t n = 0; n < tree->tail_count; n++) {
            const struct tail_history *tail = tree->tails[n];
            history[tail->label ? tail->label - 900 : tail->ip.bytes[ip_size(&tail->ip) - 1] - 2U] =
                "?UD"[tail->client.view];
        }
        CHECK_THAT(strcmp(table, outcomes[i % 4]) == 0 && strcmp(history, table) == 0,
                   "%s: the head has %s, and the capture %s", item, table, history);
        CHECK(analysis->trees.count == 1 && analysis->history_count == 0);
        CHECK_EQUAL(tree->mode, i % 4);
        CHECK_EQUAL(verdicts_count(&analysis->verdicts, LEVEL_MUST), i / 4 == 1);
        CHECK_EQUAL(verdicts_count(&analysis->verdicts, LEVEL_SHOULD) +
                        verdicts_count(&analysis->verdicts, LEVEL_NOTE),
                    0);
        if (i / 4 == 1)
            CHECK_CONTAINS(
                verdicts_broken(&analysis->verdicts, &rule_p2mp_head_your_disc)->frames.detail,
                "literal reading");
        lab_close(lab);
        analysis_destroy(analysis);
        profile_free(profile);
    }
}

TEST(a_thousand_tails_fail_in_any_subset_and_the_head_names_just_those)
{
    struct profile *profile =
        trees("{name: t, role: tail, encap: mpls, lsp-label: 100, evpn-label: 200, mode: "
              "multipoint-poll, src: '2001:db8::1000', count: 1000, tail-discriminator: 5000}");
    struct lab *lab = simulate(profile);
    struct failure failure;
    struct error error;
    CHECK(failure_parse(&failure, "t:2,500-502,1000/tree@3s+3s", profile, &error));
    failure_schedule(&failure, lab);
    const struct p2mp_tree *head = reference_tree(lab);
    wait_for(lab, 5500 * MILLISECOND);
    for (size_t i = 0; i < 1000; i++) {
        bool cut = i == 1 || (i >= 499 && i <= 501) || i == 999;
        CHECK_EQUAL(head->reports[i]->client.view, cut ? TAIL_REPORTED_DOWN : TAIL_UP);
        CHECK_EQUAL(head->reports[i]->client.remote_disc, 5000 + i);
    }
    wait_for(lab, 3 * SECOND);
    CHECK_EQUAL(count_view(head, TAIL_UP), 1000);
    failure_cancel(&failure);
    lab_close(lab);
    profile_free(profile);
}

TEST(a_head_limits_notifications_and_still_hears_of_every_tail_in_time)
{
    struct profile *profile =
        trees("{role: head, " VXLAN ", count: 100, rate-limit: 20, interval: 100ms}");
    struct lab *lab = simulate(profile);
    struct p2mp_tree *head = lab->trees[0];
    wait_for(lab, SECOND);
    head->tree_cut = true;
    wait_for(lab, 500 * MILLISECOND);
    size_t early = count_view(head, TAIL_REPORTED_DOWN);
    CHECK(early >= 20 && early <= 25 && head->rate_limited > 200);
    wait_for(lab, 10 * SECOND);
    CHECK_EQUAL(count_view(head, TAIL_REPORTED_DOWN), 100);
    lab_close(lab);
    profile_free(profile);
}

TEST(a_fault_keeps_its_state_for_as_long_as_the_tree_lasts)
{
    struct error error;
    struct profile *profile = trees("{role: tail, " VXLAN ", interval: 100ms}");
    struct lab_options options = {.simulated = true};
    fault_install(fault_find(KIND_FAULT, "head-changes-source", &error), &options.reference);
    struct lab *lab = lab_open(profile, &options, &error);
    wait_for(lab, SECOND);
    const struct p2mp_tree *head = lab->reference.nodes->p2mp->trees;
    uintptr_t address = (uintptr_t)head;
    CHECK(head->tx > 5);
    CHECK_EQUAL(*fault_state(head), (int64_t)head->tx);
    lab_close(lab);
    const void *gone = (const void *)address; /* NOLINT(performance-no-int-to-ptr) */
    CHECK_EQUAL(*fault_state(gone), 0);
    options.reference.p2mp.seams.on_stop(gone);
    profile_free(profile);
}

TEST(the_rate_limit_holds_for_down_packets_without_the_p_bit)
{
    struct error error;
    struct profile *profile =
        trees("{role: head, " VXLAN ", count: 100, rate-limit: 20, interval: 100ms}");
    struct lab_options options = {.simulated = true};
    fault_install(fault_find(KIND_FAULT, "tail-notifies-without-poll", &error), &options.reference);
    struct lab *lab = lab_open(profile, &options, &error);
    wait_for(lab, SECOND);
    lab->trees[0]->tree_cut = true;
    wait_for(lab, 500 * MILLISECOND);
    size_t early = count_view(lab->trees[0], TAIL_REPORTED_DOWN);
    CHECK(early >= 20 && early <= 25);
    lab_close(lab);
    profile_free(profile);
}

TEST(trees_of_different_forms_share_an_lsp)
{
    struct profile *profile = trees("{role: tail, encap: mpls, lsp-label: 100, evpn-label: 200}, "
                                    "{role: tail, encap: mpls, lsp-label: 100, form: ip}");
    struct lab *lab = simulate(profile);
    wait_for(lab, 2 * SECOND);
    CHECK(p2mp_tails_up(lab->trees[0]) == 1 && p2mp_tails_up(lab->trees[1]) == 1);
    lab_close(lab);
    profile_free(profile);
}

/* A capture that keeps each frame by chance, from some time on. */
struct window {
    struct analysis *analysis;
    struct random random;
    unsigned kept_percent;
    int64_t start_ns;
    bool unicast_only;
};

static void feed_window(void *context, const struct port *port, const struct timed_frame *frame,
                        bool outgoing)
{
    struct window *window = context;
    if (frame->time_ns >= window->start_ns &&
        random_below(&window->random, 100) < window->kept_percent &&
        !(window->unicast_only && frame->data[0] & 1))
        feed(window->analysis, port, frame, outgoing);
}

TEST(a_part_of_a_sound_trees_capture_breaks_no_rule)
{
    struct profile *profile =
        trees("{role: head, " VXLAN
              ", interval: 100ms, mode: composite-poll, change: {after: 5s, interval: 300ms}}");
    for (unsigned i = 0; i < 60; i++) {
        struct lab *lab = simulate(profile);
        struct window window = {analysis_create(NULL, &profile->codepoints, &(struct bfd_keys){0}),
                                {i},
                                i % 2 ? 100 : 50,
                                lab->loop->now_ns + 50 * MILLISECOND * i,
                                i % 3 == 0};
        lab->ours.cables->port->tap = (struct port_tap){feed_window, &window};
        wait_for(lab, 2 * SECOND);
        lab->trees[0]->tree_cut = true;
        wait_for(lab, 2 * SECOND);
        lab->trees[0]->tree_cut = false;
        wait_for(lab, 3 * SECOND);
        analysis_finish(window.analysis);
        CHECK(window.analysis->frames > 0);
        for (size_t n = 0; n < rule_count(); n++)
            CHECK_THAT(!verdicts_broken(&window.analysis->verdicts, rule_at(n))->frames.count,
                       "window %u: %s", i, rule_at(n)->id);
        lab_close(lab);
        analysis_destroy(window.analysis);
    }
    profile_free(profile);
}

static void keep_message(void *context, UNUSED const struct p2mp_tree *tree, const char *message)
{
    text_append(context, 512, "%s|", message);
}

TEST(sessions_made_from_packets_are_bounded_and_the_limit_is_named_once)
{
    struct profile *profile =
        trees("{role: tail, " VXLAN ", max-heads: 3, max-tails: 2, interval: 100ms}");
    struct lab *lab = simulate(profile);
    struct p2mp_tree *tails = lab->trees[0];
    struct p2mp_tree *head = reference_tree(lab);
    char messages[512] = "";
    struct p2mp_watcher watcher = {.limit_reached = keep_message, .context = messages};
    tails->service->options.watcher = head->service->options.watcher = watcher;
    wait_for(lab, SECOND);
    struct bfd_control packet = p2mp_head_packet(&head->head);
    struct bfd_control report = p2mp_tail_packet(&tails->sources->members[0].tail);
    struct bfd_frame from_head;
    struct bfd_frame from_tail;
    p2mp_heads_frame(head, &packet, &from_head);
    p2mp_member_frame(&tails->sources->members[0], &report, &from_tail);
    for (int i = 0; i < 50; i++) {
        from_head.bfd.my_disc++;
        from_tail.ip.src.bytes[3] = (uint8_t)(100 + i);
        p2mp_tree_inject(head, &from_head);
        p2mp_tree_inject(tails, &from_tail);
    }
    wait_for(lab, 50 * MILLISECOND);
    CHECK(tails->source_count == 3 && tails->refused == 48 && head->report_count == 2 &&
          head->refused == 49);
    CHECK_CONTAINS(messages, "the limit of 3 is reached; raise 'max-heads'");
    CHECK_CONTAINS(messages, "the limit of 2 is reached; raise 'max-tails'");
    CHECK(strchr(strchr(messages, '|') + 1, '|')[1] == '\0');

    /* A head that has timed out makes room, and the one that still sends keeps its session. */
    wait_for(lab, SECOND);
    p2mp_tree_inject(head, &from_head);
    wait_for(lab, 50 * MILLISECOND);
    CHECK(tails->refused == 48 && p2mp_tails_up(tails) == 2);
    lab_close(lab);
    profile_free(profile);
}

/* As Scapy builds them. */
TEST(membership_reports_have_the_bytes_of_igmp_and_mld)
{
    static const struct {
        const char *group;
        enum membership_record record;
        bool older;
        const char *hex;
    } cases[] = {
        {"233.252.0.1", MEMBERSHIP_JOIN, false,
         "01005e000016020000000001080046c0002800004000010241f8c0000201e0000016940400002200"
         "f0000000000104000000e9fc0001"},
        {"233.252.0.1", MEMBERSHIP_LEAVE, true,
         "01005e000002020000000001080046c000200000400001024214c0000201e0000002940400001700"
         "ff01e9fc0001"},
        {"ff3e::db8:0:1", MEMBERSHIP_CURRENT, false,
         "33330000001602000000000186dd6c00000000240001fe80000000000000000000fffe000001ff02"
         "00000000000000000000000000163a000502000001008f0065150000000102000000ff3e00000000"
         "000000000db800000001"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        uint8_t bytes[128];
        struct writer writer = {.data = bytes, .capacity = sizeof bytes};
        membership_write_report(&writer, (struct ethernet_header){.src = {{2, 0, 0, 0, 0, 1}}},
                                &(struct membership_report){ip_literal("192.0.2.1"),
                                                            ip_literal(cases[i].group),
                                                            cases[i].record, cases[i].older});
        check_bytes(bytes, writer.size, cases[i].hex);
    }
}

TEST(profile_errors_for_trees_name_their_cause)
{
    static const char *const cases[][2] = {
        {"{" VXLAN "}", "role: missing"},
        {"{role: head, encap: vxlan, vni: 1, group: 192.0.2.9}", "expected a multicast address"},
        {"{role: head, " VXLAN ", form: ip}", "needs 'encap: mpls'"},
        {"{role: head, encap: mpls, lsp-label: 100}", "the BUM label"},
        {"{role: head, " VXLAN ", src: '2001:db8::1'}", "differs in family"},
        {"{role: head, " VXLAN ", poll-interval: 1s}", "needs a mode that polls"},
        {"{role: tail, " VXLAN ", count: 2}", "would include the head's"},
        {"{role: tail, " VXLAN ", src: 192.0.2.10, count: 1000}", "outside the local subnet"},
        {"{role: tail, " VXLAN "}, {role: tail, " VXLAN "}", "already made by p2mp[0]"},
        {"{role: head, " VXLAN ", head-discriminator: 6}, {role: tail, " VXLAN
         ", src: 192.0.2.10, count: 3, tail-discriminator: 4}",
         "duplicate discriminator"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        char text[1024];
        struct error error = {0};
        snprintf(text, sizeof text, LINK "p2mp: [%s]\n", cases[i][0]);
        CHECK(!profile_parse("p.yaml", (const uint8_t *)text, strlen(text), &error));
        CHECK_CONTAINS(error.message, cases[i][1]);
    }
}

TEST(two_lsps_with_one_discriminator_are_two_trees_in_a_capture)
{
    struct profile *profile =
        trees("{role: head, encap: mpls, form: ip, lsp-label: 100, mode: none, interval: 100ms}, "
              "{role: head, encap: mpls, form: ip, lsp-label: 101, mode: none, interval: 1s}");
    struct lab *lab = simulate(profile);
    struct analysis *analysis = analysis_create(NULL, &profile->codepoints, &(struct bfd_keys){0});
    lab->trees[1]->head.disc = lab->trees[0]->head.disc;
    lab->ours.cables->port->tap = (struct port_tap){feed, analysis};
    wait_for(lab, 30 * SECOND);
    analysis_finish(analysis);
    CHECK_EQUAL(analysis->trees.count, 2);
    CHECK_EQUAL(verdicts_count(&analysis->verdicts, LEVEL_MUST) +
                    verdicts_count(&analysis->verdicts, LEVEL_NOTE),
                0);
    lab_close(lab);
    analysis_destroy(analysis);
    profile_free(profile);
}
