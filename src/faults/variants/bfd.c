#include "faults/table.h"

const struct fault_list bfd_variants = {"bfd", NULL, 0};
