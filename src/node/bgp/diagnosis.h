/* Says why a BGP session is not Established or a route was not sent, and which setting to change.
 */
#ifndef EVPNPROBE_NODE_BGP_DIAGNOSIS_H
#define EVPNPROBE_NODE_BGP_DIAGNOSIS_H

#include "base/diagnosis.h"
#include "node/bgp/speaker.h"

struct diagnosis bgp_diagnose(const struct bgp_neighbor *neighbor);
/* "it sent Cease, Administrative Shutdown (6/2)" */
struct diagnosis bgp_ending_text(const struct bgp_ending *ending);
/* How long to wait for a session, given test.startup. One that has been Established gets longer,
 * since its peer may damp resets. */
int64_t bgp_session_patience(const struct bgp_neighbor *neighbor, int64_t startup_ns);

/* Names the family or capability for lack of which the session has withheld a route of one of these
 * families (a mask of BGP_FAMILY_BIT). Empty if it has withheld none. */
struct diagnosis bgp_diagnose_withheld(const struct bgp_neighbor *neighbor, unsigned families);
/* The same for the first such session with the device. The speaker may be NULL. */
struct diagnosis bgp_speaker_diagnose_withheld(const struct bgp_speaker *speaker,
                                               unsigned families);

#endif
