/* `check --live`: whether the links and neighbors are as the profile says. It sends only ARP, ND,
 * LACPDUs that are out of sync, a BGP OPEN that it never confirms, and BFD that every system
 * discards, so nothing comes up. */
#ifndef EVPNPROBE_CHECK_LIVE_H
#define EVPNPROBE_CHECK_LIVE_H

#include "check/wiring.h"
#include "io/stream.h"

/* Only a failure makes the lab not ready. */
enum outcome { OUTCOME_OK, OUTCOME_SKIP, OUTCOME_WARN, OUTCOME_FAIL };

struct live_link {
    const char *name;
    struct port *port; /* NULL unless frames can pass */
    uint64_t frames_heard;
    struct port_listener listener;
};

/* The host's loopback interface, which has no MAC, hands every frame back and is no loop. */
static inline bool live_link_can_loop(const struct live_link *link)
{
    return link->port && mac_is_set(&link->port->mac);
}

struct live {
    const struct wiring *wiring;
    struct loop *loop;
    int64_t wait_ns;
    struct live_link *links;
    size_t link_count;
    struct neighbor_probe *neighbors; /* one for each of the wiring's */
    size_t pending;                   /* questions that may yet be answered */
    size_t failures;
    json_t *results;
};

/* A list of {check, subject, result, detail, cure}. An interrupt ends the wait. */
json_t *live_check(const struct wiring *wiring, int64_t wait_ns,
                   const volatile sig_atomic_t *interrupts, bool *ready);

void live_note(struct live *live, const char *check, const char *subject, enum outcome outcome,
               const char *format, ...) PRINTF_LIKE(5, 6);
/* For the last note. */
void live_cure(struct live *live, const char *format, ...) PRINTF_LIKE(2, 3);
/* A failure from an error, whose second line is a command that cures it. */
void live_note_error(struct live *live, const char *check, const char *subject,
                     const struct error *error);
struct live_link *live_link_of(const struct live *live, const struct port_config *port);

/* A frame that is sent again and again, until it is answered. */
struct live_question {
    void (*ask)(void *context);
    int64_t interval_ns;
    struct port_listener listener; /* its context is that of `ask` too */
    bool answered;
    struct live *live;
    struct timer timer;
};

void live_question_start(struct live *live, struct live_question *question, struct port *port);
void live_question_answered(struct live_question *question);

void live_check_links(struct live *live);
void live_check_host(struct live *live);
/* Once the neighbors have been asked. It runs the loop, and notes only what is wrong. */
void live_check_loops(struct live *live);
/* Adds to the note on that neighbor. False if it has none. */
bool live_neighbor_remark(const struct live *live, const struct port_config *port,
                          const struct ip_addr *ip, const char *remark);
/* As the profile gives it or the neighbor has answered; otherwise NULL. */
const struct mac_addr *live_neighbor_mac(const struct live *live, const struct port_config *port,
                                         const struct ip_addr *ip);

/* As `start_probes` and `finish_probes` in check/protocol.h. */
void *live_neighbors_start(struct live *live);
void live_neighbors_finish(struct live *live, void *context);
void *live_lacp_start(struct live *live);
void live_lacp_finish(struct live *live, void *context);
void *live_bgp_start(struct live *live);
void live_bgp_finish(struct live *live, void *context);

#endif
