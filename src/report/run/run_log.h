/* What `run` shows: a status line, an event for each change of state, and a summary. Each protocol
 * has a file in this folder, and a line in the table of run_log.c. */
#ifndef EVPNPROBE_REPORT_RUN_RUN_LOG_H
#define EVPNPROBE_REPORT_RUN_RUN_LOG_H

#include "lab/lab.h"
#include "proto/packet_tracker.h"
#include "report/record.h"
#include "report/terminal.h"

struct run_log {
    struct lab *lab;
    struct terminal terminal;
    FILE *events; /* every event as a line of JSON; may be NULL */
    int64_t start_ns;
    int64_t window_start_ns;
    unsigned shown_in_window;
    uint64_t unshown;
    bool diagnosed;
    struct timer tick;
    void **states; /* by the protocol's place in the table */
};

/* Events for people go to `out`. */
void run_log_start(struct run_log *log, struct lab *lab, FILE *out, FILE *events);
void run_log_stop(struct run_log *log);
void run_log_print_summary(const struct run_log *log, bool as_json, FILE *out);
json_t *run_log_json(const struct run_log *log);
/* Whether every session has been up and every flow has delivered, at some time in the run. */
bool run_log_all_came_up(const struct lab *lab);

/* An event is a record, written between these two calls. Its sentence is one whole line, which is
 * left out when too many come in a second. */
struct record run_log_begin_event(struct run_log *log, const char *kind, bool has_line);
void run_log_end_event(struct run_log *log, struct record event);

/* An event of one statement. With a NULL sentence it has no line. */
#define RUN_LOG_EVENT(log, kind, sentence, ...)                                                    \
    do {                                                                                           \
        const char *event_line = (sentence);                                                       \
        struct record event = run_log_begin_event(log, kind, event_line);                          \
        RECORD(event, event_line, __VA_ARGS__);                                                    \
        run_log_end_event(log, event);                                                             \
    } while (0)

/* What the log knows of a protocol. Only `summarize` is required. */
struct protocol_log {
    /* Starts watching for events. `tick` and `stop` get the result, and the log frees it. */
    void *(*start)(struct run_log *log);
    void (*stop)(struct run_log *log, void *state);
    /* Called twice a second. Returns the protocol's part of the status line. */
    struct text (*tick)(struct run_log *log, void *state);
    /* Called once, early in the run, to explain what has not come up. */
    void (*diagnose)(struct record record, const struct lab *lab);
    bool (*came_up)(const struct lab *lab);
    /* The record's origin is the start of the run. */
    void (*summarize)(struct record summary, const struct lab *lab);
};

/* The records that the protocols' logs share with each other and with the control views. */
void bfd_log_change(struct run_log *log, const struct bfd_endpoint *endpoint,
                    enum bfd_state before);

void bgp_log_neighbor(struct record record, const struct bgp_neighbor *neighbor);
/* The tree without its tails. Why it is not Up goes under `reason_key`. */
void p2mp_log_tree(struct record record, const struct p2mp_tree *tree, const char *reason_key);
void p2mp_log_tails(struct record_list *tails, const struct p2mp_tree *tree);
void evpn_log_segment(struct record record, const struct evpn_segment *segment);
void evpn_log_link(struct record record, const struct circuit *circuit, size_t link);
void egress_log_router(struct record record, const struct egress *egress);
void flow_log_flow(struct record record, const struct flow *flow);
/* The record's origin must be the start of the run. */
void protection_log_episode(struct record record, const struct episode *episode, int64_t budget_ns);

#endif
