#include <stdlib.h>

#include "base/duration.h"
#include "base/memory.h"
#include "io/pcapng.h"
#include "wire/cursor.h"

enum {
    BLOCK_FRAMING = 12,
    FIRST_CAPACITY = 256,
    LARGEST_BLOCK = 64 << 20,
    MOST_INTERFACES = 65536,
    BINARY_RESOLUTION = 0x80
};

static uint16_t get_u16(const struct pcapng_reader *reader, struct cursor *cursor)
{
    uint16_t value = read_u16(cursor);
    return reader->big_endian ? value : __builtin_bswap16(value);
}

static uint32_t get_u32(const struct pcapng_reader *reader, struct cursor *cursor)
{
    uint32_t value = read_u32(cursor);
    return reader->big_endian ? value : __builtin_bswap32(value);
}

static bool stop(struct pcapng_reader *reader, const char *damage)
{
    reader->damage = damage;
    return false;
}

/* All that follows a block's type and length, of which four bytes are read. The buffer grows with
 * what the file really holds, and not with what a damaged length claims. */
static bool read_rest(struct pcapng_reader *reader, const uint8_t *first, size_t size)
{
    if (!reader->block)
        reader->block = allocate(reader->capacity = FIRST_CAPACITY, 1);
    memcpy(reader->block, first, 4);
    for (size_t done = 4, part; done < size; done += part) {
        if (done == reader->capacity) {
            uint8_t *larger = memcpy(allocate(reader->capacity *= 2, 1), reader->block, done);
            free(reader->block);
            reader->block = larger;
        }
        part = min_size(size, reader->capacity) - done;
        if (fread(reader->block + done, 1, part, reader->stream) != part)
            return false;
    }
    return true;
}

/* Gives the block's body. False at the end of the file too. */
static bool read_block(struct pcapng_reader *reader, uint32_t *type, struct cursor *body)
{
    uint8_t head[BLOCK_FRAMING];
    size_t got = fread(head, 1, sizeof head, reader->stream);
    if (got < sizeof head)
        return stop(reader, got ? "it ends in the middle of a block" : NULL);
    struct cursor cursor = cursor_over(head, sizeof head, 0);
    *type = get_u32(reader, &cursor);
    if (*type == BLOCK_SECTION) {
        struct cursor mark = cursor_over(head + 8, 4, 0);
        uint32_t magic = read_u32(&mark);
        reader->big_endian = magic == BYTE_ORDER_MAGIC;
        if (!reader->big_endian && magic != __builtin_bswap32(BYTE_ORDER_MAGIC))
            return stop(reader, "a section header has no byte-order mark");
    }
    size_t size = get_u32(reader, &cursor);
    if (size < BLOCK_FRAMING || size > LARGEST_BLOCK)
        return stop(reader, "a block has an impossible length");
    size_t padded = (size + 3) / 4 * 4;
    if (!read_rest(reader, head + 8, padded - 8))
        return stop(reader, "it ends in the middle of a block");
    *body = cursor_over(reader->block, padded - BLOCK_FRAMING, 0);
    struct cursor trailer = cursor_over(reader->block + padded - BLOCK_FRAMING, 4, 0);
    return get_u32(reader, &trailer) == size || stop(reader, "a block's two lengths differ");
}

static bool begin_section(struct pcapng_reader *reader, struct cursor *body)
{
    reader->earlier_interfaces += (uint32_t)reader->interface_count;
    free(reader->interfaces);
    reader->interfaces = NULL;
    reader->interface_count = 0;
    read_u32(body);
    return get_u16(reader, body) == 1 || stop(reader, "a section is not pcapng version 1");
}

/* Gives the next option's code and value. False after the last. */
static bool next_option(const struct pcapng_reader *reader, struct cursor *body, uint16_t *code,
                        struct cursor *value)
{
    *code = get_u16(reader, body);
    size_t size = get_u16(reader, body);
    const uint8_t *bytes = *code == OPTION_END ? NULL : cursor_take(body, (size + 3) / 4 * 4);
    if (bytes)
        *value = cursor_over(bytes, size, 0);
    return bytes;
}

/* If so, moves the cursor past that. */
static bool begins_with(struct cursor *value, const char *words)
{
    size_t size = strlen(words);
    return cursor_left(value) >= size && memcmp(value->data, words, size) == 0 &&
           cursor_take(value, size);
}

