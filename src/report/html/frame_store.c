#include "report/html/frame_store.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/memory.h"

enum { LONGEST_COPY = 1 << 16 };
/* Leaves room to add times up. */
#define LATEST_TIME (INT64_MAX / 4)

bool frame_store_open(struct frame_store *store, const char *path, const char *filter,
                      struct error *error)
{
    *store = (struct frame_store){.path = path, .filter = filter};
    struct stat status;
    if (strcmp(path, "-") != 0 && (stat(path, &status) != 0 || S_ISREG(status.st_mode)))
        return true;
    const char *folder = getenv("TMPDIR");
    folder = folder && *folder ? folder : "/tmp";
    char *name = format_string("%s/evpnprobe-XXXXXX", folder);
    int descriptor = mkstemp(name);
    if (descriptor >= 0) {
        unlink(name);
        store->copy = fdopen(descriptor, "w+");
    }
    if (!store->copy)
        bad_input(error, "cannot keep the piped frames for the report in %s: %s; set TMPDIR",
                  folder, strerror(errno));
    free(name);
    return store->copy;
}

static void note_failed_copy(struct frame_store *store)
{
    store->trouble =
        text_format("The temporary copy of the frames is incomplete: %s.", strerror(errno));
}

void frame_store_keep(struct frame_store *store, const struct captured_frame *frame)
{
    if (!store->copy || *store->trouble.s)
        return;
    struct captured_frame record;
    memset(&record, 0, sizeof record); /* the padding is written too */
    record.frame = (struct timed_frame){NULL, min_size(frame->frame.size, LONGEST_COPY),
                                        frame->frame.wire_size, frame->frame.time_ns};
    record.number = frame->number;
    record.link_type = frame->link_type;
    record.interface = frame->interface;
    record.timed = frame->timed;
    if (fwrite(&record, sizeof record, 1, store->copy) != 1 ||
        fwrite(frame->frame.data, 1, record.frame.size, store->copy) != record.frame.size)
        note_failed_copy(store);
}

static bool next_copy(FILE *copy, struct captured_frame *frame, uint8_t *bytes)
{
    if (fread(frame, sizeof *frame, 1, copy) != 1 || frame->frame.size > LONGEST_COPY)
        return false;
    frame->frame.data = bytes;
    return fread(bytes, 1, frame->frame.size, copy) == frame->frame.size;
}

void frame_store_visit(struct frame_store *store, const struct codepoints *codepoints,
                       uint64_t last, void (*visit)(void *context, struct stored_frame *stored),
                       void *context)
{
    struct error error = {0};
    struct capture_reader *reader =
        store->copy ? NULL : capture_open(store->path, store->filter, &error);
    if (!store->copy && !reader) {
        store->trouble = text_format("%.127s", error.message);
        return;
    }
    if (store->copy && fseek(store->copy, 0, SEEK_SET) != 0)
        note_failed_copy(store);
    uint8_t *bytes = allocate(LONGEST_COPY, 1);
    struct captured_frame frame;
    struct stored_frame stored = {.frame = &frame, .codepoints = codepoints};
    int64_t origin_ns = -1;
    while ((reader ? capture_next(reader, &frame) : next_copy(store->copy, &frame, bytes)) &&
           frame.number <= last) {
        if (frame.timed) {
            int64_t time_ns = min_i64(max_i64(frame.frame.time_ns, 0), LATEST_TIME);
            origin_ns = origin_ns < 0 ? time_ns : origin_ns;
            stored.time_ns = time_ns - origin_ns;
        }
        stored.has_words = false;
        frame_describe(&frame, codepoints, &stored.facts, NULL);
        visit(context, &stored);
    }
    free(bytes);
    if (reader)
        capture_close(reader);
}

void frame_store_close(struct frame_store *store)
{
    if (store->copy)
        fclose(store->copy);
    store->copy = NULL;
}

const struct frame_words *stored_frame_words(struct stored_frame *stored)
{
    if (!stored->has_words) {
        stored->words = (struct frame_words){0};
        frame_describe(stored->frame, stored->codepoints, &stored->facts, &stored->words);
    }
    stored->has_words = true;
    return &stored->words;
}
