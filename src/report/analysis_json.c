#include "base/duration.h"
#include "report/analysis_report.h"
#include "report/json.h"
#include "report/tree_report.h"

static json_t *microseconds(int64_t duration_ns)
{
    return json_integer(duration_ns / MICROSECOND);
}

static json_t *microseconds_if_known(int64_t duration_ns)
{
    return duration_ns && duration_ns != NEVER ? microseconds(duration_ns) : json_null();
}

json_t *analysis_json_address(const struct ip_addr *ip)
{
    return ip->family ? json_string(ip_text(ip).s) : json_null();
}

json_t *analysis_json_time(const struct analysis *analysis, int64_t time_ns)
{
    return analysis->first_ns == NEVER ? json_null() : microseconds(time_ns - analysis->first_ns);
}

static json_t *json_gaps(const struct gap_run *gaps)
{
    if (!gaps)
        return json_null();
    return json_pack("{s:I, s:o, s:o, s:o, s:o}", "count", (json_int_t)gaps->count, "mean_us",
                     microseconds((int64_t)gaps->mean_ns), "min_us",
                     microseconds(gaps->shortest_ns), "max_us", microseconds(gaps->longest_ns),
                     "jitter_us", microseconds(gap_run_jitter(gaps)));
}

static json_t *json_path(const struct bfd_flow *flow)
{
    const struct bfd_path *path = &flow->path;
    json_t *object =
        json_pack("{s:o, s:o, s:s, s:s, s:s}", "address", analysis_json_address(flow_sender(flow)),
                  "to", analysis_json_address(&path->local.ip), "path", flow_path_text(flow).s,
                  "encap", encap_words[path->encap], "traffic", traffic_words[path->traffic]);
    if (path->encap != ENCAP_UDP)
        json_object_set_new(object, path->encap == ENCAP_VXLAN ? "vni" : "label",
                            json_integer(path->local.service));
    if (flow->ach_type)
        json_object_set_new(object, "ach_type", json_integer(flow->ach_type));
    return object;
}

static json_t *json_end(const struct story_end *end)
{
    const struct bfd_flow *flow = end->flow;
    const struct bfd_control *timers = end->up ? end->up : &flow->last;
    const struct bfd_auth_section *auth = &flow->last.auth;
    json_t *object = json_path(flow);
    json_object_update_new(
        object,
        json_pack(
            "{s:I, s:I, s:s, s:I, s:I, s:i, s:o, s:o, s:o, s:o}", "discriminator",
            (json_int_t)flow->disc, "packets", (json_int_t)end->packets, "state",
            bfd_state_words[flow->last.state], "desired_tx_us", (json_int_t)timers->desired_tx_us,
            "required_rx_us", (json_int_t)timers->required_rx_us, "multiplier", timers->detect_mult,
            "interval_us", microseconds_if_known(end->interval_ns), "detection_us",
            microseconds_if_known(end->detection_ns), "gaps", json_gaps(end->gaps), "auth",
            auth->present ? json_pack("{s:s, s:i, s:I}", "type", bfd_auth_name(auth->type).s,
                                      "key_id", auth->key_id, "verified", (json_int_t)end->verified)
                          : json_null()));
    return object;
}

static json_t *json_event(const struct analysis *analysis, const struct bfd_event *event)
{
    static const char *const kinds[] = {"first-seen", "state", "quiet"};
    json_t *object =
        json_pack("{s:s, s:I, s:o, s:o}", "event", kinds[event->kind], "frame",
                  (json_int_t)event->frame, "time_us", analysis_json_time(analysis, event->time_ns),
                  "address", analysis_json_address(flow_sender(event->flow)));
    if (event->kind == EVENT_SILENCE)
        json_object_set_new(object, "duration_us", microseconds_if_known(event->silence_ns));
    else
        json_object_update_new(
            object, json_pack("{s:s?, s:s, s:i}", "from",
                              event->kind == EVENT_STATE ? bfd_state_words[event->from] : NULL,
                              "to", bfd_state_words[event->to], "diag", event->diag));
    return object;
}

