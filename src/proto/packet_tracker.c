#include "proto/packet_tracker.h"

#include <stdlib.h>

#include "base/duration.h"
#include "base/memory.h"

/* The kernel may report a lost carrier a second late. */
#define LATEST_NOTICE (2 * SECOND)

/* What a link loses by chance: a few packets in a row, and a small share of all. */
enum { LONGEST_STRAY_RUN = 3, PACKETS_PER_STRAY = 8 };

struct entry {
    int64_t sent_ns;
    uint64_t egress;
    uint8_t ttls[FATE_POINTS];
    uint16_t points_passed;
    bool aimed;
    bool bypassed;
    bool delivered;
    bool duplicated;
    bool misdelivered;
    bool looped;
};

struct packet_tracker {
    size_t window;
    struct entry *entries; /* by sequence, modulo the window */
    uint64_t oldest;       /* in flight */
    uint64_t next;
    int64_t longest_delay_ns;
    size_t episodes_begun; /* by the packets settled so far */
    int64_t dropped_from_ns;
    struct entry previous; /* the last one settled */
    struct entry before;   /* the last one before the current episode */
    /* The losses since the last delivery, in case they turn out to be a failure's. */
    struct episode run;
    struct entry before_run;
    struct episode without_run; /* the current episode as it was until then */
    size_t run_episode;         /* `episodes_begun` at the last delivery before them */
    int64_t stray_ns; /* the part of the current episode's outage that may be the link's */
    struct fate_report report;
};

struct packet_tracker *packet_tracker_create(size_t window)
{
    struct packet_tracker *tracker = allocate(1, sizeof *tracker);
    tracker->window = window ? window : 1;
    tracker->entries = allocate(tracker->window, sizeof *tracker->entries);
    return tracker;
}

void packet_tracker_destroy(struct packet_tracker *tracker)
{
    if (tracker)
        free(tracker->entries);
    free(tracker);
}

static enum fate fate_of(const struct entry *entry)
{
    if (entry->looped)
        return FATE_LOOPED;
    if (entry->misdelivered)
        return FATE_WRONG_CE;
    if (entry->duplicated)
        return FATE_DUPLICATED;
    if (!entry->delivered)
        return FATE_LOST;
    return entry->bypassed ? FATE_BYPASS : FATE_PRIMARY;
}

static void open_episode(struct packet_tracker *tracker)
{
    struct episode *episode = &tracker->report.episodes[tracker->episodes_begun++];
    const struct episode *earlier = &tracker->without_run;
    bool had_ended = tracker->episodes_begun == 1 || earlier->kind == EPISODE_RECOVERY ||
                     earlier->repair == REPAIR_BYPASS || earlier->repair == REPAIR_RECONVERGENCE;
    tracker->stray_ns = 0;
    tracker->before = tracker->previous;
    episode->was_flowing = tracker->previous.delivered;
    if (episode->kind == EPISODE_FAILURE && tracker->run.was_flowing && had_ended &&
        tracker->run.outage_ns <= LATEST_NOTICE) {
        tracker->run.cause = episode->cause;
        tracker->run.start_ns = episode->start_ns;
        *episode = tracker->run;
        tracker->before = tracker->before_run;
        if (tracker->episodes_begun > 1)
            episode[-1] = *earlier;
    }
    tracker->run.was_flowing = false;
}

/* A packet that was on its way when the change came belongs to the change. */
static struct episode *episode_of(struct packet_tracker *tracker, const struct entry *entry)
{
    struct fate_report *report = &tracker->report;
    int64_t arrival_ns = entry->sent_ns + tracker->longest_delay_ns;
    while (tracker->episodes_begun < report->episode_count &&
           report->episodes[tracker->episodes_begun].start_ns <= arrival_ns)
        open_episode(tracker);
    if (!tracker->episodes_begun ||
        (report->episodes_dropped && tracker->dropped_from_ns <= arrival_ns))
        return NULL;
    return &report->episodes[tracker->episodes_begun - 1];
}

static bool has_moved(const struct entry *before, const struct entry *entry)
{
    return entry->aimed && before->aimed && entry->egress != before->egress;
}

static enum repair repair_after(const struct episode *episode, const struct entry *before,
                                const struct entry *entry)
{
    if (!entry->delivered)
        return REPAIR_NONE;
    if (episode->repair != REPAIR_UNNEEDED && episode->repair != REPAIR_NONE)
        return episode->repair;
    bool moved = has_moved(before, entry);
    if (episode->repair == REPAIR_UNNEEDED && !moved && entry->bypassed == before->bypassed)
        return REPAIR_UNNEEDED;
    if (entry->bypassed)
        return REPAIR_BYPASS;
    return moved ? REPAIR_RECONVERGENCE : REPAIR_PRIMARY;
}

