/* Reads pcap and pcapng in one pass, from a file or a pipe, compressed with gzip or not. */
#ifndef EVPNPROBE_IO_CAPTURE_READER_H
#define EVPNPROBE_IO_CAPTURE_READER_H

#include "base/error.h"
#include "io/port.h"

/* How the comments begin by which the evidence of `test` marks a frame. */
#define COMMENT_SPOILED "Spoiled on purpose"
#define COMMENT_GAP "Frames are left out before this one"
/* The comment on an interface of any simulated lab but the first. Its number follows. */
#define COMMENT_LAB "evpnprobe lab "

struct captured_frame {
    struct timed_frame frame;  /* its time counts from 1970; its bytes last until the next read */
    uint64_t number;           /* counted from 1, as Wireshark does, whatever the filter */
    uint32_t link_type;        /* an enum link_type, or another that a file may name */
    uint32_t interface;        /* counted through all sections */
    bool timed;                /* false for a pcapng Simple Packet Block */
    bool spoiled, follows_gap; /* by its comments */
    uint32_t lab;              /* counted from 0 */
};

struct capture_reader;

/* The path "-" is standard input. The filter is a BPF expression, or NULL. */
struct capture_reader *capture_open(const char *path, const char *filter, struct error *error);
void capture_close(struct capture_reader *reader);
/* False at the end, and when the rest cannot be read. */
bool capture_next(struct capture_reader *reader, struct captured_frame *frame);
/* Why reading ended early or passed over frames, or NULL. */
const char *capture_warning(const struct capture_reader *reader);
/* Frames so far, with those that the filter left out. */
uint64_t capture_frames_read(const struct capture_reader *reader);
/* The share of the file that has been read, or -1 for a pipe. */
int capture_percent_read(const struct capture_reader *reader);

#endif
