/* The BFD sessions of a capture, with their events and outages. */
#include "report/analysis/sections.h"

enum { OUTAGES_SHOWN = 10 };

/* The sender's address, or its discriminator where the frames have none. */
static struct text sender_text(const struct bfd_flow *flow)
{
    return bfd_flow_sender(flow)->family ? ip_text(bfd_flow_sender(flow))
                                         : text_format("discriminator %u", flow->disc);
}

static struct text path_text(const struct bfd_flow *flow)
{
    const struct bfd_path *path = &flow->path;
    const char *traffic = path->traffic == TRAFFIC_INGRESS_REPLICATION ? " BUM" : "";
    if (path->encap == ENCAP_UDP)
        return text_format("udp%s", path->multihop ? " multihop" : "");
    if (path->encap == ENCAP_MPLS && flow->form)
        return text_format("mpls label %u, %s", path->local.service, flow->form);
    if (path->encap == ENCAP_MPLS)
        return text_format("mpls%s%s label %u, ACH type 0x%04x", traffic,
                           *traffic && flow->stream.inferred ? ", last" : "", path->local.service,
                           flow->ach_type);
    if (path->dialect == DIALECT_NONE)
        return text_format("vxlan VNI %u, a tenant's BFD from %s", path->local.service,
                           ip_text(&path->remote.inner_src).s);
    return text_format("vxlan%s VNI %u, dialect %s", traffic, path->local.service,
                       dialect_words[path->dialect]);
}

static void write_end(struct record record, const struct bfd_history_end *end)
{
    const struct bfd_flow *flow = end->flow;
    const struct bfd_path *path = &flow->path;
    const struct bfd_control *timers = end->up ? end->up : &flow->last;
    const struct bfd_auth_section *auth = &flow->last.auth;
    RECORD(
        record,
        "  {address}: {path}, discriminator {discriminator}[ (the last of {_used})], {packets} "
        "packet{s}, last {state}\n"
        "      advertises TX {desired_tx_us}, RX {required_rx_us}, multiplier {multiplier}"
        "[; negotiated interval {interval_us}, detection time {detection_us}]\n",
        fact_worded(fact_ip("address", bfd_flow_sender(flow)), sender_text(flow).s),
        fact_ip("to", &path->local.ip), fact_text("path", path_text(flow).s),
        fact_text("encap", encap_words[path->encap]),
        fact_text("traffic", traffic_words[path->traffic]),
        fact_only_if(path->encap != ENCAP_UDP,
                     fact_count(path->encap == ENCAP_VXLAN ? "vni" : "label", path->local.service)),
        fact_only_if(flow->ach_type, fact_count("ach_type", flow->ach_type)),
        fact_count("discriminator", flow->disc),
        fact_if(end->discriminators > 1, fact_count("_used", end->discriminators)),
        fact_count("packets", end->packets), fact_bfd_state("state", flow->last.state),
        fact_duration("desired_tx_us", from_us(timers->desired_tx_us)),
        fact_duration("required_rx_us", from_us(timers->required_rx_us)),
        fact_count("multiplier", timers->detect_mult),
        fact_or_null(fact_duration("interval_us", end->interval_ns)),
        fact_or_null(fact_duration("detection_us", end->detection_ns)));
    RECORD(record_object_if(record, "gaps", end->gaps),
           "      sends every {mean_us} while Up ({min_us} to {max_us}, jitter {jitter_us}, "
           "{count} gap{s})\n",
           fact_count("count", end->gaps->count),
           fact_duration("mean_us", (int64_t)end->gaps->mean_ns),
           fact_duration("min_us", end->gaps->shortest_ns),
           fact_duration("max_us", end->gaps->longest_ns),
           fact_duration("jitter_us", gap_run_jitter(end->gaps)));
    RECORD(record_object_if(record, "auth", auth->present),
           "      authentication {type}, key id {key_id}; {verified} packet{s} verified\n",
           fact_text("type", bfd_auth_name(auth->type).s), fact_count("key_id", auth->key_id),
           fact_count("verified", end->verified));
}

/* `sender` is its sender_text, if the caller has that already. */
static void write_event(struct record record, const struct bfd_event *event, const char *sender)
{
    static const char *const kinds[] = {"first-seen", "state", "quiet"};
    RECORD(record, MOMENT "{address}  ", fact_text("event", kinds[event->kind]),
           fact_count("frame", event->frame), fact_time("time_us", event->time_ns),
           fact_worded(fact_ip("address", bfd_flow_sender(event->flow)),
                       sender ? sender : sender_text(event->flow).s));
    const char *why = event->diag && event->to <= BFD_DOWN ? bfd_diag_name(event->diag) : NULL;
    if (event->kind == EVENT_SILENCE)
        RECORD(record, "quiet [{_to_end}to the end of the capture|for {duration_us}][ ({_why})]\n",
               fact_or_null(fact_duration("duration_us", event->silence_ns)),
               fact_flag("_to_end", event->silence_ns == NEVER), fact_text("_why", why));
    else
        RECORD(record, "[{from} -> {to}|first seen {to}, as discriminator {_disc}][ ({_why})]\n",
               fact_if(event->kind == EVENT_STATE, fact_bfd_state("from", event->from)),
               fact_bfd_state("to", event->to), fact_count("diag", event->diag),
               fact_count("_disc", event->flow->disc), fact_text("_why", why));
}

