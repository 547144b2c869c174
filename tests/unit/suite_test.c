/* The suite against the reference PE: sound, with each fault, and under bad conditions. */
#include <stdlib.h>

#include "base/duration.h"
#include "base/memory.h"
#include "io/sim_link.h"
#include "suites/runner.h"
#include "unit.h"

static struct test_run *open_suite(const struct profile *profile, const char *name,
                                   struct test_run_options options)
{
    struct error error;
    options.simulated = true;
    const char *names[8] = {name};
    for (size_t i = 0, count = 0; !name && suite_at(i); i++)
        if (suite_at(i)->applies && suite_at(i)->applies(profile))
            names[count++] = suite_at(i)->name;
    options.selection.suites = names;
    return test_run_open(profile, &options, &error);
}

static struct test_run *open_all(const struct profile *profile, struct test_run_options options)
{
    return open_suite(profile, NULL, options);
}

static struct test_run *execute(struct test_run *run)
{
    struct error error;
    CHECK(test_run_execute(run, &error));
    return run;
}

static struct profile *builtin(void)
{
    struct error error;
    return profile_builtin(&error);
}

static void check_none_worse(const struct test_run *run, enum verdict worst, const char *situation)
{
    for (const struct result *result = run->results; result < run->results + run->result_count;
         result++)
        CHECK_THAT(result->verdict <= worst, "%s: %s is %s: %s", situation, result->rule->id,
                   verdict_name(result->verdict), result->frames.detail);
}

static const struct result *result_of(const struct test_run *run, const char *id)
{
    for (size_t i = 0; i < run->result_count; i++)
        if (strcmp(run->results[i].rule->id, id) == 0)
            return &run->results[i];
    abort();
}

TEST(the_reference_pe_passes_every_test_with_any_seed_and_on_every_entry)
{
    struct profile *profile = builtin();
    for (uint64_t seed = 0; seed < 20; seed++) {
        struct test_run *run = execute(
            open_all(profile, (struct test_run_options){.seed = seed, .each_entry = seed == 0}));
        check_none_worse(run, VERDICT_PASS, "reference");
        CHECK(!run->path_lossy);
        CHECK(run->result_count >= 45 && test_run_count(run, VERDICT_PASS) == run->result_count);
        CHECK_EQUAL(test_run_status(run), STATUS_OK);
        test_run_close(run);
    }
    profile_free(profile);
}

static bool cites_device(const struct test_run *run, const struct result *result)
{
    bool cites = false;
    for (size_t i = 0; i < min_size(result->frames.count, FRAMES_KEPT); i++)
        cites |= recorder_is_from_device(&run->recorder, result->frames.first[i]);
    return cites;
}

TEST(every_fault_is_caught_by_its_tests_and_every_test_has_a_fault)
{
    struct profile *profile = builtin();
    bool *tripped = allocate(rule_count(), sizeof *tripped);
    const char *suite = NULL;
    const struct fault *fault = NULL;
    for (size_t i = 0; (fault = fault_at(KIND_FAULT, i, &suite)); i++) {
        struct test_run *run = execute(
            open_suite(profile, suite, (struct test_run_options){.seed = i, .fault = fault}));
        char *ids = copy_string(fault->trips);
        for (char *rest = ids, *id; (id = strsep(&rest, " "));) {
            const struct result *result = result_of(run, id);
            enum verdict wanted = result->rule->level == LEVEL_MUST ? VERDICT_FAIL : VERDICT_WARN;
            CHECK_THAT(result->verdict == wanted && result->frames.count > 0, "%s: %s is %s: %s",
                       fault->name, id, verdict_name(result->verdict), result->frames.detail);
            CHECK_THAT(cites_device(run, result), "%s: %s cites only our frames", fault->name, id);
            tripped[result->rule->index] = true;
        }
        free(ids);
        test_run_close(run);
    }
    const struct rule *rule = NULL;
    for (size_t n = 0; suite_at(n); n++)
        for (size_t i = 0; (rule = suite_rule_at(suite_at(n), i)); i++)
            CHECK_THAT(tripped[rule->index], "no fault trips %s", rule->id);
    free(tripped);
    profile_free(profile);
}

