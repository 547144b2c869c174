/* What `run` shows of protected flows: where their packets went, and what each failure did. */
#include "node/flows/account.h"
#include "report/run/run_log.h"

enum { ACCOUNTS_SHOWN = 20 };

static void write_fates(struct record record, const uint64_t fates[FATE_COUNT])
{
    struct fact facts[FATE_COUNT + 1] = {0};
    for (enum fate fate = 0; fate < FATE_COUNT; fate++)
        facts[fate] = fact_count(fate_name(fate), fates[fate]);
    record_write(record_object(record, "fates"),
                 "{primary} by the primary path, {bypass} by the bypass, {duplicated} duplicated, "
                 "{looped} looped, {wrong_ce} to the wrong CE, {lost} lost\n",
                 facts);
}

void protection_log_episode(struct record record, const struct episode *episode, int64_t budget_ns)
{
    static const char *const kinds[] = {"failure", "recovery"};
    static const char *const repairs[] = {
        [REPAIR_UNNEEDED] = "the path stayed",
        [REPAIR_BYPASS] = "the bypass took over",
        [REPAIR_RECONVERGENCE] = "the ingress chose another egress",
        [REPAIR_PRIMARY] = "the primary path came back",
        [REPAIR_NONE] = "the traffic did not come back",
    };
    static const char *const verdicts[] = {
        [OUTAGE_WITHIN_BUDGET] = "within the budget of",
        [OUTAGE_OVER_BUDGET] = "OVER the budget of",
        [OUTAGE_UNCLEAR] = "no verdict on the budget of",
        [OUTAGE_NO_BYPASS] = "NO BYPASS was seen, whatever the budget of",
    };
    enum outage_verdict verdict = episode_verdict(episode, budget_ns);
    RECORD(record,
           "  {kind} at {at_us} ({cause}): outage {outage_us} +/- {resolution_us}, {repair}; "
           "{verdict} {_budget}\n",
           fact_text("kind", kinds[episode->kind]), fact_text("cause", episode->cause.s),
           fact_time("at_us", episode->start_ns), fact_duration("outage_us", episode->outage_ns),
           fact_duration("resolution_us", episode->resolution_ns),
           fact_worded(fact_text("repair", repair_name(episode->repair)), repairs[episode->repair]),
           fact_worded(fact_text("verdict", outage_verdict_name(verdict)), verdicts[verdict]),
           fact_duration("_budget", budget_ns));
    write_fates(record_json_only(record), episode->fates);
}

static void write_hop(struct record record, const struct hop *hop)
{
    RECORD(
        record, "    {node:-6} {_packet:-26} {sent_to:-20} {action}\n",
        fact_text("node", hop->node->config->name),
        fact_or_null(fact_text("came_to", hop->came_to.s)),
        fact_worded(fact_text("action", hop->action), hop->comment),
        fact_worded(fact_or_null(fact_text("sent_to", hop->sent_to.s)),
                    *hop->sent_to.s ? NULL : "-"),
        fact_text("_packet", *hop->came_to.s ? text_format("<%s> pkt", hop->came_to.s).s : "pkt"));
}

static void write_path(struct record record, const struct packet_path *path)
{
    RECORD(record, "  path at {at_us}[{loops}: LOOP]\n", fact_time("at_us", path->sent_ns),
           fact_flag("loops", path->loops), fact_count("hop_count", path->hop_count));
    struct record_list hops = record_list(record, "hops", NO_LIMIT);
    for (size_t i = 0; i < min_size(path->hop_count, HOPS_KEPT); i++)
        write_hop(record_item(&hops), &path->hops[i]);
    if (path->hop_count > HOPS_KEPT) {
        record_more(&hops, path->hop_count - HOPS_KEPT - 1, "    ... {more} more\n");
        write_hop(record_item(&hops), &path->last);
    }
}

static void write_account(struct record record, const struct flow *flow, int64_t budget_ns)
{
    const struct fate_report *report = packet_tracker_report(flow->account->tracker);
    RECORD(record, "Packets of {flow}: ", fact_text("flow", flow->config.name),
           fact_count("packets", report->settled));
    write_fates(record, report->fates);
    struct record_list episodes = record_list(record, "episodes", NO_LIMIT);
    for (size_t i = 0; i < report->episode_count; i++)
        protection_log_episode(record_item(&episodes), &report->episodes[i], budget_ns);
    record_more(&episodes, report->episodes_dropped, "  {more} later changes are not listed\n");
    RECORD(record, "[  {late} came too late to count, so the losses are overstated\n]",
           fact_count("late", report->late), fact_duration("budget_us", budget_ns));
    record_move_last(record, "episodes");
    struct record_list paths = record_list(record, "paths", NO_LIMIT);
    for (size_t i = 0; i < flow->account->path_count; i++)
        write_path(record_item(&paths), &flow->account->paths[i]);
}

static void summarize(struct record summary, const struct lab *lab)
{
    struct record_list accounts = record_list(summary, "protection", NO_LIMIT);
    for (size_t i = 0; i < lab->ledger->flow_count; i++) {
        const struct flow *flow = lab->ledger->flows[i];
        if (flow && flow->account)
            write_account(record_item_shown_if(&accounts, i < ACCOUNTS_SHOWN), flow,
                          lab->ours.profile->test.budget_ns);
    }
    if (!accounts.count)
        json_object_del(summary.json, "protection");
}

const struct protocol_log protection_log = {.summarize = summarize};