static json_t *json_outage(const struct analysis *analysis, const struct bfd_story *story,
                           const struct outage *outage)
{
    static const char *const others[] = {[QUIET_NEITHER] = "neither", [QUIET_BOTH] = "both"};
    const struct bfd_event *start = outage->start;
    const struct story_end *quiet = bfd_story_quiet_end(story, outage);
    return json_pack(
        "{s:I, s:o, s:o, s:o, s:i, s:s?, s:o, s:o, s:o}", "frame", (json_int_t)start->frame,
        "time_us", analysis_json_time(analysis, start->time_ns), "duration_us",
        outage->end ? microseconds(max_i64(0, outage->end->time_ns - start->time_ns)) : json_null(),
        "declared_by", analysis_json_address(flow_sender(start->flow)), "diag", start->diag,
        "quiet_first", quiet ? flow_sender_text(quiet->flow).s : others[start->quiet],
        "quiet_after_frame",
        start->quiet_frame ? json_integer((json_int_t)start->quiet_frame) : json_null(),
        "detected_after_us", microseconds_if_known(start->detected_ns), "detection_us",
        microseconds_if_known(start->detection_ns));
}

static json_t *json_story(const struct analysis *analysis, const struct bfd_story *story)
{
    json_t *ends = json_array();
    json_t *events = json_array();
    json_t *outages = json_array();
    for (size_t side = 0; side < 2 && story->ends[side].flow; side++)
        json_array_append_new(ends, json_end(&story->ends[side]));
    for (size_t i = 0; i < story->event_count; i++)
        json_array_append_new(events, json_event(analysis, story->events[i]));
    for (size_t i = 0; i < story->outage_count; i++)
        json_array_append_new(outages, json_outage(analysis, story, &story->outages[i]));
    return json_pack("{s:o, s:o, s:I, s:o}", "ends", ends, "events", events, "events_dropped",
                     (json_int_t)story->events_dropped, "outages", outages);
}

static json_t *json_finding(const struct rule *rule, const struct capture_finding *finding,
                            enum rule_level level)
{
    json_t *senders = json_array();
    for (size_t i = 0; i < finding->sender_count; i++)
        json_array_append_new(senders, analysis_json_address(&finding->senders[i]));
    return json_pack("{s:s, s:s, s:s, s:s, s:I, s:o, s:o, s:s, s:o}", "rule", rule->id, "spec",
                     rule->spec, "section", rule->section, "level", rule_level_name(level), "count",
                     (json_int_t)finding->frames.count, "frames",
                     json_frames(finding->frames.first, finding->frames.count), "detail",
                     json_text(finding->frames.detail), "requirement", rule->sentence, "senders",
                     senders);
}

static json_t *json_findings(const struct verdicts *verdicts)
{
    json_t *findings = json_array();
    for (size_t i = 0; i < rule_count(); i++)
        if (verdicts_broken(verdicts, rule_at(i))->frames.count)
            json_array_append_new(
                findings,
                json_finding(rule_at(i), verdicts_broken(verdicts, rule_at(i)), rule_at(i)->level));
    for (size_t i = 0; i < rule_count(); i++)
        if (verdicts_notes(verdicts, rule_at(i))->frames.count)
            json_array_append_new(
                findings,
                json_finding(rule_at(i), verdicts_notes(verdicts, rule_at(i)), LEVEL_NOTE));
    return findings;
}

json_t *analysis_json(const struct analysis *analysis, const char *name, const char *warning)
{
    json_t *sessions = json_array();
    for (size_t i = 0; i < analysis->story_count; i++)
        json_array_append_new(sessions, json_story(analysis, &analysis->stories[i]));
    json_t *notes = json_array();
    for (size_t i = 0; i < CAVEAT_COUNT; i++) {
        const struct frame_list *frames = &analysis->caveats[i];
        if (frames->count)
            json_array_append_new(notes,
                                  json_pack("{s:s, s:I, s:o, s:s}", "note", caveat_words[i].id,
                                            "count", (json_int_t)frames->count, "frames",
                                            json_frames(frames->first, frames->count), "detail",
                                            caveat_words[i].sentence));
    }
    json_t *document = json_document();
    json_object_update_new(
        document,
        json_pack("{s:o, s:I, s:o, s:{s:I, s:I, s:I, s:I}, s:o, s:o, s:o, s:o}", "capture",
                  json_text(name), "frames", (json_int_t)analysis->frames, "duration_us",
                  microseconds(max_i64(0, analysis->latest_ns - analysis->first_ns)), "counts",
                  "bfd", (json_int_t)analysis->bfd_packets, "bgp_messages",
                  (json_int_t)analysis->bgp.messages, "evpn_routes",
                  (json_int_t)analysis->bgp.evpn_routes, "lacp", (json_int_t)analysis->lacp_frames,
                  "findings", json_findings(&analysis->verdicts), "notes", notes, "warning",
                  warning ? json_text(warning) : json_null(), "sessions", sessions));
    json_object_set_new(document, "trees", forest_json(&analysis->forest, analysis->first_ns));
    json_object_update_new(document, analysis_control_json(analysis));
    json_object_update_new(document, analysis_traffic_json(analysis));
    return document;
}
