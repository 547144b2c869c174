/* Hooks on the real clock, with a lab that has nothing but a loop. */
#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/duration.h"
#include "base/memory.h"
#include "suites/hook.h"
#include "unit.h"

static void note_fired(void *context)
{
    *(bool *)context = true;
}

/* Returns whether a timer fired meanwhile. */
static bool run_hook(const char *command, const char *value, int64_t timeout_ns,
                     struct hook_result *result)
{
    struct lab lab = {.loop = loop_create(false)};
    struct profile profile = {
        .hooks = {.commands[HOOK_SET_BFD] = copy_string(command), .timeout_ns = timeout_ns}};
    struct test_run *run = allocate(1, sizeof *run);
    run->profile = &profile;
    run->lab = &lab;
    bool fired = false;
    struct timer timer = {.fire = note_fired, .context = &fired};
    timer_set(lab.loop->timers, &timer, lab.loop->now_ns + MILLISECOND);
    hook_run(
        run,
        &(struct hook_call){.id = HOOK_SET_BFD, .values = {{"STATE", text_format("%s", value)}}},
        result);
    loop_destroy(lab.loop);
    hooks_config_clear(&profile.hooks);
    free(run);
    return fired;
}

TEST(a_value_reaches_a_hook_as_it_is)
{
    struct hook_result result;
    run_hook("printf '%s|%s\\n' \"$EVPNPROBE_HOOK\" \"$EVPNPROBE_STATE\"", "a 'b' $(echo c); *",
             60 * SECOND, &result);
    CHECK_EQUAL(result.outcome, HOOK_DONE);
    CHECK(strcmp(result.output, "set-bfd|a 'b' $(echo c); *") == 0);
}

TEST(a_hook_gets_none_of_our_descriptors)
{
    struct hook_result result;
    int fd = fcntl(STDIN_FILENO + 1, F_DUPFD, 200);
    run_hook("ls /proc/$$/fd; grep CapAmb /proc/$$/status", "", 60 * SECOND, &result);
    CHECK(fd == 200 && !strstr(result.output, "200"));
    CHECK_CONTAINS(result.output, "CapAmb:\t0000000000000000");
    close(fd);
}

TEST(a_hook_that_fails_or_hangs_is_reported_without_its_command)
{
    struct hook_result result;
    run_hook("yes secret | head -c 1000000; exit 7", "", 60 * SECOND, &result);
    CHECK_EQUAL(result.outcome, HOOK_FAILED);
    CHECK(strcmp(result.reason, "the hook 'set-bfd' exited with status 7") == 0);
    CHECK(run_hook("sleep 1000", "", 50 * MILLISECOND, &result));
    CHECK_CONTAINS(result.reason, "was killed after 50 ms");
}

TEST(a_link_goes_down_and_up_by_its_hook)
{
    struct lab lab = {.loop = loop_create(false)};
    struct profile profile = {
        .hooks = {.commands[HOOK_SET_LINK] =
                      copy_string("echo \"$EVPNPROBE_STATE,$EVPNPROBE_PORT,$EVPNPROBE_ESI\""),
                  .timeout_ns = 60 * SECOND}};
    struct test_run run = {.profile = &profile, .lab = &lab};
    struct cable cable = {0};
    struct interface ours = {.config = &(struct port_config){.name = "eth7"}, .cable = &cable};
    struct hook_value esi = {"ESI", {"00:01"}};
    struct hook_result result;
    CHECK(hook_set_link(&run, &(struct link_change){&ours, HOOK_SET_LINK, true, NULL}, &result));
    CHECK(strcmp(result.output, "down,eth7,") == 0 && cable.is_pulled_by_hook);
    CHECK(hook_set_link(&run, &(struct link_change){&ours, HOOK_SET_LINK, false, &esi}, &result));
    CHECK(strcmp(result.output, "up,,00:01") == 0);
    loop_destroy(lab.loop);
    hooks_config_clear(&profile.hooks);
}

static void set_link_by(struct test_run *run, const char *command, bool down)
{
    struct profile profile = {
        .hooks = {.commands[HOOK_SET_LINK] = copy_string(command), .timeout_ns = 60 * SECOND}};
    struct cable cable = {0};
    struct interface ours = {.config = &(struct port_config){.name = "eth7"}, .cable = &cable};
    struct hook_result result;
    run->profile = &profile;
    hook_set_link(run, &(struct link_change){&ours, HOOK_SET_LINK, down, NULL}, &result);
    run->profile = NULL;
    hooks_config_clear(&profile.hooks);
}

TEST(a_link_that_its_hook_did_not_bring_back_is_a_leftover_until_it_does)
{
    struct lab lab = {.loop = loop_create(false)};
    struct test_run run = {.lab = &lab};
    set_link_by(&run, "exit 4", true);
    CHECK_EQUAL(run.leftover_count, 0);
    set_link_by(&run, "exit 5", false);
    set_link_by(&run, "exit 6", false);
    CHECK_EQUAL(run.leftover_count, 1);
    char *text = hook_leftover_text(run.leftovers);
    CHECK_CONTAINS(text, "the device's link may still be down, because the hook 'set-link' exited "
                         "with status 6. Restore it by hand: STATE=up, PORT=eth7");
    free(text);
    set_link_by(&run, "true", false);
    CHECK_EQUAL(run.leftover_count, 0);
    free(run.leftovers);
    loop_destroy(lab.loop);
}
