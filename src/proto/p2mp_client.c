#include "proto/p2mp_client.h"

#define LEAST_ROUND_TRIP (100 * MILLISECOND)

const char *const tail_view_words[] = {"unknown", "up", "reported-down", NULL};

struct p2mp_client p2mp_client_new(void)
{
    return (struct p2mp_client){.deadline_ns = NEVER, .next_poll_ns = NEVER};
}

/* RFC 8563 section 6.11. A tail that reported Down cannot hear the Poll, so is not timed. */
void p2mp_client_solicit(struct p2mp_client *client, const struct bfd_control *packet,
                         int64_t now_ns)
{
    if (packet->poll && packet->required_rx_us && client->view == TAIL_UP &&
        client->deadline_ns == NEVER)
        client->deadline_ns = now_ns + from_us(packet->required_rx_us) +
                              max_i64(from_us(packet->desired_tx_us), LEAST_ROUND_TRIP);
}

void p2mp_client_receive(struct p2mp_client *client, const struct bfd_control *packet)
{
    client->view = packet->state == BFD_UP ? TAIL_UP : TAIL_REPORTED_DOWN;
    client->remote_diag = packet->diag;
    client->remote_disc = packet->my_disc;
    client->remote_rx_us = packet->required_rx_us;
    client->final_due |= packet->poll;
    client->deadline_ns = client->next_poll_ns = NEVER;
}

/* RFC 8563 section 6.10. */
static int64_t poll_interval(const struct p2mp_client *client, const struct p2mp_head *head)
{
    return max_i64(from_us(head->timers.desired_tx_us), from_us(client->remote_rx_us));
}

void p2mp_client_expire(struct p2mp_client *client, const struct p2mp_head *head, int64_t now_ns)
{
    if (now_ns < client->deadline_ns)
        return;
    if (head->mode == P2MP_COMPOSITE_POLL && client->next_poll_ns == NEVER) {
        client->next_poll_ns = now_ns;
        client->deadline_ns = now_ns + poll_interval(client, head) * head->timers.detect_mult;
        return;
    }
    client->view = TAIL_UNKNOWN;
    client->deadline_ns = client->next_poll_ns = NEVER;
}

bool p2mp_client_transmit(struct p2mp_client *client, const struct p2mp_head *head, int64_t now_ns,
                          struct bfd_control *packet)
{
    if (!client->final_due && now_ns < client->next_poll_ns)
        return false;
    *packet = p2mp_head_packet(head);
    packet->multipoint = false;
    packet->demand = client->view == TAIL_UP; /* RFC 8563 section 6.13.3 */
    packet->state = client->view == TAIL_UP ? BFD_UP : BFD_DOWN;
    packet->diag = client->view == TAIL_UP ? BFD_DIAG_NONE : BFD_DIAG_NEIGHBOR_DOWN;
    packet->your_disc = client->remote_disc;
    packet->final = client->final_due;
    packet->poll = !client->final_due;
    client->final_due = false;
    if (packet->poll)
        client->next_poll_ns =
            now_ns + p2mp_draw_interval(head->timing, WAIT_CLIENT_POLL, poll_interval(client, head),
                                        head->timers.detect_mult);
    return true;
}

int64_t p2mp_client_wakeup(const struct p2mp_client *client)
{
    return min_i64(client->deadline_ns, client->next_poll_ns);
}
