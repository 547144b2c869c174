/* What `run` and `test` do between opening their sockets and files, and sending the first frame. */
#ifndef EVPNPROBE_CLI_LAB_GUARD_H
#define EVPNPROBE_CLI_LAB_GUARD_H

#include "io/privilege.h"
#include "lab/lab.h"

/* Drops every privilege but for these needs and the lab's own, and keeps a live lab from ever
 * waiting for its output. */
void lab_guard(const struct lab *lab, unsigned needs);

/* The file of --events. Without a path, *events is NULL, which may be closed too. */
bool event_log_open(const char *path, FILE **events, struct error *error);
bool event_log_close(const char *path, FILE *events, struct error *error);

#endif
