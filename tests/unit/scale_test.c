/* The suite `scale`: its search, and whom it blames for a limit. */
#include "base/duration.h"
#include "io/sim_link.h"
#include "suites/scale/suite.h"
#include "unit.h"

#define ENTRY "{encap: vxlan, vni: 1, interval: 50ms, count: 160}"

struct run {
    struct profile *profile;
    struct test_run *tests;
    const struct scale_figures *figures;
    const struct result *sessions;
    const struct result *detection;
};

static const struct fault *named(const char *name)
{
    struct error error;
    return fault_find(KIND_FAULT, name, &error);
}

static struct run prepare_only(const char *const *only, const char *entry,
                               const struct fault *fault, uint64_t seed)
{
    struct error error;
    struct test_run_options options = {
        .simulated = true, .seed = seed, .fault = fault, .selection = {.only = only}};
    struct profile *profile = profile_with(entry);
    profile->test.hold_ns = SECOND;
    profile->test.startup_ns = 5 * SECOND;
    profile->test.resolution_percent = 0;
    return (struct run){.profile = profile, .tests = test_run_open(profile, &options, &error)};
}

static struct run prepare(const char *entry, const struct fault *fault, uint64_t seed)
{
    return prepare_only(PATTERNS("scale.*"), entry, fault, seed);
}

static struct run finish(struct run run)
{
    struct error error;
    CHECK(test_run_execute(run.tests, &error));
    run.figures = run.tests->scale;
    run.sessions = &run.tests->results[run.tests->result_count - 2];
    run.detection = run.sessions + 1;
    return run;
}

static void clear(struct run *run)
{
    test_run_close(run->tests);
    profile_free(run->profile);
}

static void check_limit(const struct run *run, enum verdict verdict, enum scale_limit limit,
                        size_t held)
{
    CHECK_THAT(run->sessions->verdict == verdict && run->figures->limit == limit &&
                   run->figures->held == held,
               "expected %s with %zu held, got %s: %s", verdict_name(verdict), held,
               verdict_name(run->sessions->verdict), run->sessions->frames.detail);
}

static size_t search_for(size_t capacity, size_t ceiling, unsigned resolution_percent)
{
    struct search search = {.ceiling = ceiling, .resolution_percent = resolution_percent};
    for (size_t steps = 0, offered; steps < MOST_SCALE_STEPS && (offered = search_next(&search));
         steps++) {
        bool holds = offered <= capacity;
        CHECK(offered <= ceiling);
        search_note(&search, &(struct scale_step){.offered = offered,
                                                  .held = holds ? offered : 0,
                                                  .limit = holds ? LIMIT_NONE : LIMIT_DROPPED});
    }
    CHECK_EQUAL(search_next(&search), 0);
    return search.held;
}

TEST(the_search_finds_any_capacity_to_its_resolution)
{
    static const size_t ceilings[] = {1, 2, 17, 1000, MAX_SESSIONS};
    for (size_t i = 0; i < COUNT_OF(ceilings); i++) {
        for (size_t capacity = 0; capacity < 2 * ceilings[i]; capacity += 1 + capacity / 7) {
            size_t most = min_size(capacity, ceilings[i]);
            size_t rough = search_for(capacity, ceilings[i], 5);
            CHECK_EQUAL(search_for(capacity, ceilings[i], 0), most);
            CHECK(rough <= most && most * 100 <= rough * 105);
        }
    }
}

TEST(the_spread_is_by_nearest_rank)
{
    int64_t times[200];
    for (size_t i = 0; i < COUNT_OF(times); i++)
        times[i] = (int64_t)(i * 7 % 200 + 1);
    struct spread spread = scale_spread_of(times, COUNT_OF(times));
    CHECK(spread.min_ns == 1 && spread.median_ns == 100 && spread.p99_ns == 198 &&
          spread.max_ns == 200);
    spread = scale_spread_of(times + 4, 1);
    CHECK(spread.min_ns == 5 && spread.median_ns == 5 && spread.p99_ns == 5 && spread.max_ns == 5);
}

