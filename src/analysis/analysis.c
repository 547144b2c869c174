#include "analysis/analysis.h"

#include <stdlib.h>

#include "base/duration.h"
#include "base/memory.h"
#include "base/random.h"
#include "wire/envelope.h"

const struct caveat_words caveat_words[CAVEAT_COUNT] = {
    {"unknown-link",
     "The link type is not one that evpnprobe reads, so these frames are passed over."},
    {"cut", "The capture cut these frames short, so what is missing of them is not judged. A snap "
            "length of 256 is enough for BFD."},
    {"duplicates", "These frames repeat one just before, as from a mirror port or two interfaces, "
                   "and are left out of the timing."},
    {"time-backwards",
     "The time goes backwards at these frames, so no time is measured across them."},
    {"one-direction", "These sessions are seen in one direction only, so their negotiated timers "
                      "and detection times are unknown."},
    {"no-key", "Authentication is not verified in these frames; give --key or --profile."},
    {"echo", "These are BFD echo packets, which are neither counted nor judged."},
    {"micro-bfd",
     "These are micro-BFD packets on the links of a LAG, which are counted but not judged."},
    {"seamless-bfd", "These are S-BFD packets, which are counted but not judged."},
    {"too-many-sessions",
     "The capture has over 500,000 senders of BFD, so these frames are judged only one by one."},
    {"bgp-cut", "The capture cut these BGP segments short. A message that lacks its end is counted "
                "but not read, and one that lacks its header is lost."},
    {"bgp-gap", "The capture lacks bytes of a BGP stream before these frames, so messages and "
                "routes may be missing."},
    {"bmp", "These BGP messages are quoted in BMP, and are counted but not judged."},
    {"too-many-stories", "The capture has more BGP connections, segments or LACP ports than are "
                         "followed, so these frames are left out of their stories."},
    {"too-many-paths", "The capture has more SIDs, tunnels, links, loops or test flows than are "
                       "followed, so these frames are left out of them."},
    {"too-deep", "These frames have more than 16 labels, or more than 8 mirrors and tunnels around "
                 "them, so what they carry is not read."},
    {"spoiled",
     "A test spoiled these frames on purpose, so what they break is held against nobody."},
    {"left-out",
     "The evidence leaves frames out before these, so nothing is measured across them."},
    {"labs", "Another simulated lab begins at these frames, with sessions and flows of its own."},
};

struct analysis *analysis_create(const struct profile *profile, const struct codepoints *codepoints,
                                 const struct bfd_keys *keys)
{
    struct analysis *analysis = allocate(1, sizeof *analysis);
    analysis->codepoints = *codepoints;
    analysis->first_ns = NEVER;
    verdicts_init(&analysis->verdicts);
    analysis->observer.findings = &analysis->verdicts.findings;
    bfd_knowledge_init(&analysis->knowledge, profile, keys);
    segment_histories_init(&analysis->segments, &analysis->bgp,
                           &analysis->caveats[CAVEAT_HISTORIES_FULL]);
    data_plane_init(&analysis->traffic, &analysis->bgp, &analysis->codepoints, &analysis->verdicts,
                    &analysis->caveats[CAVEAT_TRAFFIC_FULL]);
    if (profile)
        service_profile_load(&analysis->traffic.services, profile);
    return analysis;
}

static void add_caveat(struct analysis *analysis, enum caveat caveat)
{
    frame_list_add(&analysis->caveats[caveat], analysis->now.frame);
}

static void advance(struct analysis *analysis, const struct captured_frame *frame)
{
    /* Two processors stamp frames this far out of order. */
    const int64_t slack_ns = MILLISECOND;
    struct moment *now = &analysis->now;
    int64_t time_ns = frame->timed ? frame->frame.time_ns : now->time_ns;
    bool backwards = time_ns < now->time_ns - slack_ns;
    *now = (struct moment){frame->number,
                           time_ns,
                           frame->interface,
                           frame->timed,
                           backwards ? frame->number : now->last_disorder,
                           frame->follows_gap ? frame->number : now->last_gap};
    if (frame->follows_gap)
        add_caveat(analysis, CAVEAT_LEFT_OUT);
    if (backwards)
        add_caveat(analysis, CAVEAT_BACKWARDS);
    if (frame->timed) {
        analysis->first_ns = analysis->first_ns == NEVER ? time_ns : analysis->first_ns;
        analysis->latest_ns = max_i64(analysis->latest_ns, time_ns);
    }
    analysis->frames++;
    analysis->packets++;
    analysis->verdicts.findings.frame = frame->number;
    analysis->verdicts.spoiled = frame->spoiled;
}

