/* Lists every route of a capture with its attributes, as the routes are read. */
#ifndef EVPNPROBE_REPORT_ANALYSIS_ROUTE_LIST_H
#define EVPNPROBE_REPORT_ANALYSIS_ROUTE_LIST_H

#include "analysis/analysis.h"
#include "report/record.h"

struct route_list {
    struct route_listener listener;
    const struct analysis *analysis;
    struct record_list routes;
};

/* Adds the list to the record. It must outlive the analysis. */
void route_list_begin(struct route_list *list, struct record record, struct analysis *analysis);

#endif
