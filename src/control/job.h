/* Long work is done in a copy of the process, which sees the lab as it was at one instant and can
 * take its time. The packets wait only for the fork. */
#ifndef EVPNPROBE_CONTROL_JOB_H
#define EVPNPROBE_CONTROL_JOB_H

#include <sys/types.h>

#include "control/connection.h"

struct job {
    pid_t pid; /* 0 while there is none */
    int fd;
    struct byte_queue output;
    bool is_whole; /* the output ends with a line */
};

/* `work` writes to the descriptor, and has no other but the standard three. False with errno set.
 */
bool job_start(struct job *job, void (*work)(void *context, int fd), void *context);
/* Takes a slice of what it wrote. True at the end, when the caller closes `fd`. */
bool job_read(struct job *job);
/* Asks it, and whatever it started, to end early. */
void job_interrupt(const struct job *job);
/* Collects the processes of jobs that have ended. */
void job_reap_all(void);

#endif