static uint64_t place_of(const struct captured_frame *captured, const struct envelope *envelope,
                         const struct bfd_frame *frame)
{
    uint64_t place = (uint64_t)captured->interface << 32 | envelope->place;
    uint64_t mac = 0;
    memcpy(&mac, &frame->link.src, sizeof frame->link.src);
    place = mix_bits(place) + (mac ^ (uint64_t)frame->link.vlans.tags[0].id << 48);
    const struct mpls_entry *top = &frame->labels.entries[0];
    return mix_bits(place) +
           ((uint64_t)top->label << 16 | (uint64_t)top->ttl << 8 | bfd_frame_pe_header(frame)->ttl);
}

/* A tool that shortens frames may not record their real length, which the IP header then shows. */
static bool was_sliced(const struct bfd_frame *frame)
{
    return (frame->ip.length_wrong || frame->outer_ip.length_wrong) &&
           (frame->bfd_size < BFD_HEADER_SIZE || frame->bfd.length > frame->bfd_size);
}

/* The fixed part of a BFD packet shows the session's state, even without authentication. */
static bool salvage(struct bfd_frame *frame, size_t captured)
{
    struct bfd_control *bfd = &frame->bfd;
    if (!frame->bfd_offset || frame->bfd_offset + BFD_HEADER_SIZE > captured || was_sliced(frame) ||
        frame->source_tlv_cut)
        return false;
    bfd->auth = (struct bfd_auth_section){.length = (uint8_t)(bfd->length - BFD_HEADER_SIZE)};
    return true;
}

static void take_lacp(struct analysis *analysis, const struct mac_addr *sender,
                      struct cursor cursor)
{
    struct lacp_pdu pdu;
    struct findings *findings = &analysis->verdicts.findings;
    bool whole = lacp_read(&cursor, &pdu);
    if (pdu.subtype != LACP_SUBTYPE)
        return;
    analysis->lacp_frames++;
    if (cursor.cut) {
        add_caveat(analysis, CAVEAT_CUT);
        return;
    }
    struct text flaw = whole ? lacp_flaw(&pdu) : text_format("it ends before its terminator");
    analysis->verdicts.sender = (struct ip_addr){0};
    if (flaw.s[0])
        findings_note(findings, &rule_lacpdu_layout, "from %s: %s", mac_text(sender).s, flaw.s);
    if (whole && !lacp_histories_take(&analysis->lacp, &analysis->now, sender, &pdu))
        add_caveat(analysis, CAVEAT_HISTORIES_FULL);
}

static void take_control(struct analysis *analysis, const struct envelope *envelope)
{
    struct tcp_segment segment;
    if (envelope->link.type == LACP_ETHERTYPE)
        take_lacp(analysis, &envelope->link.src, envelope->payload);
    else if (tcp_segment_find(envelope, analysis->codepoints.vxlan_port, &segment))
        bgp_sessions_take(analysis, &segment);
}

static bool is_too_deep(const struct envelope *envelope)
{
    const struct layer *inner = envelope->inner;
    return envelope->too_deep || (inner->broken == LAYER_MPLS && inner->labels.count == MAX_LABELS);
}

