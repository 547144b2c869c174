#include "cli/commands.h"

static volatile sig_atomic_t interrupts;

static void on_interrupt(UNUSED int signal_number)
{
    interrupts++;
}

const volatile sig_atomic_t *command_count_interrupts(void)
{
    struct sigaction action = {.sa_handler = on_interrupt, .sa_flags = SA_RESTART};
    struct sigaction hangup;
    sigaction(SIGINT, &action, NULL);
    sigaction(SIGTERM, &action, NULL);
    if (sigaction(SIGHUP, NULL, &hangup) == 0 && hangup.sa_handler != SIG_IGN) /* not under nohup */
        sigaction(SIGHUP, &action, NULL);
    /* A closed pipe or a file size limit must not keep us from saying AdminDown. */
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
    return &interrupts;
}
