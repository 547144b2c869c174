#include "control/job.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <sys/wait.h>
#include <unistd.h>

enum { JOB_FD = STDERR_FILENO + 1 };

bool job_start(struct job *job, void (*work)(void *context, int fd), void *context)
{
    int ends[2];
    if (pipe2(ends, O_CLOEXEC) != 0)
        return false;
    pid_t pid = fork();
    if (pid == 0) {
        setpgid(0, 0);
        dup2(ends[1], JOB_FD);
        fcntl(JOB_FD, F_SETFD, FD_CLOEXEC);
        closefrom(JOB_FD + 1);
        work(context, JOB_FD);
        _exit(0);
    }
    int cause = errno;
    close(ends[1]);
    if (pid < 0) {
        close(ends[0]);
        errno = cause;
        return false;
    }
    setpgid(pid, pid);
    fcntl(ends[0], F_SETFL, O_NONBLOCK);
    *job = (struct job){.pid = pid, .fd = ends[0]};
    return true;
}

bool job_read(struct job *job)
{
    char bytes[IO_SLICE];
    ssize_t size = read(job->fd, bytes, sizeof bytes);
    if (size > 0) {
        byte_queue_add(&job->output, bytes, (size_t)size);
        job->is_whole = bytes[size - 1] == '\n';
    }
    if (size > 0 || (size < 0 && (errno == EAGAIN || errno == EINTR)))
        return false;
    job->pid = 0;
    return true;
}

void job_interrupt(const struct job *job)
{
    if (job->pid)
        kill(-job->pid, SIGTERM);
}

void job_reap_all(void)
{
    while (waitpid(-1, NULL, WNOHANG) > 0)
        continue;
}
