/* What a command does around the run of its lab. */
#include <errno.h>

#include "cli/lab_request.h"
#include "io/spool.h"

/* A standby PE keeps its link down, and the suites for segments, egress and L3VPN cut links. */
static bool drives_links(const struct profile *profile)
{
    for (size_t i = 0; i < profile->node_count; i++)
        if (profile->nodes[i].evpn && profile->nodes[i].evpn->segment_count)
            return true;
    return profile->egress || profile_has_l3vpn(profile);
}

void lab_guard(const struct lab *lab, unsigned needs)
{
    if (lab->loop->simulated) {
        privilege_drop(needs & (NEED_FILES | NEED_PROGRAMS));
        return;
    }
    privilege_drop(needs | (drives_links(lab->ours.profile) ? NEED_LINKS : 0));
    spools_start(command_count_interrupts());
}

bool event_log_open(const char *path, FILE **events, struct error *error)
{
    *events = path ? spool_create(path) : NULL;
    return !path || *events || bad_input(error, "cannot write %s: %s", path, strerror(errno));
}

bool event_log_close(const char *path, FILE *events, struct error *error)
{
    return !events || fclose(events) == 0 ||
           no_verdict(error, "the event log %s is incomplete: %s", path, strerror(errno));
}
