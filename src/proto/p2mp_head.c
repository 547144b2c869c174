#include "proto/p2mp_head.h"

static void enter(struct p2mp_head *head, enum bfd_state state, int64_t now_ns)
{
    head->state = state;
    head->state_ends_ns =
        state == BFD_UP ? NEVER
                        : now_ns + from_us(head->timers.desired_tx_us) * head->timers.detect_mult;
    head->next_tx_ns = now_ns;
}

void p2mp_head_start(struct p2mp_head *head, int64_t now_ns)
{
    head->used_tx_us = head->timers.desired_tx_us;
    head->announcements = 0;
    head->next_poll_ns = now_ns;
    enter(head, BFD_DOWN, now_ns);
}

void p2mp_head_shut_down(struct p2mp_head *head, int64_t now_ns)
{
    if (head->state != BFD_ADMIN_DOWN)
        enter(head, BFD_ADMIN_DOWN, now_ns);
}

void p2mp_head_set_timers(struct p2mp_head *head, const struct bfd_timers *timers, int64_t now_ns)
{
    /* As many as the tails could lose without timing out. */
    if (timers->desired_tx_us != head->timers.desired_tx_us ||
        timers->detect_mult != head->timers.detect_mult)
        head->announcements = head->timers.detect_mult;
    head->timers = *timers;
    if (timers->desired_tx_us < head->used_tx_us) {
        head->used_tx_us = timers->desired_tx_us;
        if (head->next_tx_ns != NEVER)
            head->next_tx_ns = min_i64(head->next_tx_ns, now_ns + from_us(head->used_tx_us));
    }
}

struct bfd_control p2mp_head_packet(const struct p2mp_head *head)
{
    bool listens = head->state == BFD_UP && head->mode != P2MP_NONE;
    return (struct bfd_control){
        .version = BFD_VERSION,
        .diag = head->state == BFD_ADMIN_DOWN ? BFD_DIAG_ADMIN_DOWN : BFD_DIAG_NONE,
        .state = (uint8_t)head->state,
        .demand = true,
        .multipoint = true,
        .detect_mult = head->timers.detect_mult,
        .length = BFD_HEADER_SIZE,
        .my_disc = head->disc,
        .desired_tx_us = head->timers.desired_tx_us,
        .required_rx_us = listens ? head->timers.required_rx_us : 0,
    };
}

bool p2mp_head_transmit(struct p2mp_head *head, int64_t now_ns, struct bfd_control *packet)
{
    if (now_ns >= head->state_ends_ns && head->state == BFD_DOWN)
        enter(head, BFD_UP, now_ns);
    if (now_ns >= head->state_ends_ns)
        head->state_ends_ns = head->next_tx_ns = NEVER;
    if (now_ns < head->next_tx_ns)
        return false;

    *packet = p2mp_head_packet(head);
    /* RFC 8563 section 6.9: a Poll takes the place of a regular packet. */
    bool solicits =
        head->state == BFD_UP && head->mode >= P2MP_MULTIPOINT_POLL && now_ns >= head->next_poll_ns;
    if (solicits)
        head->next_poll_ns = now_ns + head->poll_interval_ns;
    packet->poll = solicits || head->announcements > 0;
    if (head->announcements == 0 || --head->announcements == 0)
        head->used_tx_us = head->timers.desired_tx_us;
    head->next_tx_ns =
        now_ns + p2mp_draw_interval(head->timing, WAIT_HEAD_INTERVAL, from_us(head->used_tx_us),
                                    head->timers.detect_mult);
    return true;
}

int64_t p2mp_head_wakeup(const struct p2mp_head *head)
{
    return min_i64(head->next_tx_ns, head->state_ends_ns);
}
