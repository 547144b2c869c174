#include "base/duration.h"
#include "report/analysis_report.h"
#include "report/printable.h"
#include "report/tree_report.h"

enum { SESSIONS_SHOWN = 20, EVENTS_SHOWN = 30, OUTAGES_SHOWN = 10 };

struct text flow_sender_text(const struct bfd_flow *flow)
{
    return flow_sender(flow)->family ? ip_text(flow_sender(flow))
                                     : text_format("discriminator %u", flow->disc);
}

struct text flow_path_text(const struct bfd_flow *flow)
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

double analysis_seconds(const struct analysis *analysis, int64_t time_ns)
{
    return analysis->first_ns == NEVER ? 0
                                       : (double)(time_ns - analysis->first_ns) / (double)SECOND;
}

static void print_end(FILE *out, const struct story_end *end)
{
    const struct bfd_flow *flow = end->flow;
    const struct bfd_control *timers = end->up ? end->up : &flow->last;
    fprintf(out, "  %s: %s, discriminator %u%s, %llu packet%s, last %s\n", flow_sender_text(flow).s,
            flow_path_text(flow).s, flow->disc,
            end->discriminators > 1 ? text_format(" (the last of %zu)", end->discriminators).s : "",
            (unsigned long long)end->packets, plural(end->packets),
            bfd_state_name(flow->last.state));
    fprintf(out, "      advertises TX %s, RX %s, multiplier %u",
            duration_text(from_us(timers->desired_tx_us)).s,
            duration_text(from_us(timers->required_rx_us)).s, timers->detect_mult);
    if (end->interval_ns)
        fprintf(out, "; negotiated interval %s, detection time %s",
                duration_text(end->interval_ns).s, duration_text(end->detection_ns).s);
    fputc('\n', out);
    if (end->gaps)
        fprintf(out, "      sends every %s while Up (%s to %s, jitter %s, %llu gap%s)\n",
                duration_text((int64_t)end->gaps->mean_ns).s,
                duration_text(end->gaps->shortest_ns).s, duration_text(end->gaps->longest_ns).s,
                duration_text(gap_run_jitter(end->gaps)).s, (unsigned long long)end->gaps->count,
                plural(end->gaps->count));
    if (flow->last.auth.present)
        fprintf(out, "      authentication %s, key id %u; %llu packet%s verified\n",
                bfd_auth_name(flow->last.auth.type).s, flow->last.auth.key_id,
                (unsigned long long)end->verified, plural(end->verified));
}

static void print_event(FILE *out, const struct analysis *analysis, const struct bfd_event *event)
{
    fprintf(out, "  %11.6f  frame %-7llu %s  ", analysis_seconds(analysis, event->time_ns),
            (unsigned long long)event->frame, flow_sender_text(event->flow).s);
    if (event->kind == EVENT_SILENCE)
        fprintf(out, "quiet %s",
                event->silence_ns == NEVER
                    ? "to the end of the capture"
                    : text_format("for %s", duration_text(event->silence_ns).s).s);
    else if (event->kind == EVENT_FIRST_SEEN)
        fprintf(out, "first seen %s, as discriminator %u", bfd_state_name(event->to),
                event->flow->disc);
    else
        fprintf(out, "%s -> %s", bfd_state_name(event->from), bfd_state_name(event->to));
    if (event->diag && event->to <= BFD_DOWN)
        fprintf(out, " (%s)", bfd_diag_name(event->diag));
    fputc('\n', out);
}

static void print_outage(FILE *out, const struct analysis *analysis, const struct bfd_story *story,
                         const struct outage *outage)
{
    const struct bfd_event *start = outage->start;
    const struct story_end *quiet = bfd_story_quiet_end(story, outage);
    fprintf(out, "  Outage at %.6f s, %s: %s %s %s (%s).\n",
            analysis_seconds(analysis, start->time_ns),
            outage->end
                ? text_format("for %s",
                              duration_text(max_i64(0, outage->end->time_ns - start->time_ns)).s)
                      .s
                : "to the end of the capture",
            flow_sender_text(start->flow).s,
            start->kind == EVENT_STATE ? "went" : "came back with a new discriminator, in",
            bfd_state_name(start->to), bfd_diag_name(start->diag));
    if (quiet)
        fprintf(out, "      %s went quiet first, after frame %llu.\n",
                flow_sender_text(quiet->flow).s, (unsigned long long)start->quiet_frame);
    else if (start->quiet == QUIET_BOTH)
        fprintf(out,
                "      Both ends went quiet together, at frame %llu, as when the link or the "
                "capture stops.\n",
                (unsigned long long)start->quiet_frame);
    else if (start->quiet == QUIET_NEITHER && start->diag == BFD_DIAG_DETECTION_EXPIRED)
        fputs("      Neither end went quiet here: the peer's packets were lost or discarded "
              "further on.\n",
              out);
    if (start->detected_ns)
        fprintf(out, "      It was detected after %s; the negotiated time is %s.\n",
                duration_text(start->detected_ns).s, duration_text(start->detection_ns).s);
}