TEST(a_sound_device_passes_at_any_timers_and_distance)
{
    static const char *const items[] = {
        "{encap: udp, interval: 3ms}",
        "{encap: udp, interval: 2s, multiplier: 2}",
        "{encap: udp, interval: 100ms, multiplier: 1}",
        "{encap: udp, interval: 20ms, multiplier: 255}",
        "{encap: vxlan, vni: 1, tx-interval: 20ms, rx-interval: 900ms, paths: 2}",
        "{encap: vxlan, vni: 1, tx-interval: 1500ms, rx-interval: 30ms, auth: {type: "
        "meticulous-md5, key: k}}",
        "{encap: udp, interval: 50ms, multiplier: 1, auth: {type: keyed-sha1, key: k}}",
        "{encap: mpls, evpn-label: 100, discriminator: 1, remote-discriminator: 2, dut-role: "
        "passive, auth: {type: keyed-md5, key: k}}",
    };
    for (size_t i = 0; i < 2 * COUNT_OF(items); i++) {
        struct profile *profile = profile_with(items[i / 2]);
        struct test_run *run = open_all(profile, (struct test_run_options){.seed = i});
        if (i % 2) {
            sim_link_conditions(run->lab->ours.cables->port)->delay_ns = 40 * MILLISECOND;
            sim_link_conditions(run->lab->reference.cables->port)->delay_ns = 40 * MILLISECOND;
        }
        check_none_worse(execute(run), VERDICT_PASS,
                         text_format("%s%s", i % 2 ? "far " : "", items[i / 2]).s);
        CHECK(test_run_count(run, VERDICT_PASS) >= 50);
        test_run_close(run);
        profile_free(profile);
    }
}

TEST(a_lossy_link_fails_no_sound_device)
{
    struct profile *profile = builtin();
    for (uint64_t seed = 0; seed < 30; seed++) {
        struct test_run *run = open_all(profile, (struct test_run_options){.seed = seed});
        for (struct cable *cable = run->lab->reference.cables; cable; cable = cable->next) {
            sim_link_conditions(cable->port)->loss_permille = 10;
            sim_link_conditions(cable->far->port)->loss_permille = 10;
        }
        check_none_worse(execute(run), VERDICT_INCONCLUSIVE,
                         text_format("1%% loss, seed %llu", (unsigned long long)seed).s);
        test_run_close(run);
    }
    profile_free(profile);
}

TEST(no_run_of_bad_luck_on_a_lossier_link_fails_a_sound_device)
{
    struct profile *profile = profile_of(
        "version: 1\nlocal: {ip: 192.0.2.1/24}\ndut: {ip: 192.0.2.2}\n"
        "bfd: [{encap: mpls, evpn-label: 100, auth: {type: meticulous-sha1, key: k}}]\n"
        "p2mp: [{role: head, encap: vxlan, group: 233.252.0.1, vni: 300},\n"
        "       {role: tail, encap: mpls, lsp-label: 99, form: ip, mode: composite-poll}]\n");
    for (uint64_t seed = 0; seed < 200; seed++) {
        struct test_run *run = open_all(profile, (struct test_run_options){.seed = seed});
        for (size_t i = 0; i < run->lab->loop->port_count; i++)
            sim_link_conditions(run->lab->loop->ports[i])->loss_permille = 30;
        check_none_worse(execute(run), VERDICT_INCONCLUSIVE,
                         text_format("3%% loss, seed %llu", (unsigned long long)seed).s);
        CHECK(run->path_lossy);
        test_run_close(run);
    }
    profile_free(profile);
}

TEST(a_device_that_announces_late_is_blamed_for_that_alone)
{
    struct error error;
    struct profile *profile = builtin();
    struct test_run *run = execute(open_suite(
        profile, "bfd",
        (struct test_run_options){.fault = fault_find(KIND_FAULT, "waits-for-timer", &error)}));
    CHECK_EQUAL(result_of(run, "bfd.up-to-down-on-down")->verdict, VERDICT_PASS);
    CHECK_EQUAL(result_of(run, "bfd.up-to-down-on-admin-down")->verdict, VERDICT_PASS);
    CHECK_EQUAL(result_of(run, "bfd.detection-time")->verdict, VERDICT_PASS);
    test_run_close(run);
    profile_free(profile);
}

TEST(what_the_rfc_allows_is_never_a_failure)
{
    static const char *const variants[] = {"holds-down", "holds-admin-down", "demand-mode"};
    struct error error;
    struct profile *profile = profile_with("{encap: udp, interval: 100ms}");
    for (size_t i = 0; i < 3 * COUNT_OF(variants); i++) {
        const struct fault *variant = fault_find(KIND_VARIANT, variants[i / 3], &error);
        struct test_run *run =
            open_all(profile, (struct test_run_options){.seed = i, .fault = variant});
        check_none_worse(execute(run), VERDICT_INCONCLUSIVE, variant->name);
        CHECK(test_run_count(run, VERDICT_PASS) >= 45);
        test_run_close(run);
    }
    profile_free(profile);
}

static bool only_name_the_peer(UNUSED struct bfd_endpoint *endpoint, struct bfd_frame *frame,
                               UNUSED struct bfd_key *key)
{
    return frame->bfd.your_disc;
}

