#include "report/html/chart.h"

#include <math.h>
#include <stdlib.h>

#include "base/memory.h"

static struct lane *lane_for(struct chart *chart, struct stored_frame *stored)
{
    for (size_t i = 0; i < chart->lane_count; i++)
        if (chart->lanes[i]->stream == stored->facts.stream)
            return chart->lanes[i];
    if (chart->lane_count == min_size(chart->most_lanes, MOST_LANES)) {
        chart->overflowed = true;
        return NULL;
    }
    struct lane *lane = allocate(1, sizeof *lane);
    lane->stream = stored->facts.stream;
    lane->topic = stored->facts.topic;
    lane->interface = stored->frame->interface;
    lane->sender = stored->facts.from;
    lane->name = stored_frame_words(stored)->stream;
    lane->last_periodic_ns = NEVER;
    return chart->lanes[chart->lane_count++] = lane;
}

static void take_gap(struct lane *lane, struct column *column, const struct stored_frame *stored)
{
    /* A change of state is sent at once, and says nothing of the timer. */
    if (stored->facts.health == lane->health && stored->time_ns > lane->last_periodic_ns) {
        float gap_ns = (float)(stored->time_ns - lane->last_periodic_ns);
        column->shortest_gap_ns =
            column->shortest_gap_ns > 0 ? fminf(column->shortest_gap_ns, gap_ns) : gap_ns;
        column->longest_gap_ns = fmaxf(column->longest_gap_ns, gap_ns);
    }
    lane->last_periodic_ns = stored->time_ns;
}

void chart_take(struct chart *chart, struct stored_frame *stored)
{
    const struct frame_facts *facts = &stored->facts;
    if (!facts->stream || facts->idle || stored->time_ns < chart->start_ns ||
        stored->time_ns > chart->end_ns)
        return;
    struct lane *lane = lane_for(chart, stored);
    if (!lane)
        return;
    double share = (double)(stored->time_ns - chart->start_ns) /
                   (double)max_i64(1, chart->end_ns - chart->start_ns);
    struct column *column =
        &lane->columns[min_size((size_t)(share * CHART_COLUMNS), CHART_COLUMNS - 1)];
    column->frames++;
    if (!lane->session && (facts->topic != TOPIC_BFD || facts->bonds[1]))
        lane->session = facts->bonds[0] + facts->bonds[1];
    if (facts->periodic)
        take_gap(lane, column, stored);
    if (facts->health == HEALTH_UNSAID)
        return;
    lane->health = facts->health;
    column->last = (uint8_t)facts->health;
    column->worst = column->worst > column->last ? column->worst : column->last;
}

void chart_clear(struct chart *chart)
{
    while (chart->lane_count)
        free(chart->lanes[--chart->lane_count]);
}
