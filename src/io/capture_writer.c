/* Both formats are written in the host's byte order, which their headers declare. */
#include "io/capture_writer.h"

#include <errno.h>
#include <stdarg.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/duration.h"
#include "base/memory.h"
#include "base/text.h"
#include "io/output_file.h"
#include "io/pcapng.h"
#include "wire/cursor.h"
#include "wire/envelope.h"

#define PCAP_NANOSECOND_MAGIC 0xa1b23c4dU

enum {
    SNAP_LENGTH = 262144,
    BUFFER_SIZE = 2 * SNAP_LENGTH,
    FLUSH_SIZE = 1 << 16,
};

struct capture_writer {
    FILE *stream;
    enum capture_format format;
    int failure;
    off_t flushed;
    unsigned lab;
    size_t last_frame_start; /* in `pending` */
    struct writer pending;
    uint8_t buffer[BUFFER_SIZE];
};

static void put_u32(struct writer *writer, uint32_t value)
{
    write_bytes(writer, &value, sizeof value);
}

static void put_u16_pair(struct writer *writer, uint16_t first, uint16_t second)
{
    write_bytes(writer, (uint16_t[]){first, second}, 4);
}

static void put_padded(struct writer *writer, const void *bytes, size_t size)
{
    write_bytes(writer, bytes, size);
    write_zeros(writer, (4 - size % 4) % 4);
}

static void put_option(struct writer *writer, uint16_t code, const void *value, size_t size)
{
    put_u16_pair(writer, code, (uint16_t)size);
    put_padded(writer, value, size);
}

static void put_comment(struct writer *writer, const char *text)
{
    put_option(writer, OPTION_COMMENT, text, strlen(text));
}

static size_t begin_block(struct writer *writer, uint32_t type)
{
    size_t start = writer->size;
    put_u32(writer, type);
    put_u32(writer, 0);
    return start;
}

static void end_block(struct writer *writer, size_t start)
{
    put_u16_pair(writer, OPTION_END, 0);
    uint32_t size = (uint32_t)(writer->size + 4 - start);
    put_u32(writer, size);
    memcpy(writer->data + start + 4, &size, sizeof size);
}

enum capture_format capture_format_of(const char *path)
{
    const char *ending = strrchr(path, '.');
    return ending && strcasecmp(ending, ".pcapng") == 0 ? CAPTURE_PCAPNG : CAPTURE_PCAP;
}

struct capture_writer *capture_writer_create(FILE *stream, enum capture_format format)
{
    static const char application[] = "evpnprobe " EVPNPROBE_VERSION;
    struct capture_writer *writer = allocate(1, sizeof *writer);
    writer->stream = stream;
    writer->format = format;
    writer->pending = (struct writer){.data = writer->buffer, .capacity = sizeof writer->buffer};
    setvbuf(stream, NULL, _IONBF, 0);
    struct writer *out = &writer->pending;
    if (format == CAPTURE_PCAP) {
        put_u32(out, PCAP_NANOSECOND_MAGIC);
        put_u16_pair(out, 2, 4);
        write_zeros(out, 8);
        put_u32(out, SNAP_LENGTH);
        put_u32(out, LINK_ETHERNET);
        return writer;
    }
    size_t start = begin_block(out, BLOCK_SECTION);
    put_u32(out, BYTE_ORDER_MAGIC);
    put_u16_pair(out, 1, 0);
    write_bytes(out, &(int64_t){-1}, 8); /* the section's length is not known */
    put_option(out, OPTION_APPLICATION, application, strlen(application));
    end_block(out, start);
    return writer;
}

void capture_add_interface(struct capture_writer *writer, const char *name)
{
    if (writer->format == CAPTURE_PCAP)
        return;
    struct writer *out = &writer->pending;
    size_t start = begin_block(out, BLOCK_INTERFACE);
    put_u16_pair(out, LINK_ETHERNET, 0);
    put_u32(out, SNAP_LENGTH);
    put_option(out, OPTION_INTERFACE_NAME, name, strlen(name));
    put_option(out, OPTION_TIME_RESOLUTION, &(uint8_t){9}, 1);
    if (writer->lab)
        put_comment(out, text_format(COMMENT_LAB "%u", writer->lab).s);
    end_block(out, start);
}

void capture_begin_lab(struct capture_writer *writer)
{
    writer->lab++;
}