TEST(over_mpls_a_passive_device_may_announce_its_timeout)
{
    struct profile *profile =
        profile_with("{encap: mpls, evpn-label: 3000, interval: 100ms, dut-role: passive}");
    struct fault device = {.options.bfd.always_active = true,
                           .options.bfd.seams.on_send = only_name_the_peer};
    for (int is_active = 0; is_active < 2; is_active++, device.options.bfd.seams.on_send = NULL) {
        struct test_run *run =
            execute(open_all(profile, (struct test_run_options){.fault = &device}));
        CHECK_EQUAL(result_of(run, "bfd.passive-role")->verdict,
                    is_active ? VERDICT_FAIL : VERDICT_PASS);
        test_run_close(run);
    }
    profile_free(profile);
}

TEST(an_error_of_one_interval_is_found_at_a_large_multiplier)
{
    struct error error;
    struct profile *profile = profile_with("{encap: udp, interval: 100ms, multiplier: 12}");
    struct test_run *run =
        execute(open_all(profile, (struct test_run_options){
                                      .fault = fault_find(KIND_FAULT, "detects-late", &error)}));
    CHECK_EQUAL(result_of(run, "bfd.detection-time")->verdict, VERDICT_FAIL);
    test_run_close(run);
    profile_free(profile);
}

TEST(no_discard_test_passes_without_its_control)
{
    struct error error;
    struct profile *profile = builtin();
    struct test_run *run =
        execute(open_suite(profile, "bfd",
                           (struct test_run_options){
                               .fault = fault_find(KIND_FAULT, "up-ignores-admin-down", &error)}));
    for (size_t i = 0; i < run->result_count; i++)
        if (strstr(run->results[i].rule->id, "discard-"))
            CHECK_EQUAL(run->results[i].verdict, VERDICT_INCONCLUSIVE);
    test_run_close(run);
    profile_free(profile);
}

TEST(a_silent_device_passes_nothing)
{
    struct profile *profile = builtin();
    struct test_run *run = open_all(profile, (struct test_run_options){0});
    for (struct cable *cable = run->lab->reference.cables; cable; cable = cable->next)
        sim_link_conditions(cable->port)->cut = true;
    bgp_speaker_cut(run->lab->reference.nodes->bgp, true);
    execute(run);
    CHECK_EQUAL(test_run_count(run, VERDICT_INCONCLUSIVE) + test_run_count(run, VERDICT_SKIP),
                run->result_count);
    CHECK_EQUAL(test_run_status(run), STATUS_NO_VERDICT);
    CHECK(run->duration_ns < 30 * SECOND);
    CHECK_CONTAINS(run->absences[0].reason, "no ARP reply from 192.0.2.2");
    test_run_close(run);
    profile_free(profile);
}

struct vandal {
    struct port_listener listener;
    struct port *target;
    struct random random;
    uint64_t frames;
};

/* Delivers damaged copies of each frame, from the heap so that a sanitizer sees any overrun. */
static void vandalise(void *context, const struct timed_frame *frame)
{
    struct vandal *vandal = context;
    struct random *random = &vandal->random;
    for (int copy = 0; copy < 8 && vandal->frames < 200000; copy++, vandal->frames++) {
        size_t size = copy % 4 ? frame->size : random_below(random, (uint32_t)frame->size);
        uint8_t *bytes = memcpy(allocate(size, 1), frame->data, size);
        for (uint32_t changes = 1 + random_below(random, 4); size > 12 && changes > 0; changes--)
            bytes[12 + random_below(random, (uint32_t)size - 12)] =
                (uint8_t)(random_next(random) >> random_below(random, 64));
        struct timed_frame damaged = {bytes, size, copy % 2 ? frame->size : size, frame->time_ns};
        vandal->listener.next->hear(vandal->listener.next->context, &damaged);
        free(bytes);
    }
}

TEST(no_received_frame_crashes_or_hangs_a_run)
{
    struct profile *profile = builtin();
    struct test_run *run = open_all(profile, (struct test_run_options){0});
    struct vandal vandals[4] = {0};
    for (size_t i = 0; i < COUNT_OF(vandals); i++) {
        vandals[i] =
            (struct vandal){.listener = {.hear = vandalise, .context = &vandals[i]}, .random = {i}};
        port_listen(run->lab->loop->ports[i], &vandals[i].listener);
    }
    execute(run);
    CHECK(vandals[0].frames > 50000);
    CHECK_EQUAL(result_of(run, "bfd.datagram")->verdict, VERDICT_FAIL);
    test_run_close(run);
    profile_free(profile);
}
