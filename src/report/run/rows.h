/* The records that the protocols' logs share with each other and with the control socket's views.
 */
#ifndef EVPNPROBE_REPORT_RUN_ROWS_H
#define EVPNPROBE_REPORT_RUN_ROWS_H

#include "proto/packet_tracker.h"
#include "report/run/run_log.h"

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
