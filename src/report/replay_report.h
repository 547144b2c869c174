/* What a replay did. */
#ifndef EVPNPROBE_REPORT_REPLAY_REPORT_H
#define EVPNPROBE_REPORT_REPLAY_REPORT_H

#include "replay/player.h"
#include "report/record.h"

/* `target` is the interface, or with `to_file` the file. */
void replay_report_summary(struct record record, const struct player *player, const char *target,
                           bool to_file);
/* The device of a followed session has changed its state. */
void replay_report_change(struct record record, const struct state_change *change);

#endif
