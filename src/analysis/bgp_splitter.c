#include "analysis/bgp_splitter.h"

#include <stdlib.h>

#include "base/memory.h"

enum { BMP_VERSION = 3, BMP_HEADER_SIZE = 6, BMP_LAST_TYPE = 6 };

static struct bgp_bytes after(struct bgp_bytes bytes, size_t count)
{
    return (struct bgp_bytes){bytes.data + count, bytes.size - count};
}

/* RFC 7854 section 4.1 */
static bool starts_like_bmp(struct bgp_bytes bytes)
{
    struct cursor cursor = bgp_cursor(bytes);
    uint8_t version = read_u8(&cursor);
    uint32_t length = read_u32(&cursor);
    return version == BMP_VERSION && length >= BMP_HEADER_SIZE &&
           length <= 2 * BGP_MAX_EXTENDED_MESSAGE && read_u8(&cursor) <= BMP_LAST_TYPE &&
           cursor_ok(&cursor);
}

/* From the first sound header on; without one, the last bytes, in which one may yet begin. */
static struct bgp_bytes hunt(struct bgp_bytes bytes)
{
    struct bgp_message message;
    while (bytes.size >= BGP_HEADER_SIZE &&
           bgp_message_read(bytes, BGP_MAX_MESSAGE, &message) == BGP_FRAME_BAD) {
        const uint8_t *ones = memchr(bytes.data + 1, UINT8_MAX, bytes.size - 1);
        bytes = after(bytes, ones ? (size_t)(ones - bytes.data) : bytes.size);
    }
    return bytes;
}

bool bgp_splitter_recognizes(struct bgp_bytes bytes)
{
    struct bgp_message message, next;
    struct bgp_bytes found = hunt(bytes);
    if (found.size < BGP_HEADER_SIZE)
        return false;
    if (found.data == bytes.data || starts_like_bmp(bytes))
        return true;
    /* In mid-segment, one header could be chance, or a file that holds a capture. */
    if (bgp_message_read(found, BGP_MAX_MESSAGE, &message) != BGP_FRAME_WHOLE)
        return false;
    struct bgp_bytes rest = after(found, message.length);
    return rest.size >= BGP_HEADER_SIZE &&
           bgp_message_read(rest, BGP_MAX_MESSAGE, &next) != BGP_FRAME_BAD;
}

static void keep(struct bgp_splitter *splitter, struct bgp_bytes first, struct bgp_bytes second)
{
    size_t size = first.size + second.size;
    uint8_t *joined = size ? allocate(size, 1) : NULL;
    struct writer writer = {.data = joined, .capacity = size};
    if (size) {
        bgp_put(&writer, first);
        bgp_put(&writer, second);
    }
    free(splitter->kept);
    splitter->kept = joined;
    splitter->kept_size = size;
    splitter->rest = bgp_written(&writer);
}

void bgp_splitter_feed(struct bgp_splitter *splitter, struct bgp_bytes bytes)
{
    if (splitter->kept_size)
        keep(splitter, splitter->rest, bytes);
    else
        splitter->rest = bytes;
    if (!splitter->in_step && starts_like_bmp(splitter->rest) &&
        bgp_splitter_recognizes(splitter->rest))
        splitter->bmp = true;
}

enum bgp_framing bgp_splitter_next(struct bgp_splitter *splitter, size_t longest,
                                   struct bgp_message *message)
{
    size_t skipped = min_size(splitter->skip, splitter->rest.size);
    if (skipped)
        splitter->rest = after(splitter->rest, skipped);
    splitter->skip -= skipped;
    splitter->bmp |= splitter->in_step && starts_like_bmp(splitter->rest);
    if (splitter->bmp || !splitter->in_step) {
        splitter->in_step = splitter->proven = false;
        splitter->rest = hunt(splitter->rest);
    }
    enum bgp_framing framing = bgp_message_read(splitter->rest, longest, message);
    if (framing == BGP_FRAME_PARTIAL) {
        keep(splitter, splitter->rest, (struct bgp_bytes){0});
    } else if (framing == BGP_FRAME_WHOLE || message->error.subcode == BGP_BAD_MESSAGE_TYPE) {
        splitter->skip = message->length;
        splitter->proven = splitter->in_step;
        splitter->in_step = true;
    } else {
        splitter->skip = 1;
        splitter->in_step = false;
    }
    return framing;
}

bool bgp_splitter_reset(struct bgp_splitter *splitter)
{
    bool had_header = splitter->kept_size >= BGP_HEADER_SIZE;
    free(splitter->kept);
    *splitter = (struct bgp_splitter){.bmp = splitter->bmp};
    return had_header;
}
