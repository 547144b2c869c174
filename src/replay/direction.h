/* Which direction of a two-way capture to play against a live device. */
#ifndef EVPNPROBE_REPLAY_DIRECTION_H
#define EVPNPROBE_REPLAY_DIRECTION_H

#include "io/port.h"
#include "replay/session_table.h"

/* Listens, sending nothing, for a recorded sender that is live on the port, and takes its
 * sessions out of play. If both directions of a session remain, the error asks for --from. */
bool direction_choose(struct session_table *sessions, struct port *port,
                      const struct codepoints *codepoints, int64_t patience_ns,
                      struct error *error);

#endif
