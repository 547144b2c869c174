/* A profile. One that is accepted must also survive being written out, and start in simulation. */
#include <stdlib.h>

#include "base/duration.h"
#include "control/config_tree.h"
#include "fuzz.h"
#include "profile/flow_config.h"
#include "report/redact.h"
#include "report/run/run_log.h"

enum { MOST_THINGS_TO_START = 300 };

static size_t things_in(const struct profile *profile)
{
    size_t count =
        profile_session_count(profile) + profile_tail_count(profile) + profile->flow_count;
    for (const struct node_config *node = profile->nodes;
         node < profile->nodes + profile->node_count; node++) {
        for (size_t i = 0; node->bgp && i < node->bgp->route_count; i++)
            count += node->bgp->routes[i].count;
        count += node->evpn ? node->evpn->instance_count + node->evpn->segment_count : 0;
    }
    return count;
}

static void write_and_read_again(const uint8_t *data, size_t size)
{
    struct error error;
    json_t *tree = config_tree_parse("input", data, size, &error);
    if (!tree)
        return;
    char *text = config_tree_text(tree);
    struct profile *again = profile_parse("its copy", (const uint8_t *)text, strlen(text), &error);
    if (!again)
        fuzz_fail("%s\n%s", error.message, text);
    profile_free(again);
    free(text);
    json_decref(tree);
}

static void start(const struct profile *profile)
{
    struct error error;
    struct lab *lab = lab_open(profile, &(struct lab_options){.simulated = true}, &error);
    if (!lab)
        return;
    struct run_log log;
    run_log_start(&log, lab, fuzz_sink(), fuzz_sink());
    fuzz_lab_run(lab, 5 * MILLISECOND);
    for (size_t i = 0; i < profile->flow_count; i++)
        flow_start(lab->ledger->flows[i], 0, 100 * MICROSECOND);
    fuzz_lab_run(lab, MILLISECOND);
    run_log_stop(&log);
    run_log_print_summary(&log, false, fuzz_sink());
    lab_close(lab);
}

static void take(const uint8_t *data, size_t size)
{
    struct error error = {0};
    struct profile *profile = profile_parse("input", data, size, &error);
    if (!profile && (error.status != STATUS_BAD_INPUT || !*error.message))
        fuzz_fail("a profile was refused without a reason");
    if (profile && things_in(profile) <= MOST_THINGS_TO_START) {
        free(redact_profile(data, size));
        write_and_read_again(data, size);
        analysis_destroy(analysis_create(profile, &profile->codepoints, &(struct bfd_keys){0}));
        start(profile);
    }
    profile_free(profile);
}

const struct fuzz_target profile_target = {"profile", take, NULL, true};
