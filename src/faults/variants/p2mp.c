#include "faults/table.h"

const struct fault_list p2mp_variants = {"p2mp", NULL, 0};
