#include "faults/table.h"

const struct fault_list bgp_variants = {"bgp", NULL, 0};
