/* Other ways to read, or misread, the election. They explain a device that disagrees with us.
 *
 * With two PEs every wrong reading gives our answer half the time, so one election only narrows
 * the choice: intersect the sets from several. */
#ifndef EVPNPROBE_PROTO_DF_READINGS_H
#define EVPNPROBE_PROTO_DF_READINGS_H

#include "proto/df_election.h"

enum df_reading {
#define READING(id, ...) DF_READ_##id,
#include "proto/df_readings.def"
#undef READING
    DF_READINGS,
};

/* The election as `device` holds it under that reading. False if the reading has no bearing on
 * this ballot, and then the result is untouched. Only the terms, the DF and the backup of the
 * result are meaningful. */
bool df_elect_by(enum df_reading reading, const struct df_ballot *ballot,
                 const struct ip_addr *device, struct df_result *result);

/* The readings, as a set of `1 << reading`, under which `device` elects `chosen` where we do not.
 * With `chosen` NULL, all that is known is that the device did not elect itself. */
uint32_t df_explain(const struct df_ballot *ballot, const struct ip_addr *device,
                    const struct ip_addr *chosen);
/* The set of readings that the RFCs' words allow: a device that follows one breaks no rule. */
uint32_t df_allowed_readings(void);
/* The set of readings that take up the ballot's tag although Port Mode is agreed. */
uint32_t df_per_tag_readings(void);

const char *df_reading_name(enum df_reading reading);
/* Completes "The device ...". */
const char *df_reading_sentence(enum df_reading reading);

#endif
