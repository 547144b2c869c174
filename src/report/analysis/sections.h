/* The sections of an analysis report, and what they share. */
#ifndef EVPNPROBE_REPORT_ANALYSIS_SECTIONS_H
#define EVPNPROBE_REPORT_ANALYSIS_SECTIONS_H

#include "analysis/analysis.h"
#include "report/record.h"

enum { ITEMS_SHOWN = 20, EVENTS_SHOWN = 30 };

/* How the line of an event begins. */
#define MOMENT "  {time_us:11.6}  frame {frame:-7} "

void section_bfd(struct record record, const struct analysis *analysis);
void section_trees(struct record record, const struct analysis *analysis);
void section_control_plane(struct record record, const struct analysis *analysis);
void section_data_plane(struct record record, const struct analysis *analysis);

#endif
