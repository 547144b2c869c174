#include "analysis/bfd_history.h"

#include <stdlib.h>

#include "base/memory.h"

size_t bfd_history_side(const struct bfd_history *history, const struct bfd_flow *flow)
{
    const struct bfd_flow *first = history->ends[0].flow;
    return first && first->route != flow->route &&
           !(bfd_flow_sender(flow)->family &&
             ip_equal(bfd_flow_sender(flow), bfd_flow_sender(first)));
}

const struct bfd_history_end *bfd_history_quiet_end(const struct bfd_history *history,
                                                    const struct outage *outage)
{
    enum quiet_side quiet = outage->start->quiet;
    size_t side = bfd_history_side(history, outage->start->flow) ^ (quiet == QUIET_PEER);
    return (quiet == QUIET_SELF || quiet == QUIET_PEER) && history->ends[side].flow
               ? &history->ends[side]
               : NULL;
}

static void add_flow(struct bfd_history *history, const struct bfd_flow *flow)
{
    struct bfd_history_end *end = &history->ends[bfd_history_side(history, flow)];
    if (!end->flow || flow->seen.frame > end->flow->seen.frame)
        end->flow = flow;
    if (flow->last_up.version)
        end->up = &flow->last_up;
    if (flow->longest_run.count > (end->gaps ? end->gaps->count : 0))
        end->gaps = &flow->longest_run;
    end->packets += flow->packets;
    end->verified += flow->verified;
    end->discriminators++;
    history->events_dropped += flow->events_dropped;
    for (size_t i = 0; i < flow->event_count; i++) {
        history->events =
            grow_array(history->events, history->event_count, sizeof(struct bfd_event *));
        history->events[history->event_count++] = &flow->events[i];
    }
}

static int by_frame(const void *a, const void *b)
{
    const struct bfd_event *first = *(const struct bfd_event *const *)a;
    const struct bfd_event *second = *(const struct bfd_event *const *)b;
    if (first->frame != second->frame)
        return first->frame < second->frame ? -1 : 1;
    return (int)first->kind - (int)second->kind;
}

/* An outage lasts from when one end of an Up session leaves Up until both say Up again. */
static void find_outages(struct bfd_history *history)
{
    enum { UNSEEN = BFD_UP + 1 };
    unsigned states[2] = {UNSEEN, UNSEEN};
    bool was_up = false;
    for (size_t i = 0; history->events && i < history->event_count; i++) {
        const struct bfd_event *event = history->events[i];
        if (event->kind == EVENT_SILENCE)
            continue;
        states[bfd_history_side(history, event->flow)] = event->to;
        bool up = states[0] >= BFD_UP && states[1] >= BFD_UP;
        if (was_up && !up && (event->kind == EVENT_STATE || event->to != BFD_INIT)) {
            history->outages =
                grow_array(history->outages, history->outage_count, sizeof *history->outages);
            history->outages[history->outage_count++].start = event;
        } else if (up && !was_up && history->outage_count &&
                   !history->outages[history->outage_count - 1].end) {
            history->outages[history->outage_count - 1].end = event;
        }
        was_up = up;
    }
}

static void complete(struct bfd_history *history)
{
    if (history->events)
        qsort(history->events, history->event_count, sizeof(struct bfd_event *), by_frame);
    find_outages(history);
    for (size_t side = 0; side < 2 && history->ends[0].up && history->ends[1].up; side++) {
        struct bfd_history_end *end = &history->ends[side];
        end->interval_ns = bfd_agreed_interval(end->up, history->ends[!side].up);
        end->detection_ns = bfd_agreed_detection(history->ends[!side].up, end->up);
    }
}

struct bfd_history *bfd_histories_build(const struct bfd_directory *directory, size_t *count)
{
    struct bfd_history *histories = NULL;
    size_t *history_of_flow = allocate(directory->count, sizeof *history_of_flow);
    *count = 0;
    for (size_t i = 0; i < directory->count; i++) {
        size_t first = bfd_session_of(directory->flows[i])->index;
        if (first == i || !histories) {
            histories = grow_array(histories, *count, sizeof *histories);
            history_of_flow[i] = (*count)++;
        }
        add_flow(&histories[history_of_flow[first]], directory->flows[i]);
    }
    free(history_of_flow);
    for (size_t i = 0; i < *count; i++)
        complete(&histories[i]);
    return histories;
}

void bfd_histories_free(struct bfd_history *histories, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        free(histories[i].events);
        free(histories[i].outages);
    }
    free(histories);
}
