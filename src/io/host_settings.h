/* What Linux forgets when an interface is set down: its IPv6 addresses, the routes and next-hop
 * objects that use it, and its permanent and proxy neighbors. Its VLANs lose theirs too. */
#ifndef EVPNPROBE_IO_HOST_SETTINGS_H
#define EVPNPROBE_IO_HOST_SETTINGS_H

#include <stdbool.h>
#include <stdio.h>

/* Those that are yet to be restored. A zeroed one is empty. */
struct host_settings {
    struct host_setting *items;
    size_t count;
};

/* Adds those of the interface. */
void host_settings_save(struct host_settings *settings, const char *interface);
/* Gives the kernel each one, and keeps those that it refuses. True if none is left. */
bool host_settings_restore(struct host_settings *settings);
/* Prints a line for each, with the kernel's reason. */
void host_settings_report(const struct host_settings *settings, const char *interface, FILE *out);
/* Forgets all but the first `count`. */
void host_settings_cut(struct host_settings *settings, size_t count);

#endif
