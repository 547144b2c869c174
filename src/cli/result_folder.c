#include "cli/result_folder.h"

#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/memory.h"
#include "io/output_file.h"
#include "io/spool.h"
#include "report/json.h"
#include "report/junit.h"

#define SO_FAR "verdicts.jsonl"

/* A link or a pipe is there to be written through. */
static void remove_file(const struct result_folder *folder, const char *name)
{
    char *path = format_string("%s/%s", folder->path, name);
    struct stat status;
    if (lstat(path, &status) == 0 && S_ISREG(status.st_mode))
        unlink(path);
    free(path);
}

void result_folder_begin(struct result_folder *folder, const char *path)
{
    char *so_far = format_string("%s/" SO_FAR, path);
    *folder = (struct result_folder){path, spool_create(so_far)};
    free(so_far);
    remove_file(folder, "results.json");
    remove_file(folder, "junit.xml");
    remove_file(folder, "report.html");
}

void result_folder_add(const struct result_folder *folder, const struct result *result)
{
    if (!folder->so_far)
        return;
    json_t *line = json_result(result);
    json_dumpf(line, folder->so_far, JSON_COMPACT | JSON_ENSURE_ASCII);
    fputc('\n', folder->so_far);
    json_decref(line);
}

static void write_json(const struct test_run *run, FILE *out)
{
    json_print(json_campaign(run), out);
}

static bool write_report(const struct test_run *run, const char *folder, const char *name,
                         void (*write)(const struct test_run *, FILE *), struct error *error)
{
    char *path = format_string("%s/%s", folder, name);
    struct output_file file;
    bool written = output_file_open(&file, path, error);
    free(path);
    if (written)
        write(run, file.stream);
    return written && output_file_commit(&file, error);
}

bool result_folder_finish(struct result_folder *folder, const struct test_run *run, char **words,
                          struct error *error)
{
    if (folder->so_far)
        fclose(folder->so_far);
    folder->so_far = NULL;
    if (!write_report(run, folder->path, "results.json", write_json, error))
        return false;
    remove_file(folder, SO_FAR);
    struct invocation given = {words, run->profile->text, run->profile->text_size};
    bool saved = write_report(run, folder->path, "junit.xml", junit_write, error);
    return html_report_campaign(folder->path, run, &given, error) && saved;
}
