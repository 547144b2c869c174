#include "proto/flow_meter.h"

#include <stdlib.h>

#include "base/memory.h"

struct sent_packet {
    int64_t sent_ns;
    uint16_t points_passed;
    bool delivered;
    bool duplicated;
    bool looped;
};

struct flow_meter {
    uint32_t flow;
    size_t window;
    struct sent_packet *packets; /* by sequence, modulo the window */
    uint64_t settled;            /* packets, and so the oldest sequence in flight */
    int64_t last_settled_ns;
    uint64_t next_in_order;
    struct flow_report report;
};

struct flow_meter *flow_meter_create(uint32_t flow, size_t window)
{
    struct flow_meter *meter = allocate(1, sizeof *meter);
    meter->flow = flow;
    meter->window = window ? window : 1;
    meter->packets = allocate(meter->window, sizeof *meter->packets);
    return meter;
}

void flow_meter_destroy(struct flow_meter *meter)
{
    if (meter)
        free(meter->packets);
    free(meter);
}

static struct sent_packet *packet_at(const struct flow_meter *meter, uint64_t sequence)
{
    return &meter->packets[sequence % meter->window];
}

/* Starts, lengthens or ends the latest period with the packet that is being settled. */
static void track(struct flow_periods *periods, bool affected, uint64_t sequence, int64_t sent_ns,
                  int64_t gap_ns)
{
    struct flow_period *period = &periods->latest;
    if (period->open) {
        period->length_ns += gap_ns;
        periods->total_ns += gap_ns;
    } else if (affected) {
        *period = (struct flow_period){
            .first_sequence = sequence, .start_ns = sent_ns, .from_start = sequence == 0};
        periods->count++;
    } else {
        return;
    }
    period->open = affected;
    period->packets += affected;
    period->resolution_ns = max_i64(period->resolution_ns, gap_ns);
    if (periods->count <= FLOW_PERIODS_KEPT)
        periods->kept[periods->count - 1] = *period;
    if (period->length_ns >= periods->longest.length_ns)
        periods->longest = *period;
}

static void settle_oldest(struct flow_meter *meter)
{
    struct flow_report *report = &meter->report;
    uint64_t sequence = meter->settled++;
    const struct sent_packet *packet = packet_at(meter, sequence);
    int64_t gap_ns = sequence ? packet->sent_ns - meter->last_settled_ns : 0;
    meter->last_settled_ns = packet->sent_ns;
    report->widest_gap_ns = max_i64(report->widest_gap_ns, gap_ns);
    report->lost += !packet->delivered;
    track(&report->outages, !packet->delivered, sequence, packet->sent_ns, gap_ns);
    track(&report->duplications, packet->duplicated, sequence, packet->sent_ns, gap_ns);
    track(&report->loops, packet->looped, sequence, packet->sent_ns, gap_ns);
}

void flow_meter_settle(struct flow_meter *meter, int64_t sent_by_ns)
{
    while (meter->settled < meter->report.sent &&
           packet_at(meter, meter->settled)->sent_ns <= sent_by_ns)
        settle_oldest(meter);
}

struct test_payload flow_meter_send(struct flow_meter *meter, int64_t now_ns)
{
    if (meter->report.sent - meter->settled == meter->window)
        settle_oldest(meter);
    uint64_t sequence = meter->report.sent++;
    *packet_at(meter, sequence) = (struct sent_packet){.sent_ns = now_ns};
    return (struct test_payload){.flow = meter->flow, .sequence = sequence, .sent_ns = now_ns};
}

/* NULL unless it is in flight. The time tells our packet from one of an earlier run. */
static struct sent_packet *in_flight(const struct flow_meter *meter,
                                     const struct test_payload *payload)
{
    if (payload->flow != meter->flow || payload->sequence < meter->settled ||
        payload->sequence >= meter->report.sent)
        return NULL;
    struct sent_packet *packet = packet_at(meter, payload->sequence);
    return packet->sent_ns == payload->sent_ns ? packet : NULL;
}

static void count_via(struct flow_via *via, const struct sent_packet *packet)
{
    bool first = via->delivered + via->duplicates == 0;
    via->first_sent_ns = first ? packet->sent_ns : min_i64(via->first_sent_ns, packet->sent_ns);
    via->last_sent_ns = first ? packet->sent_ns : max_i64(via->last_sent_ns, packet->sent_ns);
    via->duplicates += packet->delivered;
    via->delivered += !packet->delivered;
}

static void count_delivery(struct flow_report *report, int64_t delay_ns)
{
    bool first = report->delivered++ == 0;
    report->min_delay_ns = first ? delay_ns : min_i64(report->min_delay_ns, delay_ns);
    report->max_delay_ns = first ? delay_ns : max_i64(report->max_delay_ns, delay_ns);
}

enum flow_arrival flow_meter_deliver(struct flow_meter *meter, const struct test_payload *payload,
                                     unsigned via, int64_t now_ns)
{
    struct flow_report *report = &meter->report;
    struct sent_packet *packet = in_flight(meter, payload);
    if (!packet) {
        bool late = payload->flow == meter->flow && payload->sequence < meter->settled;
        report->late += late;
        report->stray += !late;
        return late ? FLOW_LATE : FLOW_STRAY;
    }
    if (via < FLOW_VIAS)
        count_via(&report->vias[via], packet);
    if (packet->delivered) {
        packet->duplicated = true;
        report->duplicates++;
        return FLOW_DUPLICATE;
    }
    packet->delivered = true;
    count_delivery(report, now_ns - packet->sent_ns);
    if (payload->sequence < meter->next_in_order) {
        report->reordered++;
        return FLOW_REORDERED;
    }
    meter->next_in_order = payload->sequence + 1;
    return FLOW_IN_ORDER;
}

bool flow_meter_pass(struct flow_meter *meter, const struct test_payload *payload, unsigned point)
{
    struct sent_packet *packet = in_flight(meter, payload);
    if (!packet || point >= FLOW_VIAS)
        return false;
    bool again = packet->points_passed >> point & 1;
    packet->points_passed |= (uint16_t)(1U << point);
    meter->report.looped += again && !packet->looped;
    packet->looped |= again;
    return again;
}

const struct flow_report *flow_meter_report(const struct flow_meter *meter)
{
    return &meter->report;
}
