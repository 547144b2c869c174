#include "suites/scale/suite.h"

#include "base/memory.h"

/* A shorter hold could end before a neglected session falls. */
enum { LEAST_DETECTION_TIMES = 3 };

static const uint8_t own_lab[] = "version: 1\n"
                                 "local: {ip: 192.0.2.1/24}\n"
                                 "dut: {ip: 192.0.2.2}\n"
                                 "test: {hold: 2s, startup: 5s}\n"
                                 "bfd: [{encap: vxlan, vni: 1, interval: 50ms, count: 200}]\n";

/* Why the profile does not suit, or NULL. */
static const char *obstacle(const struct lab *lab)
{
    if (!lab->endpoint_count || lab->ours.profile->egress)
        return "the profile has no session under 'bfd'";
    const struct bfd_timers *first = &lab->endpoints[0]->config->entry->timers;
    for (size_t i = 1; i < lab->endpoint_count; i++) {
        const struct bfd_timers *timers = &lab->endpoints[i]->config->entry->timers;
        if (timers->desired_tx_us != first->desired_tx_us ||
            timers->required_rx_us != first->required_rx_us ||
            timers->detect_mult != first->detect_mult)
            return "needs the same intervals and multiplier in every entry under 'bfd'";
    }
    return NULL;
}

struct fixture {
    const char *obstacle; /* unless it is NULL, the load is not open */
    struct load load;
};

static void open_fixture(struct fixture *fixture, struct test_run *run)
{
    const struct test_config *settings = &run->profile->test;
    struct load *load = &fixture->load;
    fixture->obstacle = obstacle(run->lab);
    if (fixture->obstacle)
        return;
    /* What an earlier suite lost with every session Up says nothing of a smaller load. */
    run->path_lossy = false;
    load_open(load, run);
    run->scale = allocate(1, sizeof *run->scale);
    *run->scale = (struct scale_figures){
        .ceiling = load->count,
        .interval_ns = from_us(load->timers.desired_tx_us),
        .hold_ns = max_i64(settings->hold_ns, LEAST_DETECTION_TIMES * load_detection_time(load)),
        .resolution_percent = settings->resolution_percent,
    };
}

/* The test of detection needs the search for the largest load, even if that is not reported. */
static void discover(struct fixture *fixture)
{
    struct load *load = &fixture->load;
    if (!fixture->obstacle && !test_run_has(load->run, &rule_scale_sessions))
        scale_test_sessions(load, load->run->scale, &(struct result){.rule = &rule_scale_sessions});
}

/* Each test makes its own attempts, at several loads. */
static void choose(struct fixture *fixture, const struct test *test, struct decision *decision)
{
    if (fixture->obstacle)
        decision_give(decision, VERDICT_SKIP, "%s", fixture->obstacle);
    else if (test->rule == &rule_scale_sessions)
        scale_test_sessions(&fixture->load, decision->run->scale, &decision->result);
    else
        scale_test_detection(&fixture->load, decision->run->scale, decision);
}

static void close_fixture(struct fixture *fixture)
{
    if (!fixture->obstacle)
        load_close(&fixture->load);
}

static const struct test tests[] = {
    {.rule = &rule_scale_sessions}, {.rule = &rule_scale_detection}, {0}};

const struct suite scale_suite = {
    .name = "scale",
    .tables = (const struct test *const[]){tests, NULL},
    .own_lab = own_lab,
    .own_lab_size = sizeof own_lab - 1,
    .fixture_size = sizeof(struct fixture),
    .open = open_fixture,
    .discover = discover,
    .choose = choose,
    .close = close_fixture,
};
