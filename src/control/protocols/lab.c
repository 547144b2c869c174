/* The views of the lab as a whole. */
#include "control/protocol.h"
#include "report/analysis/analysis_report.h"

static void counter_rows(struct record_list *rows, const struct node *node)
{
    for (const struct protocol *const *protocol = protocols; *protocol; protocol++)
        if ((*protocol)->count)
            (*protocol)->count(node, rows);
}

static void finding_rows(struct record_list *rows, struct host *host)
{
    analysis_finish(host->analysis);
    analysis_report_findings(rows, &host->analysis->verdicts);
    /* Frame numbers would count from the start of the findings, and so match no capture. */
    for (size_t i = 0; i < rows->count; i++)
        json_object_del(json_array_get(rows->record.json, i), "frames");
}

static void failure_rows(struct record_list *rows, struct host *host)
{
    for (const struct held_failure *held = host->failures; held; held = held->next) {
        const struct failure *failure = &held->failure;
        int64_t left_ns = failure->timer.deadline_ns - host->lab->loop->now_ns;
        if (failure->active || failure->timer.link)
            json_array_insert_new(
                rows->record.json, 0,
                json_pack("{s:o, s:s, s:o}", "target", json_text(held->target.s), "state",
                          failure->active ? "failed" : "scheduled", "remaining_us",
                          failure->timer.link ? json_integer(left_ns / MICROSECOND) : json_null()));
    }
}

static void event_rows(struct record_list *rows, struct host *host)
{
    journal_add_rows(&host->journal, rows->record.json);
}

static void apply(struct change *change)
{
    change->running->test = change->wanted->test;
}

static const struct view views[] = {
    {"counters", "Packets, and the reasons for drops", "node protocol counter", NULL, "",
     "node protocol counter drop value", .node_rows = counter_rows},
    {"findings", "The rules that frames have broken so far", "rule level", NULL, "",
     "level rule count senders detail", .lab_rows = finding_rows, .is_destructive = true},
    {"failures", "What has been failed on purpose", "target", "state", "failed scheduled",
     "target state remaining_us", .lab_rows = failure_rows},
    {"events", "The latest changes of state", "event", NULL, "", "time event text",
     .lab_rows = event_rows},
    {0},
};

const struct protocol lab_protocol = {.views = views,
                                      .live_keys =
                                          (const char *const[]){"test", "hooks", "dut.name", NULL},
                                      .apply = apply};