TEST(a_sound_device_holds_all_and_detects_on_time_at_any_timers_and_distance)
{
    static const char *const entries[] = {
        "{encap: udp, family: ipv6, src: '2001:db8::1:1', interval: 10ms, count: 20}",
        "{encap: vxlan, vni: 1, interval: 2s, multiplier: 2, count: 20}",
        "{encap: vxlan, vni: 1, interval: 100ms, multiplier: 1, count: 10, paths: 2}",
        "{encap: vxlan, vni: 1, tx-interval: 20ms, rx-interval: 900ms, count: 20}",
        "{encap: mpls, evpn-label: 100, count: 20, auth: {type: meticulous-sha1, key: k}}",
    };
    for (size_t i = 0; i < 8 * COUNT_OF(entries); i++) {
        struct run run = prepare(entries[i / 8], NULL, i);
        int64_t delay_ns = i % 2 ? 12 * MILLISECOND : 100 * MICROSECOND;
        sim_link_conditions(run.tests->lab->ours.cables->port)->delay_ns = delay_ns;
        sim_link_conditions(run.tests->lab->reference.cables->port)->delay_ns = delay_ns;
        run = finish(run);
        check_limit(&run, VERDICT_PASS, LIMIT_NONE, 20);
        const struct scale_detection *detection = &run.figures->detection;
        int64_t due_ns = detection->negotiated_ns + 2 * delay_ns;
        CHECK_THAT(run.detection->verdict == VERDICT_PASS && detection->samples == 20 &&
                       detection->spread.min_ns >= due_ns &&
                       detection->spread.max_ns < due_ns + 100 * MICROSECOND,
                   "%s: %s", entries[i / 8], run.detection->frames.detail);
        CHECK_EQUAL(detection->round_trip_ns, 2 * delay_ns);
        clear(&run);
    }
}

TEST(each_kind_of_limit_is_told_apart_and_found_exactly)
{
    static const struct {
        const char *fault;
        enum scale_limit limit;
        const char *words;
    } cases[] = {
        {"session-cap", LIMIT_NOT_UP, "40 of the 160 offered never came Up"},
        {"deaf-under-load", LIMIT_DROPPED, "it said Down (detection time expired)"},
        {"mute-under-load", LIMIT_DROPPED, "it sent nothing for 150"},
        {"slows-under-load", LIMIT_SLOWED, "Required Min RX 75 ms"},
    };
    for (size_t i = 0; i < 2 * COUNT_OF(cases); i++) {
        struct run run = finish(prepare(ENTRY, named(cases[i / 2].fault), i));
        check_limit(&run, VERDICT_WARN, cases[i / 2].limit, 120);
        CHECK_CONTAINS(run.sessions->frames.detail, cases[i / 2].words);
        CHECK_EQUAL(run.detection->verdict, VERDICT_PASS);
        CHECK_CONTAINS(run.detection->frames.detail, "with 120 sessions");
        clear(&run);
    }
}

static void lacks_some(struct bfd_endpoint *endpoint, UNUSED struct bfd_frame *frame,
                       uint64_t *objections)
{
    if (endpoint->config->path.local.service % 50 == 1)
        *objections |= OBJECTION(SERVICE);
}

TEST(sessions_that_the_device_lacks_do_not_end_the_search)
{
    struct run run =
        finish(prepare(ENTRY, &(struct fault){.options.bfd.seams.on_receive = lacks_some}, 1));
    check_limit(&run, VERDICT_WARN, LIMIT_NOT_UP, 156);
    CHECK_CONTAINS(run.sessions->frames.detail, "VNI 1,");
    clear(&run);
}

static bool wedged;

static void wedges(struct bfd_endpoint *endpoint, UNUSED struct bfd_frame *frame,
                   uint64_t *objections)
{
    wedged |= endpoint->service->counters.up > 100;
    if (wedged)
        *objections |= OBJECTION(DAMAGED);
}

TEST(a_device_that_never_recovers_from_a_load_does_not_pass_for_unconfigured)
{
    struct run run =
        finish(prepare(ENTRY, &(struct fault){.options.bfd.seams.on_receive = wedges}, 1));
    check_limit(&run, VERDICT_WARN, LIMIT_DROPPED, 80);
    CHECK_CONTAINS(run.sessions->frames.detail,
                   "only 0 came Up, fewer than the device held before");
    CHECK_EQUAL(run.detection->verdict, VERDICT_INCONCLUSIVE);
    clear(&run);
}

TEST(a_silent_device_has_no_figures)
{
    struct run run = prepare(ENTRY, NULL, 1);
    sim_link_conditions(run.tests->lab->reference.cables->port)->cut = true;
    run = finish(run);
    check_limit(&run, VERDICT_INCONCLUSIVE, LIMIT_NOT_UP, 0);
    CHECK_CONTAINS(run.sessions->frames.detail, "no ARP reply");
    CHECK_EQUAL(run.figures->step_count, 2);
    CHECK_EQUAL(run.detection->verdict, VERDICT_INCONCLUSIVE);
    clear(&run);
}

