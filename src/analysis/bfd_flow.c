#include "analysis/bfd_flow.h"

#include "base/duration.h"

int64_t bfd_agreed_interval(const struct bfd_control *sender, const struct bfd_control *receiver)
{
    return max_i64(from_us(sender->desired_tx_us),
                   receiver ? from_us(receiver->required_rx_us) : 0);
}

int64_t bfd_agreed_detection(const struct bfd_control *sender, const struct bfd_control *receiver)
{
    return sender->detect_mult * bfd_agreed_interval(sender, receiver);
}

bool moments_in_order(const struct moment *earlier, const struct moment *later)
{
    return earlier->timed && later->timed && later->time_ns >= earlier->time_ns &&
           later->last_gap <= earlier->frame &&
           (later->last_disorder <= earlier->frame || earlier->interface == later->interface);
}

const struct bfd_flow *bfd_flow_up_partner(const struct bfd_flow *flow)
{
    const struct bfd_flow *peer = flow->partner;
    return peer && flow->last.state == BFD_UP && peer->last.state == BFD_UP &&
                   flow->last.your_disc == peer->disc && peer->last.your_disc == flow->disc
               ? peer
               : NULL;
}
