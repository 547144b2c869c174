/* The linker puts these in the place of every call that could reach outside the process (see
 * FUZZ_FENCED in rules.mk), so no input runs a command, opens a socket or names a file. */
#include <errno.h>

#include "control/job.h"
#include "fuzz.h"
#include "lab/recorder.h"

#define FORBID(name)                                                                               \
    _Noreturn void forbidden_##name(void) __asm__("__wrap_" #name);                                \
    void forbidden_##name(void)                                                                    \
    {                                                                                              \
        fuzz_fail("an input led to a call of " #name);                                             \
    }

FORBID(fork)
FORBID(execv)
FORBID(posix_spawn)
FORBID(socket)
FORBID(live_port_open)
FORBID(live_port_open_without_carrier)
FORBID(idle_port_open)
FORBID(output_file_open)
FORBID(output_make_folder)

bool refuse_job(struct job *job, void (*work)(void *context, int fd),
                void *context) __asm__("__wrap_job_start");
bool record_nowhere(struct recorder *recorder, struct lab *lab, const char *path,
                    bool masks_passwords, struct error *error) __asm__("__wrap_recorder_start");
bool record(struct recorder *recorder, struct lab *lab, const char *path, bool masks_passwords,
            struct error *error) __asm__("__real_recorder_start");

bool refuse_job(UNUSED struct job *job, UNUSED void (*work)(void *context, int fd),
                UNUSED void *context)
{
    errno = EPERM;
    return false;
}

bool record_nowhere(struct recorder *recorder, struct lab *lab, const char *path,
                    bool masks_passwords, struct error *error)
{
    return record(recorder, lab, path ? "/dev/null" : NULL, masks_passwords, error);
}
