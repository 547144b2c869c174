/* Lawful choices in BGP, and in the BFD that follows it, other than the reference PE's own. */
#include "base/duration.h"
#include "base/memory.h"
#include "faults/bgp_seams.h"

/* Opening a session */

struct unchecked_open {
    size_t size;
    uint8_t body[BGP_MAX_MESSAGE];
};

/* The machine gets the OPEN only with the message that follows it. */
ON_RECEIVE(confirm_before_checking)
{
    if (!neighbor->seam_state)
        neighbor->seam_state = allocate(1, sizeof(struct unchecked_open));
    struct unchecked_open *open = neighbor->seam_state;
    if (framing != BGP_FRAME_WHOLE || neighbor->status->state != BGP_OPEN_SENT)
        return true;
    if (message->type == BGP_OPEN) {
        uint8_t keepalive[BGP_HEADER_SIZE];
        struct writer writer = {.data = keepalive, .capacity = sizeof keepalive};
        bgp_keepalive_write(&writer);
        bgp_neighbor_send_raw(neighbor, bgp_written(&writer), NULL);
        memcpy(open->body, message->body.data, message->body.size);
        open->size = message->body.size;
        return false;
    }
    bgp_session_receive(neighbor->session, neighbor->status->link, BGP_FRAME_WHOLE,
                        &(struct bgp_message){.type = BGP_OPEN, .body = {open->body, open->size}},
                        neighbor->speaker->loop->now_ns);
    return neighbor->status->state == BGP_OPEN_CONFIRM;
}

ON_SEND(confirm_once)
{
    return bytes[TYPE_OFFSET] != BGP_KEEPALIVE || bgp_neighbor_is_up(neighbor);
}

static bool damp_resets(const struct bgp_neighbor *neighbor)
{
    int64_t resets = (int64_t)neighbor->counters.flaps;
    int64_t idle_hold_ns = min_i64(2 * SECOND * resets, 40 * SECOND);
    return neighbor->speaker->loop->now_ns >= neighbor->fell_ns + idle_hold_ns;
}

/* Reflecting */

ON_EXPORT(strip_bfd, true, fault_strip_attribute(attributes, BGP_ATTRIBUTE_BFD))

static const struct fault variants[] = {
    VARIANT("bgp-confirms-before-checking",
            "Answers any OPEN with a KEEPALIVE, and refuses a bad one only afterwards; RFC 4271 "
            "section 6.2 sets no time for that.",
            .bgp.on_receive = confirm_before_checking, .bgp.on_send = confirm_once),
    VARIANT("bgp-damps-resets",
            "Turns a neighbor away for longer after each reset, up to 40 s (RFC 4271 section "
            "8.1.1).",
            .bgp.on_connection = damp_resets),
    VARIANT_NEEDING("bgp-filters-bfd-attribute", "have it pass on attribute 38",
                    "Knows attribute 38, and reflects routes without it; only unrecognized "
                    "attributes must be passed on (RFC 4271 section 5).",
                    .bgp.on_export = strip_bfd),
};

const struct fault_list bgp_variants = {"bgp", variants, COUNT_OF(variants)};
