#include "faults/table.h"

const struct fault_list port_active_variants = {"port-active", NULL, 0};