static bool asks_for_300_ms(UNUSED struct bfd_endpoint *endpoint, struct bfd_frame *frame,
                            UNUSED struct bfd_key *key)
{
    frame->bfd.desired_tx_us = 300000;
    return true;
}

TEST(a_session_at_a_slower_interval_is_not_held)
{
    struct run run =
        finish(prepare(ENTRY, &(struct fault){.options.bfd.seams.on_send = asks_for_300_ms}, 1));
    check_limit(&run, VERDICT_INCONCLUSIVE, LIMIT_SLOWED, 0);
    CHECK_CONTAINS(run.sessions->frames.detail, "Desired Min TX 300 ms");
    clear(&run);
}

/* Acts on the tester every 10 ms while more than `above` of its sessions are Up. */
struct handicap {
    void (*act)(struct lab *lab);
    uint64_t above;
    struct lab *lab;
    struct timer timer;
};

static void hinder(void *context)
{
    struct handicap *handicap = context;
    struct loop *loop = handicap->lab->loop;
    if (lab_bfd_counters(handicap->lab).up > handicap->above)
        handicap->act(handicap->lab);
    timer_set(loop->timers, &handicap->timer, loop->now_ns + 10 * MILLISECOND);
}

static struct run finish_hindered(struct run run, void (*act)(struct lab *lab), uint64_t above)
{
    struct handicap handicap = {act, above, run.tests->lab, {.fire = hinder}};
    handicap.timer.context = &handicap;
    hinder(&handicap);
    run = finish(run);
    timer_cancel(&handicap.timer);
    return run;
}

static void run_late(struct lab *lab)
{
    lab->loop->worst_lateness_ns = 60 * MILLISECOND;
}

static void lose_a_frame(struct lab *lab)
{
    lab->ours.cables->port->dropped++;
}

static void send_less(struct lab *lab)
{
    lab->ours.nodes->bfd->counters.tx -= 10;
}

