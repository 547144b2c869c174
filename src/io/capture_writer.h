/* Writes Ethernet frames as pcap or pcapng, with nanosecond times. The stream only ever gets
 * whole records, so a capture stays readable if the process is killed. */
#ifndef EVPNPROBE_IO_CAPTURE_WRITER_H
#define EVPNPROBE_IO_CAPTURE_WRITER_H

#include <stdio.h>

#include "base/error.h"
#include "io/port.h"

enum capture_format { CAPTURE_PCAP, CAPTURE_PCAPNG };
enum capture_direction { DIRECTION_UNKNOWN, DIRECTION_IN, DIRECTION_OUT };

struct capture_writer;

/* pcapng for a name that ends in .pcapng, otherwise pcap. */
enum capture_format capture_format_of(const char *path);
/* The stream stays the caller's, and must be unused so far. */
struct capture_writer *capture_writer_create(FILE *stream, enum capture_format format);
/* Interfaces are numbered from 0 in the order added. */
void capture_add_interface(struct capture_writer *writer, const char *name);
/* The interfaces that are added from here on are those of another simulated lab. */
void capture_begin_lab(struct capture_writer *writer);
/* The frame's time counts from 1970. */
void capture_write(struct capture_writer *writer, size_t interface, const struct timed_frame *frame,
                   enum capture_direction direction);
/* Takes back the frame that was written last. False if it has been flushed. */
bool capture_take_back(struct capture_writer *writer);
/* Returns 0, or the errno of the first write that failed. Nothing is written after that. */
int capture_flush(struct capture_writer *writer);
int capture_writer_close(struct capture_writer *writer);

struct frame_comment {
    uint64_t frame; /* counted from 1 */
    char *text;
};

/* Zeroed, it is empty. The comments on one frame keep their order. */
struct frame_comments {
    struct frame_comment *items;
    size_t count;
};

void frame_comments_add(struct frame_comments *comments, uint64_t frame, const char *format, ...)
    PRINTF_LIKE(3, 4);
void frame_comments_clear(struct frame_comments *comments);

struct capture_part {
    const uint64_t *frames; /* in order */
    size_t count;
    const char *title; /* a comment on the whole file */
};

/* Copies a pcapng file of ours, or a part of it unless that is NULL, and adds the comments. The two
 * paths may be the same. */
bool capture_copy(const char *from, const char *to, const struct capture_part *part,
                  const struct frame_comments *comments, struct error *error);
#endif
