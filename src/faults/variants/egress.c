#include "faults/table.h"

const struct fault_list egress_variants = {"egress", NULL, 0};
