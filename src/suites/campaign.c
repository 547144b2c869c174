#include "suites/campaign.h"

#include <fnmatch.h>
#include <stdlib.h>

#include "base/memory.h"
#include "io/suspension.h"
#include "suites/bfd/suite.h"
#include "suites/bgp/suite.h"
#include "suites/own_lab.h"
#include "suites/reroute/suite.h"
#include "suites/scale/suite.h"

enum { MOST_ABSENCES = 20 };

const struct suite *const suites[] = {&bfd_suite,         &p2mp_suite,   &bgp_suite,
                                      &port_active_suite, &egress_suite, &reroute_suite,
                                      &scale_suite,       NULL};

/* A router would drop these frames. A tester keeps the session Up and lets the rules judge them. */
#define TESTER_WAIVES                                                                              \
    (OBJECTION(DAMAGED) | OBJECTION(VXLAN_PORT) | OBJECTION(VXLAN_FLAG) | OBJECTION(NO_GAL) |      \
     OBJECTION(ACH_VERSION) | OBJECTION(INNER_MAC) | OBJECTION(INNER_ADDRESS) |                    \
     OBJECTION(INNER_PORT) | OBJECTION(MULTIPOINT) | OBJECTION(TTL) | OBJECTION(AUTH_SEQUENCE) |   \
     OBJECTION(CHANGED_DISC) | OBJECTION(CHANGED_SOURCE))

const char *verdict_name(enum verdict verdict)
{
    static const char *const names[] = {"skip", "pass", "inconclusive", "warn", "fail"};
    return names[verdict];
}

void campaign_comment(void *campaign, uint64_t frame, enum rule_id rule, const char *detail)
{
    struct campaign *self = campaign;
    const struct rule *broken = &rules[rule];
    if (!self->options.evidence || !self->options.selected[rule])
        return;
    self->comments = grow_array(self->comments, self->comment_count, sizeof *self->comments);
    self->comments[self->comment_count++] = (struct frame_comment){
        frame, format_string("%s: %s [%s section %s, %s]", broken->id, detail, broken->spec,
                             broken->section, rule_level_name(broken->level))};
}

const struct suite *suite_at(size_t index)
{
    return suites[index];
}

const struct rule *suite_rule_at(const struct suite *suite, size_t index)
{
    return suite->test_at(index) == RULE_COUNT ? NULL : rule_at(suite->test_at(index));
}

static bool matches(const char *const *patterns, const char *name)
{
    for (; patterns && *patterns; patterns++)
        if (fnmatch(*patterns, name, 0) == 0)
            return true;
    return false;
}

struct campaign *campaign_open(const struct profile *profile,
                               const struct campaign_options *options, struct error *error)
{
    struct campaign *campaign = allocate(1, sizeof *campaign);
    campaign->profile = profile;
    campaign->options = *options;
    const struct rule *rule = NULL;
    for (size_t s = 0; suites[s]; s++)
        for (size_t i = 0; (rule = suite_rule_at(suites[s], i)); i++)
            campaign->options.selected[rule->index] |=
                matches(options->selection.suites, suites[s]->name) ||
                matches(options->selection.only, rule->id);
    campaign->findings.comment = campaign_comment;
    campaign->findings.context = campaign;
    struct lab_options lab_options = {
        .simulated = options->simulated,
        .seed = options->seed,
        .ours.bfd = {.waived = TESTER_WAIVES, .always_active = true},
        .ours.p2mp.waived = P2MP_WRONG_FORM | P2MP_WRONG_M_BIT | P2MP_YOUR_DISC_SET,
    };
    fault_install(options->fault, &lab_options.reference);
    campaign->lab_options = lab_options;
    campaign->lab = lab_open(profile, &lab_options, error);
    if (!campaign->lab ||
        !recorder_start(&campaign->recorder, campaign->lab, options->evidence, true, error)) {
        campaign_close(campaign);
        return NULL;
    }
    campaign->lab->loop->interrupts = options->interrupts;
    if (!options->simulated)
        suspension_watch();
    return campaign;
}

static bool is_wanted(const struct campaign *campaign, const struct suite *suite)
{
    for (size_t i = 0; suite->test_at(i) != RULE_COUNT; i++)
        if (campaign->options.selected[suite->test_at(i)])
            return true;
    return false;
}

static int by_rule(const void *a, const void *b)
{
    return (int)((const struct result *)a)->rule - (int)((const struct result *)b)->rule;
}

