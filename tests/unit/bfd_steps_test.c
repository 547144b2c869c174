/* Steps of the suite `bfd`, each in a test that is registered for the purpose. */
#include "suites/bfd/steps.h"
#include "unit.h"

static unsigned multiplier_sent;

static void change_multiplier(struct tester *t)
{
    struct bfd_timers timers = *t->ours;
    timers.detect_mult = 20;
    /* On a live lab, a packet of the current step is stamped later than the step began. */
    t->peer->last_sent_ns = NOW(t) + 30 * MICROSECOND;
    bfd_change_timers(t, timers);
    multiplier_sent = t->peer->last_sent.detect_mult;
    PASS(t, "changed");
}

TEST(a_change_of_timers_waits_for_a_packet_with_the_new_multiplier)
{
    const struct test tests[] = {
        {rule_register(&(struct rule){"steps.multiplier", "RFC 5880", "6.8.12", LEVEL_MUST, "", 0}),
         .run = change_multiplier},
        {0}};
    struct suite suite = bfd_suite;
    suite.name = "steps";
    suite.tables = (const struct test *const[]){tests, NULL};
    CHECK(suite_register(&suite));
    struct profile *profile = profile_with("{encap: udp, interval: 100ms}");
    for (uint64_t seed = 0; seed < 10; seed++) {
        struct error error;
        struct test_run *run = test_run_open(
            profile,
            &(struct test_run_options){.selection.suites = (const char *[]){"steps", NULL},
                                       .simulated = true,
                                       .seed = seed},
            &error);
        multiplier_sent = 0;
        CHECK(test_run_execute(run, &error));
        CHECK_EQUAL(multiplier_sent, 20);
        test_run_close(run);
    }
    profile_free(profile);
    suite_unregister(&suite);
}
