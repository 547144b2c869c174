/* What `run` shows of test flows. */
#include "base/memory.h"
#include "report/run/run_log.h"

enum { FLOWS_SHOWN = 20 };

struct outages_told {
    struct run_log *log;
    uint64_t counts[MAX_FLOWS]; /* by the flow's id */
};

static void write_period(struct record record, const struct flow *flow,
                         const struct flow_period *period)
{
    RECORD(record,
           period->from_start ? "nothing arrived[{open}| for the first {length_us}]\n"
                              : "outage of [{open}at least ]{length_us} (within {resolution_us}) "
                                "at {start_us:.3} s, {packets} packet{s}\n",
           fact_duration("start_us", period->start_ns - flow->started_ns + flow->config.start_ns),
           fact_if(true, fact_duration("length_us", period->length_ns)),
           fact_duration("resolution_us", period->resolution_ns),
           fact_count("packets", period->packets), fact_flag("from_start", period->from_start),
           fact_flag("open", period->open));
}

static void on_settled(void *context, struct flow *flow)
{
    struct outages_told *self = context;
    const struct flow_periods *outages = &flow_meter_report(flow->meter)->outages;
    if (flow->id > MAX_FLOWS)
        return;
    for (uint64_t *told = &self->counts[flow->id - 1];
         *told < outages->count - outages->latest.open; ++*told) {
        if (*told >= FLOW_PERIODS_KEPT && *told + 1 < outages->count)
            continue;
        struct record event = run_log_begin_event(self->log, "flow-outage", true);
        RECORD(event, "flow {flow}: ", fact_text("flow", flow->config.name));
        write_period(event, flow,
                     *told < FLOW_PERIODS_KEPT ? &outages->kept[*told] : &outages->latest);
        record_move_last(event, "flow");
        run_log_end_event(self->log, event);
    }
}

static void *start(struct run_log *log)
{
    struct outages_told *self = allocate(1, sizeof *self);
    self->log = log;
    log->lab->ledger->settled = on_settled;
    log->lab->ledger->context = self;
    return self;
}

static void stop(struct run_log *log, UNUSED void *state)
{
    log->lab->ledger->settled = NULL;
}

static bool came_up(const struct lab *lab)
{
    for (size_t i = 0; i < lab->ours.profile->flow_count; i++)
        if (!flow_meter_report(lab->ledger->flows[i]->meter)->delivered)
            return false;
    return true;
}

static void write_periods(struct record record, const struct flow *flow,
                          const struct flow_periods *periods)
{
    RECORD(record, "", fact_count("count", periods->count),
           fact_duration("total_us", periods->total_ns),
           fact_duration("longest_us", periods->longest.length_ns));
    struct record_list first = record_list(record, "first", NO_LIMIT);
    for (size_t i = 0; i < min_size(periods->count, FLOW_PERIODS_KEPT); i++) {
        record_say(record, "  ");
        write_period(record_item(&first), flow, &periods->kept[i]);
    }
    if (periods->count > FLOW_PERIODS_KEPT) {
        record_say(record,
                   "  %llu outages in all; the longest: ", (unsigned long long)periods->count);
        write_period(record_text_only(record), flow, &periods->longest);
    }
}

static void write_places(struct record record, const char *key, const struct flow_places *places)
{
    struct record_list list = record_list(record, key, 0);
    for (const struct flow_place *at = places->items; at < places->items + places->count; at++)
        RECORD(record_item(&list), "", fact_text("node", at->node->config->name),
               fact_text("at", at->name), fact_count("packets", at->packets));
}

void flow_log_flow(struct record record, const struct flow *flow)
{
    const struct flow_report *report = flow_meter_report(flow->meter);
    RECORD(record,
           "flow {name}: {sent} sent, {delivered} delivered, {lost} lost, {duplicates} duplicated, "
           "{reordered} reordered[, {bypassed} by a bypass][, {looped} looped]"
           "[, {echoed} sent back][, {misdelivered} seen at other CEs][, {late} too late to count]"
           "[, {skipped} left out because evpnprobe ran late]\n",
           fact_text("name", flow->config.name), fact_text("from", flow->sender->config->name),
           fact_text("to", flow->receiver->config->name),
           fact_text("kind", flow_kind_words[flow->config.kind]),
           fact_count("rate", flow->config.rate), fact_count("sent", report->sent),
           fact_count("delivered", report->delivered), fact_count("lost", report->lost),
           fact_count("duplicates", report->duplicates), fact_count("reordered", report->reordered),
           fact_count("looped", report->looped), fact_count("late", report->late),
           fact_count("bypassed", flow->bypassed), fact_count("refused", flow->refused),
           fact_count("echoed", flow->echoed), fact_count("misdelivered", flow->misdelivered),
           fact_count("linkless", flow->linkless), fact_count("skipped", flow->skipped),
           fact_duration("min_delay_us", report->min_delay_ns),
           fact_duration("max_delay_us", report->max_delay_ns));
    write_periods(record_object(record, "outages"), flow, &report->outages);
    record = record_json_only(record);
    write_periods(record_object(record, "duplications"), flow, &report->duplications);
    write_periods(record_object(record, "loops"), flow, &report->loops);
    write_places(record, "links", &flow->links);
    write_places(record, "points", &flow->points);
    write_places(record, "others", &flow->others);
}

static void summarize(struct record summary, const struct lab *lab)
{
    struct record_list flows = record_list(summary, "flows", FLOWS_SHOWN);
    for (size_t i = 0; i < lab->ledger->flow_count; i++)
        if (lab->ledger->flows[i])
            flow_log_flow(record_item(&flows), lab->ledger->flows[i]);
    record_more(&flows, 0, "{more} more flows; --json lists them all\n");
}

const struct protocol_log flow_log = {
    .start = start, .stop = stop, .came_up = came_up, .summarize = summarize};