static const char *quiet_sentence(const struct bfd_event *start, bool one_end)
{
    if (one_end)
        return "      {quiet_first} went quiet first, after frame {quiet_after_frame}.\n";
    if (start->quiet == QUIET_BOTH)
        return "      Both ends went quiet together, at frame {quiet_after_frame}, as when the "
               "link or the capture stops.\n";
    if (start->quiet == QUIET_NEITHER && start->diag == BFD_DIAG_DETECTION_EXPIRED)
        return "      Neither end went quiet here: the peer's packets were lost or discarded "
               "further on.\n";
    return "";
}

static void write_outage(struct record record, const struct bfd_history *history,
                         const struct outage *outage)
{
    static const char *const others[] = {[QUIET_NEITHER] = "neither", [QUIET_BOTH] = "both"};
    const struct bfd_event *start = outage->start;
    const struct bfd_history_end *quiet = bfd_history_quiet_end(history, outage);
    int64_t length_ns = outage->end ? max_i64(0, outage->end->time_ns - start->time_ns) : 0;
    RECORD(record,
           "  Outage at {time_us:.6} s, [for {duration_us}|to the end of the capture]: "
           "{declared_by} [{_went}went|came back with a new discriminator, in] {_to} ({diag}).\n",
           fact_count("frame", start->frame), fact_time("time_us", start->time_ns),
           fact_if(outage->end, fact_duration("duration_us", length_ns)),
           fact_worded(fact_ip("declared_by", bfd_flow_sender(start->flow)),
                       sender_text(start->flow).s),
           fact_bfd_diag("diag", start->diag), fact_flag("_went", start->kind == EVENT_STATE),
           fact_bfd_state("_to", start->to));
    RECORD(record, quiet_sentence(start, quiet),
           fact_text("quiet_first", quiet ? sender_text(quiet->flow).s : others[start->quiet]),
           fact_or_null(fact_count("quiet_after_frame", start->quiet_frame)));
    RECORD(record,
           "[      It was detected after {detected_after_us}; the negotiated time is "
           "{detection_us}.\n]",
           fact_or_null(fact_duration("detected_after_us", start->detected_ns)),
           fact_or_null(fact_duration("detection_us", start->detection_ns)));
}

static void write_session(struct record record, const struct bfd_history *history, size_t number)
{
    const struct bfd_flow *first = history->ends[0].flow, *second = history->ends[1].flow;
    if (!record_is_used(record))
        return;
    const struct text names[] = {sender_text(first),
                                 second ? sender_text(second) : (struct text){""}};
    RECORD(record_text_only(record),
           "\nSession {number}: {first}[ and {second}| to {to}, one direction only|, one direction "
           "only]\n",
           fact_count("number", number), fact_text("first", names[0].s),
           fact_text("second", names[1].s), fact_ip("to", &first->path.local.ip));
    struct record_list ends = record_list(record, "ends", NO_LIMIT);
    for (size_t side = 0; side < 2 && history->ends[side].flow; side++)
        write_end(record_item(&ends), &history->ends[side]);
    struct record_list events = record_list(record, "events", EVENTS_SHOWN);
    for (size_t i = 0; i < history->event_count; i++) {
        const struct bfd_flow *flow = history->events[i]->flow;
        write_event(record_item(&events), history->events[i],
                    flow == first    ? names[0].s
                    : flow == second ? names[1].s
                                     : NULL);
    }
    record_more(&events, history->events_dropped, "  and {more} more events\n");
    RECORD(record, "", fact_count("events_dropped", history->events_dropped));
    struct record_list outages = record_list(record, "outages", OUTAGES_SHOWN);
    for (size_t i = 0; i < history->outage_count; i++)
        write_outage(record_item(&outages), history, &history->outages[i]);
    record_more(&outages, 0, "  and {more} more outages\n");
}

void section_bfd(struct record record, const struct analysis *analysis)
{
    struct record_list sessions = record_list(record, "sessions", ITEMS_SHOWN);
    size_t with_outage = 0;
    for (size_t i = 0; i < analysis->history_count; i++)
        with_outage += analysis->histories[i].outage_count > 0;
    record_reserve(&sessions, with_outage);
    for (size_t i = 0; i < analysis->history_count; i++)
        write_session(record_ranked_item(&sessions, analysis->histories[i].outage_count > 0),
                      &analysis->histories[i], i + 1);
    if (sessions.shown < sessions.count)
        record_say(record,
                   "\n%zu more sessions are not shown; %zu of all had an outage. --all shows every "
                   "one.\n",
                   sessions.count - sessions.shown, with_outage);
}