bool campaign_run(struct campaign *campaign, struct error *error)
{
    struct loop *loop = campaign->lab->loop;
    int64_t start_ns = loop->now_ns;
    campaign->started_ns = start_ns + loop->wall_offset_ns;
    for (size_t i = 0; suites[i]; i++)
        if (suites[i]->listen && is_wanted(campaign, suites[i]) &&
            !suite_has_own_lab(suites[i], campaign->profile))
            suites[i]->listen(campaign);
    for (size_t i = 0; suites[i]; i++)
        if (is_wanted(campaign, suites[i]) && !suite_has_own_lab(suites[i], campaign->profile))
            suites[i]->run(campaign);
    lab_shut_down(campaign->lab);
    campaign->duration_ns += loop->now_ns - start_ns;
    campaign->losses = loop_losses(loop);
    bool opened = true;
    for (size_t i = 0; opened && suites[i]; i++)
        if (is_wanted(campaign, suites[i]) && suite_has_own_lab(suites[i], campaign->profile))
            opened = suite_run_in_own_lab(suites[i], campaign, &campaign->lab_options, error);
    if (campaign->results)
        qsort(campaign->results, campaign->result_count, sizeof *campaign->results, by_rule);
    return recorder_stop(&campaign->recorder, error) && opened &&
           capture_annotate(campaign->options.evidence, campaign->comments, campaign->comment_count,
                            error);
}

void campaign_close(struct campaign *campaign)
{
    lab_close(campaign->lab);
    for (size_t i = 0; i < campaign->comment_count; i++)
        free(campaign->comments[i].text);
    for (size_t i = 0; i < campaign->absence_count; i++)
        free(campaign->absences[i].reason);
    free(campaign->comments);
    free(campaign->absences);
    free(campaign->results);
    free(campaign->scale);
    free(campaign);
}

size_t campaign_count(const struct campaign *campaign, enum verdict verdict)
{
    size_t count = 0;
    for (size_t i = 0; i < campaign->result_count; i++)
        count += campaign->results[i].verdict == verdict;
    return count;
}

enum exit_status campaign_status(const struct campaign *campaign)
{
    if (campaign_count(campaign, VERDICT_FAIL))
        return STATUS_FAILED;
    return campaign_count(campaign, VERDICT_INCONCLUSIVE) || campaign->sessions_absent
               ? STATUS_NO_VERDICT
               : STATUS_OK;
}

void campaign_record(struct campaign *campaign, const struct result *result)
{
    campaign->results =
        grow_array(campaign->results, campaign->result_count, sizeof *campaign->results);
    struct result *stored = &campaign->results[campaign->result_count++];
    *stored = *result;
    stored->rule_object = rule_at(result->rule);
    if (stored->verdict == VERDICT_FAIL && rules[stored->rule].level != LEVEL_MUST)
        stored->verdict = VERDICT_WARN;
    if (campaign->options.on_result)
        campaign->options.on_result(campaign->options.context, stored);
}

void campaign_progress(const struct campaign *campaign, const char *activity)
{
    if (campaign->options.on_progress)
        campaign->options.on_progress(campaign->options.context, activity);
}

bool campaign_read_finding(const struct campaign *campaign, bool device_present,
                           struct result *result)
{
    const struct finding *finding = &campaign->findings.by_rule[result->rule];
    char *detail = result->frames.detail;
    if (finding->broken.count) {
        result->verdict = VERDICT_FAIL;
        result->frames = finding->broken;
    } else if (finding->doubted.count) {
        result->verdict = VERDICT_INCONCLUSIVE;
        result->frames = finding->doubted;
    } else if (!device_present) {
        return false;
    } else if (!finding->held) {
        snprintf(detail, DETAIL_SIZE, "the device sent nothing that this rule applies to");
    } else {
        result->verdict = VERDICT_PASS;
        snprintf(detail, DETAIL_SIZE, "held in %llu frame%s", (unsigned long long)finding->held,
                 plural(finding->held));
        if (finding->noted.count)
            text_append(detail, DETAIL_SIZE, "; %s", finding->noted.detail);
    }
    return true;
}

void campaign_note_absence(struct campaign *campaign, struct text session, char *reason)
{
    if (++campaign->sessions_absent > MOST_ABSENCES) {
        free(reason);
        return;
    }
    campaign->absences =
        grow_array(campaign->absences, campaign->absence_count, sizeof *campaign->absences);
    campaign->absences[campaign->absence_count++] = (struct absence){session, reason};
}
