/* The rules that one BGP message can decide. */
#ifndef EVPNPROBE_JUDGE_BGP_JUDGE_H
#define EVPNPROBE_JUDGE_BGP_JUDGE_H

#include "judge/findings.h"
#include "wire/bgp_update.h"

/* A rule is reported at most once for each flaw or kind of route, however many routes share it. */
void bgp_judge_update(struct findings *findings, const struct bgp_update *update,
                      const struct codepoints *codepoints);
/* The same, without the rules of a segment's routes. */
void bgp_judge_attributes(struct findings *findings, const struct bgp_update *update,
                          const struct codepoints *codepoints);
/* Only the rules of the ES routes and the Ethernet A-D per ES routes. */
void bgp_judge_segment_routes(struct findings *findings, const struct bgp_update *update);
/* False for the per-ES routes that stand for something else: E-Tree's, which have no ESI, and
 * those that group the virtual segments of a port. */
bool bgp_is_per_es_route_of_segment(const struct bgp_route *route);
/* The rules on egress protection and Reroute SIDs, which bgp_judge_update leaves out. */
void bgp_judge_protection_routes(struct findings *findings, const struct bgp_update *update,
                                 const struct codepoints *codepoints);
/* For an UPDATE between two speakers whose OPENs show one AS. */
void bgp_judge_internal(struct findings *findings, const struct bgp_update *update);
/* `adds_up` is what bgp_open_read returned. */
void bgp_judge_open(struct findings *findings, const struct bgp_open *open, bool adds_up);
/* For a message that bgp_message_read found bad. */
void bgp_judge_header(struct findings *findings, const struct bgp_message *message, bool certain);
/* Whether its routes are another speaker's, reflected or from a further AS. */
bool bgp_update_is_passed_on(const struct bgp_update *update);

#endif
