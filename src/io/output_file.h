/* A file that appears whole or not at all: written under a temporary name, then renamed. */
#ifndef EVPNPROBE_IO_OUTPUT_FILE_H
#define EVPNPROBE_IO_OUTPUT_FILE_H

#include <stdio.h>

#include "base/error.h"

struct output_file {
    FILE *stream;
    char *path;
    char *temporary; /* NULL when writing straight to a pipe or device */
};

/* The path "-" is standard output. */
bool output_file_open(struct output_file *file, const char *path, struct error *error);
/* Both release the file, whatever the result. */
bool output_file_commit(struct output_file *file, struct error *error);
void output_file_abandon(struct output_file *file);

/* Whether writing to `output` would change the regular file `other`, under any of its names. "-" is
 * standard output for the first, and standard input for the second. Either may be NULL. */
bool output_overwrites(const char *output, const char *other);

/* Makes a folder and its parents. */
bool output_make_folder(const char *path, struct error *error);

#endif