TEST(the_testers_own_limit_is_never_the_devices)
{
    static const struct {
        void (*act)(struct lab *lab);
        const char *fault;
        size_t held;
        const char *words;
    } cases[] = {
        {run_late, "deaf-under-load", 120, "the tester ran up to 60 ms late"},
        {lose_a_frame, "deaf-under-load", 100, "the tester failed to send or read"},
        {send_less, "detects-late", 100, "the tester sent only"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct run run =
            finish_hindered(prepare(ENTRY, named(cases[i].fault), i), cases[i].act, 100);
        const char *detail = run.sessions->frames.detail;
        check_limit(&run, VERDICT_INCONCLUSIVE, LIMIT_TESTER, cases[i].held);
        CHECK_CONTAINS(detail, text_format("held at least %zu sessions", cases[i].held).s);
        CHECK_CONTAINS(detail, "the tester, not the device, was the limit");
        CHECK_CONTAINS(detail, cases[i].words);
        CHECK_EQUAL(test_run_status(run.tests), STATUS_NO_VERDICT);
        clear(&run);
    }
}

TEST(a_tester_that_fails_only_above_the_devices_limit_does_not_hide_it)
{
    struct run run = finish_hindered(prepare(ENTRY, named("slows-under-load"), 1), run_late, 140);
    check_limit(&run, VERDICT_WARN, LIMIT_SLOWED, 120);
    CHECK_EQUAL(run.figures->steps[5].limit, LIMIT_TESTER);
    clear(&run);
}

TEST(a_late_tester_gives_no_late_detection_times)
{
    struct run run =
        finish_hindered(prepare(ENTRY, named("detects-late-under-load"), 1), run_late, 0);
    CHECK_EQUAL(run.detection->verdict, VERDICT_INCONCLUSIVE);
    CHECK_EQUAL(run.figures->detection.samples, 0);
    clear(&run);
}

static volatile sig_atomic_t interrupts;

static void interrupt(UNUSED struct lab *lab)
{
    interrupts = 1;
}

TEST(an_interrupt_keeps_the_load_that_was_held)
{
    struct run run = prepare(ENTRY, NULL, 1);
    run.tests->lab->loop->interrupts = &interrupts;
    run = finish_hindered(run, interrupt, 50);
    check_limit(&run, VERDICT_INCONCLUSIVE, LIMIT_INTERRUPTED, 40);
    CHECK_CONTAINS(run.sessions->frames.detail, "at least 40");
    CHECK_EQUAL(run.detection->verdict, VERDICT_INCONCLUSIVE);
    clear(&run);
}

static void never_times_out(UNUSED struct bfd_endpoint *endpoint, struct bfd_frame *frame,
                            UNUSED uint64_t *objections)
{
    frame->bfd.desired_tx_us = UINT32_MAX;
}

TEST(a_wrong_detection_time_is_described_by_what_the_wire_shows)
{
    const struct {
        const struct fault *fault;
        enum verdict verdict;
        const char *words;
    } cases[] = {
        {named("detects-early"), VERDICT_WARN, "; 20 early"},
        {named("detects-very-late"), VERDICT_WARN, "; 20 late; 20 still said Up"},
        {named("waits-for-timer"), VERDICT_WARN, "; 20 late; it may only be slow to say so"},
        {&(struct fault){.options.bfd.seams.on_receive = never_times_out}, VERDICT_WARN,
         "; 20 without a Down"},
        {named("ignores-poll"), VERDICT_INCONCLUSIVE, "the start of only 0 of"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct run run =
            finish(prepare("{encap: vxlan, vni: 1, interval: 50ms, count: 20}", cases[i].fault, i));
        check_limit(&run, VERDICT_PASS, LIMIT_NONE, 20);
        CHECK_EQUAL(run.detection->verdict, cases[i].verdict);
        CHECK_CONTAINS(run.detection->frames.detail, cases[i].words);
        clear(&run);
    }
}

static bool keeps_passive(struct bfd_endpoint *endpoint, UNUSED struct bfd_frame *frame,
                          UNUSED struct bfd_key *key)
{
    return endpoint->status->remote_disc;
}

TEST(a_passive_device_is_not_blamed_for_saying_nothing)
{
    const struct {
        const char *entries;
        const struct fault *fault;
        enum verdict verdict;
    } cases[] = {
        {"{encap: vxlan, vni: 1, count: 20, dut-role: passive}", NULL, VERDICT_SKIP},
        {"{encap: vxlan, vni: 1, count: 19, dut-role: passive}, {encap: udp}", NULL, VERDICT_PASS},
        {"{encap: vxlan, vni: 1, count: 20}",
         &(struct fault){.options.bfd.seams.on_send = keeps_passive}, VERDICT_INCONCLUSIVE},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct run run = finish(prepare(cases[i].entries, cases[i].fault, i));
        check_limit(&run, VERDICT_PASS, LIMIT_NONE, 20);
        CHECK_EQUAL(run.detection->verdict, cases[i].verdict);
        clear(&run);
    }
}

/* Above 140 sessions it takes back none that has timed out. */
static void has_no_time_to_spare(struct bfd_endpoint *endpoint, UNUSED struct bfd_frame *frame,
                                 uint64_t *objections)
{
    if (endpoint->status->diag == BFD_DIAG_DETECTION_EXPIRED &&
        endpoint->service->counters.up > 140)
        *objections |= OBJECTION(DAMAGED);
}

TEST(a_load_that_does_not_come_back_is_measured_a_fifth_lower)
{
    struct run run = finish(
        prepare(ENTRY, &(struct fault){.options.bfd.seams.on_receive = has_no_time_to_spare}, 1));
    check_limit(&run, VERDICT_PASS, LIMIT_NONE, 160);
    CHECK_EQUAL(run.detection->verdict, VERDICT_PASS);
    CHECK_EQUAL(run.figures->detection.sessions, 128);
    CHECK_CONTAINS(run.detection->frames.detail, "with 128 sessions");
    clear(&run);
}

TEST(a_lost_last_packet_does_not_pass_for_early_detection)
{
    struct run run =
        prepare("{encap: vxlan, vni: 1, interval: 50ms, multiplier: 6, count: 160}", NULL, 1);
    sim_link_conditions(run.tests->lab->ours.cables->port)->loss_permille = 40;
    run = finish(run);
    CHECK_EQUAL(run.detection->verdict, VERDICT_PASS);
    CHECK_EQUAL(run.figures->detection.early, 0);
    CHECK(run.figures->detection.samples > 140 && run.figures->detection.samples < 160);
    clear(&run);
}

TEST(the_sessions_that_an_earlier_suite_left_up_are_withdrawn_first)
{
    struct run run =
        prepare_only(PATTERNS("scale.*", rule_session_up.id), ENTRY, named("slows-under-load"), 1);
    run = finish(run);
    CHECK_EQUAL(run.tests->results[0].verdict, VERDICT_PASS);
    check_limit(&run, VERDICT_WARN, LIMIT_SLOWED, 120);
    clear(&run);
}
