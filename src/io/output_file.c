#include "io/output_file.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/memory.h"

static void release(struct output_file *file)
{
    free(file->path);
    free(file->temporary);
    *file = (struct output_file){0};
}

bool output_file_open(struct output_file *file, const char *path, struct error *error)
{
    struct stat status;
    *file = (struct output_file){.path = copy_string(path)};
    if (strcmp(path, "-") == 0) {
        int fd = dup(STDOUT_FILENO);
        file->stream = fd < 0 ? NULL : fdopen(fd, "w");
    } else if (lstat(path, &status) == 0 && !S_ISREG(status.st_mode)) {
        /* Renaming would replace the pipe, device or link rather than write through it. */
        file->stream = fopen(path, "we");
    } else {
        file->temporary = format_string("%s.%ld.tmp", path, (long)getpid());
        file->stream = fopen(file->temporary, "wxe");
    }
    if (file->stream)
        return true;
    bad_input(error, "cannot write %s: %s", path, strerror(errno));
    release(file);
    return false;
}

bool output_file_commit(struct output_file *file, struct error *error)
{
    bool written = !ferror(file->stream);
    written &= fclose(file->stream) == 0;
    if (written && file->temporary)
        written = rename(file->temporary, file->path) == 0;
    if (!written) {
        no_verdict(error, "cannot write %s: %s", file->path, strerror(errno));
        if (file->temporary)
            unlink(file->temporary);
    }
    release(file);
    return written;
}

void output_file_abandon(struct output_file *file)
{
    fclose(file->stream);
    if (file->temporary)
        unlink(file->temporary);
    release(file);
}

static bool find(const char *path, int standard_fd, struct stat *status)
{
    return (strcmp(path, "-") == 0 ? fstat(standard_fd, status) : stat(path, status)) == 0;
}

bool output_overwrites(const char *output, const char *other)
{
    struct stat out;
    struct stat in;
    return output && other && find(output, STDOUT_FILENO, &out) && find(other, STDIN_FILENO, &in) &&
           S_ISREG(in.st_mode) && in.st_dev == out.st_dev && in.st_ino == out.st_ino;
}

bool output_make_folder(const char *path, struct error *error)
{
    char *partial = format_string("%s/", path);
    bool made = *path || bad_input(error, "the folder's name is empty");
    for (char *slash = strchr(partial + 1, '/'); made && slash; slash = strchr(slash + 1, '/')) {
        *slash = '\0';
        if (mkdir(partial, 0777) != 0 && errno != EEXIST)
            made = bad_input(error, "cannot make the folder %s: %s", partial, strerror(errno));
        *slash = '/';
    }
    free(partial);
    return made;
}
