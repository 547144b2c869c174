/* The facts that every report on BFD has. */
#ifndef EVPNPROBE_REPORT_BFD_FACTS_H
#define EVPNPROBE_REPORT_BFD_FACTS_H

#include "report/fact.h"
#include "wire/bfd.h"

static inline struct fact fact_bfd_state(const char *key, enum bfd_state state)
{
    return fact_term(key, (struct term){bfd_state_words[state], bfd_state_name(state)});
}

static inline struct fact fact_bfd_diag(const char *key, uint8_t diag)
{
    return fact_worded(fact_count(key, diag), bfd_diag_name(diag));
}

#endif