static void print_story(FILE *out, const struct analysis *analysis, size_t index, bool all)
{
    const struct bfd_story *story = &analysis->stories[index];
    const struct bfd_flow *first = story->ends[0].flow;
    fprintf(out, "\nSession %zu: %s", index + 1, flow_sender_text(first).s);
    if (story->ends[1].flow)
        fprintf(out, " and %s\n", flow_sender_text(story->ends[1].flow).s);
    else
        fprintf(out, "%s%s, one direction only\n", first->path.local.ip.family ? " to " : "",
                first->path.local.ip.family ? ip_text(&first->path.local.ip).s : "");
    for (size_t side = 0; side < 2 && story->ends[side].flow; side++)
        print_end(out, &story->ends[side]);
    size_t events = all ? story->event_count : min_size(story->event_count, EVENTS_SHOWN);
    for (size_t i = 0; i < events; i++)
        print_event(out, analysis, story->events[i]);
    if (events < story->event_count + story->events_dropped)
        fprintf(out, "  and %llu more events\n",
                (unsigned long long)(story->event_count + story->events_dropped - events));
    size_t outages = all ? story->outage_count : min_size(story->outage_count, OUTAGES_SHOWN);
    for (size_t i = 0; i < outages; i++)
        print_outage(out, analysis, story, &story->outages[i]);
    if (outages < story->outage_count)
        fprintf(out, "  and %zu more outages\n", story->outage_count - outages);
}

static void print_stories(FILE *out, const struct analysis *analysis, bool all)
{
    size_t eventful = 0;
    for (size_t i = 0; i < analysis->story_count; i++)
        eventful += analysis->stories[i].outage_count > 0;
    size_t limit = all ? analysis->story_count : SESSIONS_SHOWN;
    size_t room[2] = {limit - min_size(limit, eventful), limit};
    size_t shown = 0;
    for (size_t i = 0; i < analysis->story_count; i++) {
        size_t *left = &room[analysis->stories[i].outage_count > 0];
        if (*left == 0)
            continue;
        --*left;
        shown++;
        print_story(out, analysis, i, all);
    }
    if (shown < analysis->story_count)
        fprintf(
            out,
            "\n%zu more sessions are not shown; %zu of all had an outage. --all shows every one.\n",
            analysis->story_count - shown, eventful);
}

static void print_finding(struct terminal *terminal, const struct rule *rule,
                          const struct capture_finding *finding, bool is_note)
{
    if (is_note)
        fputs("NOTE  ", terminal->out);
    else
        terminal_label(terminal, rule->level == LEVEL_MUST ? VERDICT_FAIL : VERDICT_WARN);
    fprintf(terminal->out, "%s   %s\n      %s\n      %s", rule->id, clause_text(rule).s,
            finding->frames.detail, frames_text(&finding->frames).s);
    for (size_t i = 0; i < finding->sender_count; i++)
        fprintf(terminal->out, "%s %s",
                i         ? ","
                : is_note ? "; concerns"
                          : "; the fault of",
                ip_text(&finding->senders[i]).s);
    fputs(finding->sender_count == SENDERS_KEPT ? " and maybe others\n" : "\n", terminal->out);
}

static void print_control_counts(FILE *out, const struct analysis *analysis)
{
    const struct bgp_sessions *bgp = &analysis->bgp;
    if (bgp->messages)
        fprintf(out, "%llu BGP message%s in %zu session%s, with %llu EVPN route%s\n",
                (unsigned long long)bgp->messages, plural(bgp->messages), bgp->count,
                plural(bgp->count), (unsigned long long)bgp->evpn_routes, plural(bgp->evpn_routes));
    if (analysis->lacp_frames)
        fprintf(out, "%llu LACP frame%s from %zu port%s\n",
                (unsigned long long)analysis->lacp_frames, plural(analysis->lacp_frames),
                analysis->lacp.count, plural(analysis->lacp.count));
}

void analysis_print(struct terminal *terminal, const struct analysis *analysis, const char *name,
                    bool all)
{
    FILE *out = terminal->out;
    const struct verdicts *verdicts = &analysis->verdicts;
    print_text(out, name);
    fprintf(out, ": %llu frame%s over %s; %llu BFD packet%s in %zu session%s\n",
            (unsigned long long)analysis->frames, plural(analysis->frames),
            duration_text(max_i64(0, analysis->latest_ns - analysis->first_ns)).s,
            (unsigned long long)analysis->bfd_packets, plural(analysis->bfd_packets),
            analysis->story_count, plural(analysis->story_count));
    print_control_counts(out, analysis);
    print_stories(out, analysis, all);
    forest_print(out, &analysis->forest, analysis->first_ns, all);
    analysis_print_control(out, analysis, all);
    analysis_print_traffic(out, analysis, all);
    fputc('\n', out);
    for (int level = LEVEL_MUST; level <= LEVEL_NOTE; level++) {
        for (size_t i = 0; i < rule_count(); i++) {
            const struct rule *rule = rule_at(i);
            const struct capture_finding *finding = level == LEVEL_NOTE
                                                        ? verdicts_notes(verdicts, rule)
                                                        : verdicts_broken(verdicts, rule);
            if (finding->frames.count &&
                (level == LEVEL_NOTE || rule->level == (enum rule_level)level))
                print_finding(terminal, rule, finding, level == LEVEL_NOTE);
        }
    }
    for (size_t i = 0; i < CAVEAT_COUNT; i++) {
        struct frame_set frames = {.count = analysis->caveats[i].count};
        memcpy(frames.first, analysis->caveats[i].first, sizeof frames.first);
        if (frames.count)
            fprintf(out, "NOTE  %s\n      %s\n", caveat_words[i].sentence, frames_text(&frames).s);
    }
    fprintf(out, "Rules broken: %zu MUST, %zu SHOULD; %zu undecided or noted\n",
            verdicts_count(verdicts, LEVEL_MUST), verdicts_count(verdicts, LEVEL_SHOULD),
            verdicts_count(verdicts, LEVEL_NOTE));
}
