/* The one way that bytes are read and written. Going past the end yields zeros, or writes nothing,
 * and sets a flag that the caller checks once after a whole header. */
#ifndef EVPNPROBE_WIRE_CURSOR_H
#define EVPNPROBE_WIRE_CURSOR_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include "base/util.h"

struct cursor {
    const uint8_t *data;
    size_t offset;
    size_t captured; /* bytes that can be read */
    size_t end;      /* where the data ended on the wire; may lie beyond `captured` */
    bool overrun;    /* a read passed `end`: the packet is malformed */
    bool cut;        /* a read passed only `captured`: the capture is short */
};

static inline struct cursor cursor_over(const uint8_t *data, size_t captured, size_t wire_size)
{
    return (struct cursor){
        .data = data, .captured = captured, .end = wire_size > captured ? wire_size : captured};
}

static inline bool cursor_ok(const struct cursor *cursor)
{
    return !cursor->overrun && !cursor->cut;
}

/* Bytes left on the wire. */
static inline size_t cursor_left(const struct cursor *cursor)
{
    return cursor->end - cursor->offset;
}

/* Ends the data after `size` more bytes, as a length field says. False if there are fewer. */
static inline bool cursor_limit(struct cursor *cursor, size_t size)
{
    if (size > cursor_left(cursor))
        return false;
    cursor->end = cursor->offset + size;
    return true;
}

/* The next `size` bytes, or NULL. */
static inline const uint8_t *cursor_take(struct cursor *cursor, size_t size)
{
    if (!cursor_ok(cursor))
        return NULL;
    if (__builtin_expect(size > cursor_left(cursor) || cursor->offset + size > cursor->captured,
                         0)) {
        cursor->overrun = size > cursor_left(cursor);
        cursor->cut = !cursor->overrun;
        return NULL;
    }
    cursor->offset += size;
    return cursor->data + cursor->offset - size;
}

enum { LARGEST_FIXED_HEADER = 40 };

/* Takes a header of constant size as a cursor of its own, over zeros if it is not all there. That
 * is one check for the header, since the compiler can then drop those of its fields. */
static inline struct cursor cursor_take_fixed(struct cursor *cursor, size_t size)
{
    static const uint8_t zeros[LARGEST_FIXED_HEADER];
    const uint8_t *bytes = cursor_take(cursor, size);
    return cursor_over(bytes ? bytes : zeros, size, size);
}

static inline void read_bytes(struct cursor *cursor, void *bytes, size_t size)
{
    const uint8_t *source = cursor_take(cursor, size);
    if (source)
        memcpy(bytes, source, size);
    else
        memset(bytes, 0, size);
}

static inline uint8_t read_u8(struct cursor *cursor)
{
    const uint8_t *b = cursor_take(cursor, 1);
    return b ? b[0] : 0;
}

static inline uint16_t read_u16(struct cursor *cursor)
{
    const uint8_t *b = cursor_take(cursor, 2);
    return (uint16_t)(b ? b[0] << 8 | b[1] : 0);
}

static inline uint32_t read_u32(struct cursor *cursor)
{
    const uint8_t *b = cursor_take(cursor, 4);
    return b ? (uint32_t)b[0] << 24 | (uint32_t)b[1] << 16 | (uint32_t)b[2] << 8 | b[3] : 0;
}

static inline uint8_t peek_u8(const struct cursor *cursor)
{
    struct cursor ahead = *cursor;
    return read_u8(&ahead);
}

struct writer {
    uint8_t *data;
    size_t capacity;
    size_t size;
    bool overflow;
};

static inline void write_bytes(struct writer *writer, const void *bytes, size_t size)
{
    /* Read once: for all the compiler knows, the copy could change the writer. */
    size_t offset = writer->size;
    if (writer->overflow || size > writer->capacity - offset) {
        writer->overflow = true;
        return;
    }
    memcpy(writer->data + offset, bytes, size);
    writer->size = offset + size;
}

static inline void write_u8(struct writer *writer, unsigned value)
{
    write_bytes(writer, &(uint8_t){(uint8_t)value}, 1);
}

static inline void write_u16(struct writer *writer, unsigned value)
{
    write_bytes(writer, (uint8_t[]){(uint8_t)(value >> 8), (uint8_t)value}, 2);
}

static inline void write_u32(struct writer *writer, uint32_t value)
{
    uint8_t bytes[] = {(uint8_t)(value >> 24), (uint8_t)(value >> 16), (uint8_t)(value >> 8),
                       (uint8_t)value};
    write_bytes(writer, bytes, sizeof bytes);
}

static inline void write_zeros(struct writer *writer, size_t count)
{
    for (size_t i = 0; i < count; i++)
        write_u8(writer, 0);
}

/* Fills in a field that was written before its value was known. */
static inline void patch_u16(struct writer *writer, size_t offset, size_t value)
{
    if (offset + 2 > writer->size)
        return;
    writer->data[offset] = (uint8_t)(value >> 8);
    writer->data[offset + 1] = (uint8_t)value;
}

#endif