static void add_to_episode(const struct packet_tracker *tracker, struct episode *episode,
                           const struct entry *entry, int64_t stray_ns)
{
    int64_t gap_ns = tracker->report.settled ? entry->sent_ns - tracker->previous.sent_ns : 0;
    /* Once the flow is repaired, a pause in sending blurs nothing. */
    if (!entry->delivered || episode->repair == REPAIR_UNNEEDED || episode->repair == REPAIR_NONE)
        episode->resolution_ns = max_i64(episode->resolution_ns, gap_ns + stray_ns);
    episode->fates[fate_of(entry)]++;
    episode->outage_ns += entry->delivered ? 0 : gap_ns;
    episode->repair = repair_after(episode, &tracker->before, entry);
    /* Loss at the later move from a working bypass is still the bypass's episode. */
    if (entry->delivered && episode->kind == EPISODE_FAILURE && episode->fates[FATE_BYPASS] &&
        episode->repair == REPAIR_RECONVERGENCE)
        episode->repair = REPAIR_BYPASS;
}

/* Whether this delivery ends a short run of losses, within an episode and on one path. */
static bool ends_stray_run(const struct packet_tracker *tracker, const struct entry *entry)
{
    return tracker->run.was_flowing && tracker->run_episode == tracker->episodes_begun &&
           tracker->run.fates[FATE_LOST] <= LONGEST_STRAY_RUN && !tracker->run.fates[FATE_LOOPED] &&
           !tracker->run.fates[FATE_WRONG_CE] && entry->bypassed == tracker->before_run.bypassed &&
           !has_moved(&tracker->before_run, entry);
}

/* Such a run may be the link's doing, so it makes the outage less certain, and is no repair. */
static void discount_stray_run(struct packet_tracker *tracker, struct episode *episode,
                               const struct entry *entry)
{
    int64_t allowed_ns =
        (entry->sent_ns - episode->start_ns) / PACKETS_PER_STRAY - tracker->stray_ns;
    int64_t doubt_ns = max_i64(min_i64(tracker->run.outage_ns, allowed_ns), 0);
    tracker->stray_ns += doubt_ns;
    episode->resolution_ns += doubt_ns;
    episode->repair = tracker->without_run.repair;
}

static struct entry *entry_at(const struct packet_tracker *tracker, uint64_t sequence)
{
    return &tracker->entries[sequence % tracker->window];
}

static void settle_oldest(struct packet_tracker *tracker)
{
    const struct entry *entry = entry_at(tracker, tracker->oldest++);
    size_t previous_episode = tracker->episodes_begun;
    struct episode *episode = episode_of(tracker, entry);
    if (entry->delivered) {
        if (episode && ends_stray_run(tracker, entry))
            discount_stray_run(tracker, episode, entry);
        tracker->run.was_flowing = false;
    } else if (tracker->previous.delivered) {
        tracker->run = (struct episode){.kind = EPISODE_FAILURE, .was_flowing = true};
        tracker->before_run = tracker->previous;
        tracker->run_episode = previous_episode;
        tracker->without_run = episode ? *episode : tracker->run;
    }
    if (!entry->delivered)
        add_to_episode(tracker, &tracker->run, entry, 0);
    if (episode)
        add_to_episode(tracker, episode, entry, tracker->stray_ns);
    tracker->report.fates[fate_of(entry)]++;
    tracker->report.settled++;
    tracker->previous = *entry;
}

void packet_tracker_settle(struct packet_tracker *tracker, int64_t sent_by_ns)
{
    while (tracker->oldest < tracker->next &&
           entry_at(tracker, tracker->oldest)->sent_ns <= sent_by_ns)
        settle_oldest(tracker);
}

void packet_tracker_send(struct packet_tracker *tracker, const struct test_payload *payload)
{
    if (payload->sequence != tracker->next) {
        packet_tracker_settle(tracker, INT64_MAX);
        tracker->oldest = tracker->next = payload->sequence;
    } else if (tracker->next - tracker->oldest > tracker->window - 1) {
        settle_oldest(tracker);
    }
    *entry_at(tracker, tracker->next++) = (struct entry){.sent_ns = payload->sent_ns};
}

