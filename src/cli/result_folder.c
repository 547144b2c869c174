#include "cli/result_folder.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/memory.h"
#include "io/output_file.h"
#include "io/spool.h"
#include "report/evidence/evidence_files.h"
#include "report/test/junit.h"
#include "report/test/test_report.h"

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

/* It stays if it has other files. */
static void remove_failures_folder(const struct result_folder *folder)
{
    char *path = format_string("%s/" FAILURES_FOLDER, folder->path);
    rmdir(path);
    free(path);
}

bool result_folder_claim(const char *path, struct error *error)
{
    if (!output_make_folder(path, error))
        return false;
    /* The lock is on the folder itself, so a killed run leaves none behind. A file system that has
     * no locks is no reason to refuse. */
    int folder = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (folder < 0 || flock(folder, LOCK_EX | LOCK_NB) == 0 || errno != EWOULDBLOCK)
        return true;
    close(folder);
    return bad_input(
        error, "another run is still writing to %s; wait for it, or give another --out", path);
}

void result_folder_begin(struct result_folder *folder, const char *path)
{
    char *so_far = format_string("%s/" SO_FAR, path);
    *folder = (struct result_folder){path, spool_create(so_far)};
    free(so_far);
    remove_file(folder, "results.json");
    remove_file(folder, "junit.xml");
    remove_file(folder, "report.html");
    for (size_t i = 0; i < rule_count(); i++)
        remove_file(folder, evidence_files_name(rule_at(i)).s);
    remove_failures_folder(folder);
}

void result_folder_add(const struct result_folder *folder, const struct result *result)
{
    if (!folder->so_far)
        return;
    json_t *line = json_object();
    test_report_result(record_of_json(line), "", result);
    json_dumpf(line, folder->so_far, JSON_COMPACT | JSON_ENSURE_ASCII);
    fputc('\n', folder->so_far);
    json_decref(line);
}

static bool open_file(struct output_file *file, const struct result_folder *folder,
                      const char *name, struct error *error)
{
    char *path = format_string("%s/%s", folder->path, name);
    bool opened = output_file_open(file, path, error);
    free(path);
    return opened;
}

bool result_folder_finish(struct result_folder *folder, struct test_run *run, char **words,
                          struct error *error)
{
    struct output_file file;
    if (folder->so_far)
        fclose(folder->so_far);
    folder->so_far = NULL;
    bool saved = evidence_files_write(run, folder->path, error);
    remove_failures_folder(folder);
    if (!open_file(&file, folder, "results.json", error))
        return false;
    struct record results = record_of_json(json_document());
    test_report_summary(&(struct test_printer){0}, results, run);
    record_end(results, file.stream);
    if (!output_file_commit(&file, error))
        return false;
    remove_file(folder, SO_FAR);

    bool opened = open_file(&file, folder, "junit.xml", error);
    if (opened)
        junit_write(run, file.stream);
    saved &= opened && output_file_commit(&file, error);
    if (!open_file(&file, folder, "report.html", error))
        return false;
    html_report_test(file.stream, run,
                     &(struct invocation){words, run->profile->text, run->profile->text_size});
    return output_file_commit(&file, error) && saved;
}
