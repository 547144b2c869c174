#include "faults/table.h"

const struct fault_list reroute_variants = {"reroute", NULL, 0};
