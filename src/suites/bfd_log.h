/* The BFD packets that the device sends on one session or tree, for the test that is running. */
#ifndef EVPNPROBE_SUITES_BFD_LOG_H
#define EVPNPROBE_SUITES_BFD_LOG_H

#include "suites/steps.h"

struct bfd_sighting {
    uint64_t frame;
    int64_t time_ns;
    struct bfd_control bfd;
    /* Point-to-point: the packet said AdminDown, which `bfd` gives as Down. RFC 5880 section 6.8.18
     * lets a device hold a session in either state. */
    bool administrative;

    /* Multipoint */
    bool on_tree;
    uint16_t channel; /* a unicast packet's UDP port, or without IP its ACH type */
    bool tunnelled;   /* as between two PEs, and not merely routed */
    struct ip_addr dst;
    bool dst_is_inferred; /* from the discriminator, as the packet has no tail's address */
};

struct bfd_log {
    const void *peer;
    struct bfd_sighting *items;
    size_t count;
    size_t read; /* items that the test has looked at */
};

/* Empties the log. It then keeps the packets of this peer, or none for NULL. */
void bfd_log_restart(struct bfd_log *log, const void *peer);
void bfd_log_add(struct bfd_log *log, const void *peer, const struct bfd_sighting *sighting);

/* For a tester that has its latest stimulus, the packet that it read last, and a log in its
 * fixture. */
#define SKIP_TO_NOW(t) ((t)->fixture->log.read = (t)->fixture->log.count)
#define SEEN_AFTER(t) duration_text((t)->seen.time_ns - (t)->stimulus_ns)
#define CITE_EXCHANGE(t) attempt_cite_exchange((t)->attempt, (t)->stimulus_frame, (t)->seen.frame)
#define FAIL_CITING(t, ...) (CITE_EXCHANGE(t), FAIL(t, __VA_ARGS__))

#endif
