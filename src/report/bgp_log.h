/* What `run` shows of BGP, and of the BFD sessions that it learns. */
#ifndef EVPNPROBE_REPORT_BGP_LOG_H
#define EVPNPROBE_REPORT_BGP_LOG_H

#include "lab/lab.h"
#include "report/json.h"

struct run_log;

struct bgp_log_tap {
    struct run_log *log;
    struct bgp_watcher speaker;
    struct route_bfd_watcher sessions;
};

/* Returns a tap for each of our nodes, for bgp_log_stop. */
struct bgp_log_tap *bgp_log_start(struct run_log *log);
void bgp_log_stop(const struct lab *lab, struct bgp_log_tap *taps);
/* At each tick: says when a neighbor stops taking our messages, and when it goes on. */
void bgp_log_check_stalls(struct run_log *log);
/* For the status line; empty without BGP. */
struct text bgp_log_status(const struct lab *lab);
void bgp_log_print_diagnoses(const struct lab *lab, bool only_never_up, FILE *out);
void bgp_log_print_totals(const struct lab *lab, FILE *out);
json_t *bgp_log_json(const struct lab *lab);

#endif