/* NULL unless it is in flight. The time tells our packet from one of an earlier run. */
static struct entry *in_flight(const struct packet_tracker *tracker,
                               const struct test_payload *payload)
{
    if (payload->sequence < tracker->oldest || payload->sequence >= tracker->next)
        return NULL;
    struct entry *entry = entry_at(tracker, payload->sequence);
    return entry->sent_ns == payload->sent_ns ? entry : NULL;
}

bool packet_tracker_aim(struct packet_tracker *tracker, const struct test_payload *payload,
                        uint64_t egress)
{
    struct entry *entry = in_flight(tracker, payload);
    if (!entry)
        return false;
    if (!entry->aimed)
        entry->egress = egress;
    entry->aimed = true;
    entry->bypassed |= egress != entry->egress;
    return entry->bypassed;
}

void packet_tracker_bypass(struct packet_tracker *tracker, const struct test_payload *payload)
{
    struct entry *entry = in_flight(tracker, payload);
    if (entry)
        entry->bypassed = true;
}

enum visit packet_tracker_pass(struct packet_tracker *tracker, const struct test_payload *payload,
                               unsigned point, uint8_t ttl)
{
    struct entry *entry = in_flight(tracker, payload);
    if (!entry || point >= FATE_POINTS)
        return VISIT_FIRST;
    bool again = entry->points_passed >> point & 1;
    bool loops = again && (ttl == FATE_NO_TTL || ttl < entry->ttls[point]);
    entry->points_passed |= (uint16_t)(1U << point);
    entry->ttls[point] = ttl;
    entry->looped |= loops;
    if (loops)
        return VISIT_LOOP;
    return again ? VISIT_COPY : VISIT_FIRST;
}

void packet_tracker_deliver(struct packet_tracker *tracker, const struct test_payload *payload,
                            bool right_ce, int64_t now_ns)
{
    struct entry *entry = in_flight(tracker, payload);
    if (!entry) {
        tracker->report.late += payload->sequence < tracker->oldest;
        return;
    }
    entry->misdelivered |= !right_ce;
    entry->duplicated |= right_ce && entry->delivered;
    entry->delivered |= right_ce;
    if (right_ce && !entry->looped)
        tracker->longest_delay_ns = max_i64(tracker->longest_delay_ns, now_ns - entry->sent_ns);
}

void packet_tracker_begin_episode(struct packet_tracker *tracker, enum episode_kind kind,
                                  const char *cause, int64_t at_ns)
{
    struct fate_report *report = &tracker->report;
    struct episode *last =
        report->episode_count ? &report->episodes[report->episode_count - 1] : NULL;
    if (last && last->kind == kind && at_ns - last->start_ns <= MILLISECOND)
        text_append(last->cause.s, sizeof last->cause.s, ", %s", cause);
    else if (report->episode_count < EPISODES_KEPT)
        report->episodes[report->episode_count++] =
            (struct episode){.kind = kind, .cause = text_format("%s", cause), .start_ns = at_ns};
    else if (report->episodes_dropped++ == 0)
        tracker->dropped_from_ns = at_ns;
}

const struct fate_report *packet_tracker_report(const struct packet_tracker *tracker)
{
    return &tracker->report;
}

enum outage_verdict episode_verdict(const struct episode *episode, int64_t budget_ns)
{
    bool failure = episode->kind == EPISODE_FAILURE;
    if (!episode->resolution_ns || (failure && !episode->was_flowing))
        return OUTAGE_UNCLEAR;
    if (failure && episode->repair == REPAIR_RECONVERGENCE)
        return OUTAGE_NO_BYPASS;
    if (episode->outage_ns - episode->resolution_ns > budget_ns)
        return OUTAGE_OVER_BUDGET;
    if (episode->repair == REPAIR_NONE || episode->outage_ns + episode->resolution_ns > budget_ns)
        return OUTAGE_UNCLEAR;
    return failure && episode->repair == REPAIR_PRIMARY ? OUTAGE_NO_BYPASS : OUTAGE_WITHIN_BUDGET;
}

const char *fate_name(enum fate fate)
{
    static const char *const names[] = {"lost",       "primary",  "bypass",
                                        "duplicated", "wrong_ce", "looped"};
    return names[fate];
}

const char *repair_name(enum repair repair)
{
    static const char *const names[] = {"unneeded", "bypass", "reconvergence", "primary", "none"};
    return names[repair];
}

const char *outage_verdict_name(enum outage_verdict verdict)
{
    static const char *const names[] = {"within_budget", "over_budget", "unclear", "no_bypass"};
    return names[verdict];
}
