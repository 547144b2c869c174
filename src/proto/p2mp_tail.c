#include "proto/p2mp_tail.h"

/* RFC 9780 section 5 has three packets "in short succession". */
#define BURST_GAP (10 * MILLISECOND)
enum { BURST = 3, MOST_DELAY_PERMILLE = 890 };

void p2mp_tail_start(struct p2mp_tail *tail)
{
    tail->state = BFD_DOWN;
    tail->deadline_ns = tail->final_ns = tail->notify_ns = NEVER;
}

static void enter(struct p2mp_tail *tail, enum bfd_state state, uint8_t diag)
{
    tail->state = state;
    tail->diag = diag;
    tail->unicast_received = false;
    tail->notify_ns = NEVER;
    if (state != BFD_UP)
        tail->deadline_ns = NEVER;
}

/* RFC 8562 section 5.13.1. */
static void receive_from_tree(struct p2mp_tail *tail, const struct bfd_control *packet,
                              int64_t now_ns)
{
    tail->head_disc = packet->my_disc;
    tail->notify_ns = NEVER; /* the defect has cleared */
    if ((packet->state == BFD_UP) != (tail->state == BFD_UP))
        enter(tail, packet->state == BFD_UP ? BFD_UP : BFD_DOWN,
              packet->state == BFD_UP ? BFD_DIAG_NONE : BFD_DIAG_NEIGHBOR_DOWN);
    if (!tail->unicast_received)
        tail->head_rx_us = packet->required_rx_us;
    if (tail->state == BFD_UP)
        tail->deadline_ns =
            now_ns + p2mp_draw(tail->timing, WAIT_DETECTION,
                               from_us(packet->desired_tx_us) * packet->detect_mult, 1000, 1000);
    /* RFC 8562 section 5.10, and RFC 8563 section 6.13.3. */
    if (packet->poll && packet->required_rx_us && tail->head_rx_us && tail->final_ns == NEVER)
        tail->final_ns = now_ns + p2mp_draw(tail->timing, WAIT_MULTIPOINT_ANSWER,
                                            from_us(tail->head_rx_us), 0, MOST_DELAY_PERMILLE);
}

/* A unicast packet says nothing of the tree, so it neither brings the session Up nor keeps it so.
 * AdminDown resets it (RFC 8563 section 6.10). */
static void receive_unicast(struct p2mp_tail *tail, const struct bfd_control *packet,
                            int64_t now_ns)
{
    if (packet->state == BFD_ADMIN_DOWN && tail->state == BFD_UP)
        enter(tail, BFD_DOWN, BFD_DIAG_NEIGHBOR_DOWN);
    tail->head_rx_us = packet->required_rx_us;
    tail->unicast_received = tail->state == BFD_UP;
    if (packet->final || !tail->head_rx_us)
        tail->notify_ns = NEVER;
    if (packet->poll)
        tail->final_ns =
            now_ns + p2mp_draw(tail->timing, WAIT_UNICAST_ANSWER, from_us(tail->head_rx_us), 0, 0);
}

void p2mp_tail_receive(struct p2mp_tail *tail, const struct bfd_control *packet, int64_t now_ns)
{
    (packet->multipoint ? receive_from_tree : receive_unicast)(tail, packet, now_ns);
    if (tail->silent)
        tail->final_ns = NEVER;
}

bool p2mp_tail_expire(struct p2mp_tail *tail, int64_t now_ns)
{
    if (now_ns < tail->deadline_ns)
        return false;
    /* RFC 8563 section 6.8: a tail that the head has singled out does not wait. */
    unsigned most_delay = tail->unicast_received ? 0 : MOST_DELAY_PERMILLE;
    enter(tail, BFD_DOWN, BFD_DIAG_DETECTION_EXPIRED);
    if (!tail->silent && tail->head_rx_us) {
        tail->burst_left = BURST;
        tail->notify_ns = now_ns + p2mp_draw(tail->timing, WAIT_FIRST_NOTIFICATION,
                                             from_us(tail->head_rx_us), 0, most_delay);
    }
    return true;
}

struct bfd_control p2mp_tail_packet(const struct p2mp_tail *tail)
{
    return (struct bfd_control){
        .version = BFD_VERSION,
        .diag = tail->diag,
        .state = (uint8_t)tail->state,
        .detect_mult = tail->timers.detect_mult,
        .length = BFD_HEADER_SIZE,
        .my_disc = tail->disc,
        .your_disc = tail->head_disc,
        .desired_tx_us = (uint32_t)max_i64(tail->timers.desired_tx_us,
                                           tail->state == BFD_UP ? 0 : BFD_SLOW_INTERVAL_US),
        .required_rx_us = tail->timers.required_rx_us,
    };
}

bool p2mp_tail_transmit(struct p2mp_tail *tail, int64_t now_ns, struct bfd_control *packet)
{
    if (now_ns < min_i64(tail->final_ns, tail->notify_ns))
        return false;
    *packet = p2mp_tail_packet(tail);
    if (now_ns >= tail->final_ns) {
        packet->final = true;
        tail->final_ns = NEVER;
        return true;
    }
    packet->poll = true;
    if (tail->burst_left && --tail->burst_left)
        tail->notify_ns = now_ns + p2mp_draw(tail->timing, WAIT_BURST, BURST_GAP, 1000, 1000);
    else
        tail->notify_ns =
            now_ns + p2mp_draw_interval(tail->timing, WAIT_NEXT_NOTIFICATION,
                                        max_i64(SECOND, from_us(tail->head_rx_us)), 0);
    return true;
}

int64_t p2mp_tail_wakeup(const struct p2mp_tail *tail)
{
    return min_i64(tail->deadline_ns, min_i64(tail->final_ns, tail->notify_ns));
}