void capture_write(struct capture_writer *writer, size_t interface, const struct timed_frame *frame,
                   enum capture_direction direction)
{
    struct writer *out = &writer->pending;
    size_t size = min_size(frame->size, SNAP_LENGTH);
    if (out->size >= FLUSH_SIZE)
        capture_flush(writer);
    writer->last_frame_start = out->size;
    if (writer->format == CAPTURE_PCAP) {
        put_u32(out, (uint32_t)(frame->time_ns / SECOND));
        put_u32(out, (uint32_t)(frame->time_ns % SECOND));
        put_u32(out, (uint32_t)size);
        put_u32(out, (uint32_t)frame->wire_size);
        write_bytes(out, frame->data, size);
    } else {
        size_t start = begin_block(out, BLOCK_PACKET);
        put_u32(out, (uint32_t)interface);
        put_u32(out, (uint32_t)((uint64_t)frame->time_ns >> 32));
        put_u32(out, (uint32_t)frame->time_ns);
        put_u32(out, (uint32_t)size);
        put_u32(out, (uint32_t)frame->wire_size);
        put_padded(out, frame->data, size);
        put_option(out, OPTION_PACKET_FLAGS, &(uint32_t){direction}, 4);
        end_block(out, start);
    }
}

bool capture_take_back(struct capture_writer *writer)
{
    if (writer->pending.size == 0)
        return false;
    writer->pending.size = writer->last_frame_start;
    return true;
}

int capture_flush(struct capture_writer *writer)
{
    size_t size = writer->pending.size;
    writer->pending.size = 0;
    if (writer->failure || size == 0)
        return writer->failure;
    if (fwrite(writer->buffer, 1, size, writer->stream) == size) {
        writer->flushed += (off_t)size;
        return 0;
    }
    writer->failure = errno ? errno : EIO;
    /* A full disk leaves half a record. A pipe cannot be cut back, and needs no mending. */
    if (ftruncate(fileno(writer->stream), writer->flushed) != 0)
        errno = writer->failure;
    return writer->failure;
}

int capture_writer_close(struct capture_writer *writer)
{
    int failure = capture_flush(writer);
    free(writer);
    return failure;
}

void frame_comments_add(struct frame_comments *comments, uint64_t frame, const char *format, ...)
{
    char *text = NULL;
    va_list arguments;
    va_start(arguments, format);
    if (vasprintf(&text, format, arguments) < 0)
        out_of_memory();
    va_end(arguments);
    comments->items = grow_array(comments->items, comments->count, sizeof *comments->items);
    comments->items[comments->count++] = (struct frame_comment){frame, text};
}

void frame_comments_clear(struct frame_comments *comments)
{
    for (size_t i = 0; i < comments->count; i++)
        free(comments->items[i].text);
    free(comments->items);
    *comments = (struct frame_comments){0};
}

static int by_frame_and_place(const void *a, const void *b)
{
    const struct frame_comment *first = *(const struct frame_comment *const *)a;
    const struct frame_comment *second = *(const struct frame_comment *const *)b;
    if (first->frame != second->frame)
        return first->frame < second->frame ? -1 : 1;
    return (first > second) - (first < second);
}

/* Reads a block up to its end-of-options mark, so that more options can be appended. */
static bool read_open_block(FILE *source, struct writer *block, uint32_t *type)
{
    uint32_t head[2];
    if (fread(head, sizeof head, 1, source) != 1 || head[1] < 16 || head[1] > SNAP_LENGTH + 1024)
        return false;
    memcpy(block->data, head, sizeof head);
    block->size = head[1] - 8;
    *type = head[0];
    return fread(block->data + sizeof head, head[1] - sizeof head, 1, source) == 1;
}

static void copy_blocks(FILE *source, FILE *out, const struct capture_part *part,
                        const struct frame_comment *const *comments)
{
    struct writer block = {.data = allocate(1, BUFFER_SIZE), .capacity = BUFFER_SIZE};
    uint64_t frame = 0;
    size_t copied = 0;
    for (uint32_t type = 0; read_open_block(source, &block, &type);) {
        if (type == BLOCK_SECTION && part)
            put_comment(&block, part->title);
        if (type == BLOCK_PACKET) {
            frame++;
            if (part && copied == part->count)
                break;
            if (part && part->frames[copied] != frame)
                continue;
            copied++;
            for (; *comments && (*comments)->frame <= frame; comments++)
                if ((*comments)->frame == frame)
                    put_comment(&block, (*comments)->text);
        }
        end_block(&block, 0);
        fwrite(block.data, 1, block.size, out);
    }
    free(block.data);
}

bool capture_copy(const char *from, const char *to, const struct capture_part *part,
                  const struct frame_comments *comments, struct error *error)
{
    FILE *source = fopen(from, "re");
    if (!source)
        return no_verdict(error, "cannot read %s: %s", from, strerror(errno));
    struct output_file copy;
    if (!output_file_open(&copy, to, error)) {
        fclose(source);
        return false;
    }
    const struct frame_comment **sorted =
        allocate(comments->count + 1, sizeof(struct frame_comment *));
    for (size_t i = 0; i < comments->count; i++)
        sorted[i] = &comments->items[i];
    qsort(sorted, comments->count, sizeof(struct frame_comment *), by_frame_and_place);
    copy_blocks(source, copy.stream, part, sorted);
    free(sorted);
    fclose(source);
    return output_file_commit(&copy, error);
}
