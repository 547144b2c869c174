#include "replay/input.h"

#include <stdlib.h>
#include <sys/stat.h>

#include "base/memory.h"

enum { MOST_KEPT_OF_A_FILE = 32 << 20 };

struct kept_frame {
    struct kept_frame *next;
    struct input_frame frame;
    uint8_t bytes[];
};

struct replay_input {
    const char *path;
    const char *filter;
    struct rewrite *rewrite;
    const volatile sig_atomic_t *interrupts;
    struct capture_reader *reader;
    bool keeping;
    bool from_memory;
    size_t room_left;
    struct kept_frame *first;
    struct kept_frame *current; /* the last one kept, or from memory the next to give */
    uint64_t results[REWRITE_UNKNOWN_LINK + 1];
    uint32_t unknown_link_type;
    struct editor editor;
};

bool replay_input_can_reopen(const char *path)
{
    struct stat status;
    return strcmp(path, "-") != 0 && stat(path, &status) == 0 && S_ISREG(status.st_mode);
}

struct replay_input *replay_input_open(const char *path, const char *filter,
                                       struct rewrite *rewrite, bool repeats,
                                       const volatile sig_atomic_t *interrupts, struct error *error)
{
    struct capture_reader *reader = capture_open(path, filter, error);
    if (!reader)
        return NULL;
    struct replay_input *input = allocate(1, sizeof *input);
    input->path = path;
    input->filter = filter;
    input->rewrite = rewrite;
    input->interrupts = interrupts;
    input->reader = reader;
    input->keeping = repeats;
    input->room_left = replay_input_can_reopen(path) ? MOST_KEPT_OF_A_FILE : SIZE_MAX;
    return input;
}

static void stop_keeping(struct replay_input *input)
{
    while (input->first) {
        struct kept_frame *next = input->first->next;
        free(input->first);
        input->first = next;
    }
    input->current = NULL;
    input->keeping = false;
}

void replay_input_close(struct replay_input *input)
{
    if (!input)
        return;
    stop_keeping(input);
    capture_close(input->reader);
    free(input);
}

static void keep(struct replay_input *input, const struct input_frame *frame)
{
    size_t size = sizeof(struct kept_frame) + frame->frame.size;
    if (size > input->room_left) {
        stop_keeping(input);
        return;
    }
    input->room_left -= size;
    struct kept_frame *kept = allocate(1, size);
    kept->frame = *frame;
    kept->frame.frame.data = memcpy(kept->bytes, frame->frame.data, frame->frame.size);
    *(input->current ? &input->current->next : &input->first) = kept;
    input->current = kept;
}

static bool read_next(struct replay_input *input, struct input_frame *frame)
{
    struct captured_frame captured;
    while (!*input->interrupts && capture_next(input->reader, &captured)) {
        enum rewrite_result result =
            rewrite_frame(input->rewrite, &captured, &input->editor, &frame->frame);
        input->results[result]++;
        if (result == REWRITE_OTHER_SIDE)
            continue;
        frame->number = captured.number;
        frame->timed = captured.timed;
        frame->unknown_link = result == REWRITE_UNKNOWN_LINK;
        if (frame->unknown_link) {
            frame->frame.size = 0;
            input->unknown_link_type = captured.link_type;
        }
        if (input->keeping)
            keep(input, frame);
        return true;
    }
    return false;
}

bool replay_input_next(struct replay_input *input, struct input_frame *frame)
{
    if (!input->from_memory)
        return read_next(input, frame);
    if (!input->current || *input->interrupts)
        return false;
    *frame = input->current->frame;
    input->current = input->current->next;
    return true;
}

bool replay_input_rewind(struct replay_input *input, struct error *error)
{
    if (input->keeping) {
        input->from_memory = true;
        input->current = input->first;
        return true;
    }
    struct capture_reader *reader = capture_open(input->path, input->filter, error);
    if (!reader)
        return false;
    capture_close(input->reader);
    input->reader = reader;
    return true;
}

bool replay_input_check_not_empty(const struct replay_input *input, struct error *error)
{
    if (input->results[REWRITE_READY] || *input->interrupts)
        return true;
    if (input->results[REWRITE_OTHER_SIDE])
        return side_explain(&input->rewrite->side, error);
    if (input->results[REWRITE_UNKNOWN_LINK])
        return bad_input(error, "frames of link type %u cannot be made into Ethernet frames",
                         input->unknown_link_type);
    if (capture_frames_read(input->reader) && input->filter)
        return bad_input(error, "no frame passes the filter %s", text_quoted(input->filter).s);
    return bad_input(error, "the capture holds no frames");
}

bool replay_input_interrupted(const struct replay_input *input)
{
    return *input->interrupts;
}

const char *replay_input_warning(const struct replay_input *input)
{
    /* An interrupt breaks off the reading of a pipe, which is no damage. */
    return *input->interrupts ? NULL : capture_warning(input->reader);
}
