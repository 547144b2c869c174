#include "control/socket_file.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <string.h>
#include <sys/file.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

enum { BACKLOG = 16, LOCK_TRIES = 100, LOCK_PAUSE_US = 10000 };

static bool address_of(const char *path, struct sockaddr_un *address, struct error *error)
{
    *address = (struct sockaddr_un){.sun_family = AF_UNIX};
    if (!*path || strlen(path) >= sizeof address->sun_path)
        return bad_input(error, "--control: a socket's path has 1 to %zu bytes, and this has %zu",
                         sizeof address->sun_path - 1, strlen(path));
    memcpy(address->sun_path, path, strlen(path));
    return true;
}

static int connect_to(const struct sockaddr_un *address, int flags)
{
    int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | flags, 0);
    if (fd < 0 || connect(fd, (const struct sockaddr *)address, sizeof *address) == 0)
        return fd;
    int cause = errno;
    close(fd);
    errno = cause;
    return -1;
}

int socket_file_connect(const char *path, struct error *error)
{
    struct sockaddr_un address;
    if (!address_of(path, &address, error))
        return -1;
    int fd = connect_to(&address, 0);
    if (fd < 0)
        no_verdict(error, "cannot attach to %s: %s%s", path, strerror(errno),
                   errno == EACCES ? "; only the user who started the run may"
                                   : "; is 'evpnprobe run --control' running?");
    return fd;
}

static bool remove_stale_socket(const struct sockaddr_un *address, struct error *error)
{
    const char *path = address->sun_path;
    struct stat status;
    if (lstat(path, &status) != 0)
        return true;
    if (!S_ISSOCK(status.st_mode))
        return bad_input(error, "--control: %s exists, and is no socket", path);
    int fd = connect_to(address, SOCK_NONBLOCK);
    if (fd < 0 && errno == ECONNREFUSED)
        return unlink(path) == 0 ||
               bad_input(error, "--control: cannot remove the stale socket %s: %s", path,
                         strerror(errno));
    if (fd >= 0)
        close(fd);
    return bad_input(error, "--control: %s is in use; attach to it, or choose another path", path);
}

static bool bind_privately(struct socket_file *file, const struct sockaddr_un *address,
                           struct error *error)
{
    struct stat status;
    mode_t mask = umask(S_IXUSR | S_IRWXG | S_IRWXO);
    file->fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    bool bound =
        file->fd >= 0 && bind(file->fd, (const struct sockaddr *)address, sizeof *address) == 0;
    umask(mask);
    if (!bound || lstat(file->path, &status) != 0)
        return bad_input(error, "--control: cannot make %s: %s", file->path, strerror(errno));
    file->device = status.st_dev;
    file->inode = status.st_ino;
    return listen(file->fd, BACKLOG) == 0 ||
           no_verdict(error, "--control: cannot listen on %s: %s", file->path, strerror(errno));
}

/* Between its bind and its listen, another run's socket would look stale. Anybody can lock a
 * folder, so the wait has an end. */
static int lock_folder(struct sockaddr_un address)
{
    int fd = open(dirname(address.sun_path), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    for (int i = 0;
         fd >= 0 && i < LOCK_TRIES && flock(fd, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK;
         i++)
        usleep(LOCK_PAUSE_US);
    return fd;
}

bool socket_file_listen(struct socket_file *file, const char *path, struct error *error)
{
    struct sockaddr_un address;
    *file = (struct socket_file){.fd = -1, .path = path};
    if (!address_of(path, &address, error))
        return false;
    int lock = lock_folder(address);
    bool listening = remove_stale_socket(&address, error) && bind_privately(file, &address, error);
    if (lock >= 0)
        close(lock);
    if (!listening)
        socket_file_close(file);
    return listening;
}

void socket_file_close(struct socket_file *file)
{
    struct stat status;
    if (file->fd < 0)
        return;
    if (lstat(file->path, &status) == 0 && status.st_dev == file->device &&
        status.st_ino == file->inode)
        unlink(file->path);
    close(file->fd);
    file->fd = -1;
}
