#include "suites/bfd_log.h"

#include <stdlib.h>

#include "base/memory.h"

enum { LONGEST_LOG = 100000 };

void bfd_log_restart(struct bfd_log *log, const void *peer)
{
    free(log->items);
    *log = (struct bfd_log){.peer = peer};
}

void bfd_log_add(struct bfd_log *log, const void *peer, const struct bfd_sighting *sighting)
{
    if (peer != log->peer || log->count == LONGEST_LOG)
        return;
    log->items = grow_array(log->items, log->count, sizeof *log->items);
    log->items[log->count++] = *sighting;
}