static bool add_interface(struct pcapng_reader *reader, struct cursor *body)
{
    struct pcapng_interface interface = {.link_type = get_u16(reader, body), .resolution = 6};
    read_u16(body);
    interface.snap_length = get_u32(reader, body);
    if (!cursor_ok(body) || reader->interface_count == MOST_INTERFACES)
        return stop(reader, "an interface block is too short, or one too many");
    uint16_t code = 0;
    for (struct cursor value; next_option(reader, body, &code, &value);) {
        size_t size = cursor_left(&value);
        if (code == OPTION_COMMENT && begins_with(&value, COMMENT_LAB)) {
            char digits[8] = "";
            read_bytes(&value, digits, min_size(cursor_left(&value), sizeof digits - 1));
            interface.lab = (uint32_t)strtoul(digits, NULL, 10);
        }
        if (code == OPTION_TIME_RESOLUTION && size == 1)
            interface.resolution = read_u8(&value);
        if (code == OPTION_TIME_OFFSET && size == 8) {
            uint64_t first = get_u32(reader, &value);
            uint64_t second = get_u32(reader, &value);
            interface.offset_s =
                (int64_t)(reader->big_endian ? first << 32 | second : second << 32 | first);
        }
    }
    reader->interfaces = grow_array(reader->interfaces, reader->interface_count, sizeof interface);
    reader->interfaces[reader->interface_count++] = interface;
    return true;
}

/* Kept between 1970 and 2106, so that no arithmetic on a damaged time overflows. */
static int64_t time_of(const struct pcapng_interface *interface, uint64_t ticks)
{
    unsigned base = interface->resolution & BINARY_RESOLUTION ? 2 : 10;
    uint64_t per_second = 1;
    for (unsigned i = 0; i < (interface->resolution & ~(unsigned)BINARY_RESOLUTION); i++) {
        if (per_second < UINT32_MAX / 4)
            per_second *= base;
        else
            ticks /= base;
    }
    /* The scaling stops near a nanosecond; what is finer was divided away. */
    uint64_t seconds = ticks / per_second + (uint64_t)interface->offset_s;
    uint64_t fraction_ns = ticks % per_second * (uint64_t)SECOND / per_second;
    return seconds > UINT32_MAX ? 0 : (int64_t)seconds * SECOND + (int64_t)fraction_ns;
}

static bool read_packet(struct pcapng_reader *reader, uint32_t type, struct cursor *body,
                        struct captured_frame *frame)
{
    *frame = (struct captured_frame){.timed = type != BLOCK_SIMPLE_PACKET};
    uint32_t index = type == BLOCK_PACKET ? get_u32(reader, body) : 0;
    if (type == BLOCK_OLD_PACKET) {
        index = get_u16(reader, body);
        read_u16(body);
    }
    if (index >= reader->interface_count)
        return stop(reader, "a packet names an interface that was never described");
    const struct pcapng_interface *interface = &reader->interfaces[index];
    struct timed_frame *packet = &frame->frame;
    if (frame->timed) {
        uint64_t high = get_u32(reader, body);
        packet->time_ns = time_of(interface, high << 32 | get_u32(reader, body));
        packet->size = get_u32(reader, body);
    }
    packet->wire_size = get_u32(reader, body);
    if (!frame->timed)
        packet->size =
            min_size(packet->wire_size, interface->snap_length ? interface->snap_length : SIZE_MAX);
    packet->data = cursor_take(body, packet->size);
    frame->link_type = interface->link_type;
    frame->interface = reader->earlier_interfaces + index;
    frame->lab = interface->lab;
    cursor_take(body, (4 - packet->size % 4) % 4);
    uint16_t code = 0;
    for (struct cursor value; frame->timed && next_option(reader, body, &code, &value);) {
        frame->spoiled |= code == OPTION_COMMENT && begins_with(&value, COMMENT_SPOILED);
        frame->follows_gap |= code == OPTION_COMMENT && begins_with(&value, COMMENT_GAP);
    }
    return packet->data || stop(reader, "a packet is longer than its block");
}

bool pcapng_start(struct pcapng_reader *reader)
{
    uint32_t type = 0;
    struct cursor body;
    return read_block(reader, &type, &body) && begin_section(reader, &body);
}

bool pcapng_next(struct pcapng_reader *reader, struct captured_frame *frame)
{
    uint32_t type = 0;
    struct cursor body;
    while (read_block(reader, &type, &body)) {
        if (type == BLOCK_PACKET || type == BLOCK_SIMPLE_PACKET || type == BLOCK_OLD_PACKET)
            return read_packet(reader, type, &body, frame);
        if ((type == BLOCK_SECTION && !begin_section(reader, &body)) ||
            (type == BLOCK_INTERFACE && !add_interface(reader, &body)))
            return false;
        reader->other_records +=
            type == BLOCK_JOURNAL || type == BLOCK_CUSTOM || type == BLOCK_PRIVATE_CUSTOM;
    }
    return false;
}

void pcapng_clear(struct pcapng_reader *reader)
{
    free(reader->interfaces);
    free(reader->block);
}
