/* The pcapng format and its reader. libpcap refuses a file whose interfaces differ in link type. */
#ifndef EVPNPROBE_IO_PCAPNG_H
#define EVPNPROBE_IO_PCAPNG_H

#include <stdio.h>

#include "io/capture_reader.h"

enum {
    BLOCK_SECTION = 0x0a0d0d0a,
    BLOCK_INTERFACE = 1,
    BLOCK_OLD_PACKET = 2,
    BLOCK_SIMPLE_PACKET = 3,
    BLOCK_PACKET = 6,
    BLOCK_JOURNAL = 9,
    BLOCK_CUSTOM = 0x00000bad,
    BLOCK_PRIVATE_CUSTOM = 0x40000bad,
    BYTE_ORDER_MAGIC = 0x1a2b3c4d,
    OPTION_END = 0,
    OPTION_COMMENT = 1,
    OPTION_INTERFACE_NAME = 2,
    OPTION_PACKET_FLAGS = 2,
    OPTION_APPLICATION = 4,
    OPTION_TIME_RESOLUTION = 9,
    OPTION_TIME_OFFSET = 14,
};

struct pcapng_interface {
    uint32_t link_type;
    uint32_t snap_length;
    uint8_t resolution; /* a negative power of 10, or with the top bit of 2 */
    int64_t offset_s;
    uint32_t lab;
};

/* Set the stream and zero the rest. */
struct pcapng_reader {
    FILE *stream;
    bool big_endian;
    struct pcapng_interface *interfaces; /* of this section */
    size_t interface_count;
    uint32_t earlier_interfaces;
    uint8_t *block;
    size_t capacity;
    uint64_t other_records; /* that are not packets, but that Wireshark numbers */
    const char *damage;     /* why reading stopped before the end */
};

/* Reads the first section header. */
bool pcapng_start(struct pcapng_reader *reader);
/* Leaves the frame's number unset. */
bool pcapng_next(struct pcapng_reader *reader, struct captured_frame *frame);
void pcapng_clear(struct pcapng_reader *reader);

#endif
