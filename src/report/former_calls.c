/* The calls that the control socket and `test` still make, in terms of records. */
#include "report/run/rows.h"
#include "report/run_log.h"
#include "report/test/test_report.h"

extern const struct protocol_log p2mp_log, bgp_log, evpn_log, egress_log, protection_log;

json_t *summary_part(const struct lab *lab, int64_t start_ns, const char *protocol, const char *key)
{
    struct record all = {.json = json_object(), .origin_ns = start_ns};
    (protocol[0] == 'b'   ? bgp_log
     : protocol[1] == '2' ? p2mp_log
     : protocol[1] == 'v' ? evpn_log
     : protocol[1] == 'g' ? egress_log
                          : protection_log)
        .summarize(all, lab);
    json_t *part = json_incref(key ? json_object_get(all.json, key) : all.json);
    json_decref(all.json);
    return part;
}

void run_log_event(struct run_log *log, const char *kind, json_t *members)
{
    struct record event = run_log_begin_event(log, kind, false);
    json_object_update_new(event.json, members);
    run_log_end_event(log, event);
}

void run_log_say(struct run_log *log, UNUSED const char *format, const char *action)
{
    struct record event = run_log_begin_event(log, "", true);
    json_decref(event.json);
    record_say(event, "control: %s\n", action);
    run_log_end_event(log, record_text_only(event));
}

json_t *json_rule(const struct rule *rule, const char *suite)
{
    struct record row = record_of_json(json_object());
    test_report_rule(row, rule, suite);
    return row.json;
}

static struct test_printer printer;

json_t *json_campaign(const struct test_run *run)
{
    struct record record = record_of_json(json_document());
    test_report_summary(&printer, record, run);
    return record.json;
}

void terminal_result(struct terminal *terminal, const struct result *result)
{
    terminal_progress(terminal, NULL);
    printer.terminal = *terminal;
    printer.evidence = terminal->evidence;
    test_report_print(&printer, result);
}

void terminal_summary(struct terminal *terminal, const struct test_run *run)
{
    test_report_summary(&printer, record_of_text(terminal->out), run);
}
