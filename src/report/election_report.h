/* A DF election with its working. */
#ifndef EVPNPROBE_REPORT_ELECTION_REPORT_H
#define EVPNPROBE_REPORT_ELECTION_REPORT_H

#include "proto/df_election.h"
#include "report/record.h"

struct election_report {
    struct df_ballot ballot;
    bool has_tag;            /* otherwise an election per tag names no winner */
    struct ip_addr observed; /* whom a device elected, if set */
    struct ip_addr device;
};

void election_report_write(struct record record, const struct election_report *report);
/* False if the PEs elect per tag, and there is none. */
bool election_is_decided(const struct election_report *report);

#endif
