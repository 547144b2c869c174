/* What comes back in place of an answer: our own frames, and ICMP errors that quote them. */
#ifndef EVPNPROBE_NODE_CORE_RETURNS_H
#define EVPNPROBE_NODE_CORE_RETURNS_H

#include "base/duration.h"
#include "base/table.h"
#include "io/port.h"
#include "wire/icmp.h"

/* A loop is over once a frame that is sent every second has stayed away for this long. */
#define LOOP_MEMORY (5 * SECOND)

#define LINK_LOOP_ADVICE "look for a loopback, a switch port in hairpin mode, or a wrong cable"

enum { SAMPLE_SIZE = 256 };

struct interface;
struct neighbor;

struct icmp_record {
    struct icmp_error error;
    int64_t time_ns;
};

/* Of one interface. A zeroed one is empty. */
struct returns {
    /* The start of a recent frame for a router, as it was sent and with its addresses swapped. */
    uint8_t samples[2][SAMPLE_SIZE];
    size_t sample_size; /* of the whole frame */
    int64_t next_sample_ns;
    bool sample_came_back;

    const struct neighbor *unanswered; /* the last one whose ARP or ND request came back */
    int64_t request_back_ns;

    struct table icmp_errors; /* the latest for each destination and port */
    const struct icmp_record *latest_icmp;
};

void returns_clear(struct returns *returns);

/* interface_send, for an IP packet that the next hop must route or end. A router would change it,
 * so it cannot lawfully or faultily come back as it is. Nor can it with its addresses swapped,
 * unless it is a tunnel that a bridge may send back. */
void interface_send_routed(struct interface *interface, const uint8_t *data, size_t size,
                           bool may_come_back_swapped);
/* Looks at each frame from the port that is not BFD. True if it is such a packet, or our own ARP or
 * ND. */
bool returns_take(struct interface *interface, const struct timed_frame *raw,
                  const struct packet *packet);
/* Adds "there is a loop: ..." and returns true, if returns_take has found one. */
bool returns_explain_loop(const struct interface *interface, struct diagnosis *out);

/* Keeps the packet's ICMP error, if it has one. */
void returns_note_icmp(struct interface *interface, const struct packet *packet);
/* The latest error about our packets to that address and port, or NULL. */
const struct icmp_record *returns_find_icmp(const struct returns *returns,
                                            const struct ip_addr *dst, uint16_t dst_port);

#endif