static void take_frame(struct analysis *analysis, const struct captured_frame *captured)
{
    const struct timed_frame *raw = &captured->frame;
    struct cursor cursor = cursor_over(raw->data, raw->size, raw->wire_size);
    struct envelope envelope;
    if (!envelope_open(&envelope, cursor, captured->link_type, &analysis->codepoints)) {
        if (!link_type_is_known(captured->link_type))
            add_caveat(analysis, CAVEAT_UNKNOWN_LINK);
        else if (envelope.payload.cut)
            add_caveat(analysis, CAVEAT_CUT);
        return;
    }
    struct bfd_frame frame;
    enum frame_kind kind = bfd_frame_from_layers(&frame, &envelope.link, envelope.inner);
    analysis->bfd_packets += frame.bfd_offset != 0;
    if (kind == FRAME_OTHER && is_too_deep(&envelope)) {
        add_caveat(analysis, CAVEAT_TOO_DEEP);
    } else if (kind == FRAME_OTHER) {
        take_control(analysis, &envelope);
        data_plane_take(&analysis->traffic, &analysis->now, &envelope);
    } else if (kind == FRAME_ECHO || kind == FRAME_MICRO_BFD || kind == FRAME_SEAMLESS_BFD) {
        add_caveat(analysis, kind == FRAME_ECHO        ? CAVEAT_ECHO
                             : kind == FRAME_MICRO_BFD ? CAVEAT_MICRO_BFD
                                                       : CAVEAT_SEAMLESS_BFD);
    } else {
        bool cut = kind == FRAME_CUT || was_sliced(&frame);
        if (cut)
            add_caveat(analysis, CAVEAT_CUT);
        if (!cut || salvage(&frame, envelope.payload.captured))
            analysis_take_bfd(analysis, &frame, cut ? NULL : raw->data + frame.bfd_offset,
                              place_of(captured, &envelope, &frame));
    }
}

/* Judges what is still open. No later frame joins these sessions, segments and flows. */
static void end_lab(struct analysis *analysis)
{
    struct bfd_directory *directory = &analysis->directory;
    for (size_t i = directory->finished; i < directory->count; i++) {
        bfd_timing_end_run(&analysis->verdicts, directory->flows[i]);
        bfd_dialogue_judge_stale_names(&analysis->verdicts, directory->flows[i]);
        bfd_events_finish(directory->flows[i], &analysis->now);
    }
    bfd_directory_finish(directory);
    bfd_observer_clear(&analysis->observer);
    tree_histories_finish(&analysis->trees, &analysis->now);
    bgp_sessions_finish(&analysis->bgp);
    segment_histories_finish(&analysis->segments, &analysis->verdicts, &analysis->now);
    lacp_histories_finish(&analysis->lacp, &analysis->now);
    data_plane_finish(&analysis->traffic, &analysis->now);
}

void analysis_take(struct analysis *analysis, const struct captured_frame *captured)
{
    if (captured->lab > analysis->lab && analysis->packets) {
        end_lab(analysis);
        frame_list_add(&analysis->caveats[CAVEAT_LABS], captured->number);
    }
    analysis->lab = captured->lab > analysis->lab ? captured->lab : analysis->lab;
    if (captured->follows_gap)
        data_plane_interrupt(&analysis->traffic);
    advance(analysis, captured);
    take_frame(analysis, captured);
    if (analysis->verdicts.spoiled)
        add_caveat(analysis, CAVEAT_SPOILED);
    analysis->verdicts.spoiled = false;
}

void analysis_finish(struct analysis *analysis)
{
    struct bfd_directory *directory = &analysis->directory;
    end_lab(analysis);
    analysis->histories = bfd_histories_build(directory, &analysis->history_count);
    for (size_t i = 0; i < analysis->history_count; i++)
        if (!analysis->histories[i].ends[1].flow)
            frame_list_add(&analysis->caveats[CAVEAT_ONE_DIRECTION],
                           analysis->histories[i].events[0]->frame);
    verdicts_finish(&analysis->verdicts);
}

void analysis_destroy(struct analysis *analysis)
{
    bgp_sessions_clear(&analysis->bgp);
    segment_histories_clear(&analysis->segments);
    lacp_histories_clear(&analysis->lacp);
    data_plane_clear(&analysis->traffic);
    bfd_histories_free(analysis->histories, analysis->history_count);
    bfd_observer_clear(&analysis->observer);
    tree_histories_clear(&analysis->trees);
    bfd_directory_clear(&analysis->directory);
    table_clear(&analysis->knowledge.sessions);
    verdicts_clear(&analysis->verdicts);
    free(analysis);
}

enum exit_status analysis_status(const struct analysis *analysis)
{
    if (verdicts_count(&analysis->verdicts, LEVEL_MUST))
        return STATUS_FAILED;
    bool unread =
        analysis->packets && analysis->caveats[CAVEAT_UNKNOWN_LINK].count == analysis->packets;
    return unread ? STATUS_NO_VERDICT : STATUS_OK;
}
