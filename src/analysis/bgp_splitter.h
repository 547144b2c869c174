/* Cuts a stream of bytes into BGP messages. Where it does not know where one starts, it hunts for
 * a marker with a sound header behind it. That also finds the messages that BMP quotes. */
#ifndef EVPNPROBE_ANALYSIS_BGP_SPLITTER_H
#define EVPNPROBE_ANALYSIS_BGP_SPLITTER_H

#include "wire/bgp_message.h"

/* Zeroed, it hunts. It keeps one unfinished message at most. */
struct bgp_splitter {
    bool in_step;
    bool proven; /* in step from the connection's start, or for two messages running */
    bool bmp;
    uint8_t *kept;
    size_t kept_size;
    struct bgp_bytes rest; /* of what was fed */
    size_t skip;           /* what is still to come of a message of unknown type */
};

/* The bytes must last until bgp_splitter_next has returned BGP_FRAME_PARTIAL. */
void bgp_splitter_feed(struct bgp_splitter *splitter, struct bgp_bytes bytes);
/* A message lasts until the next call. A bad one is returned only while in step. */
enum bgp_framing bgp_splitter_next(struct bgp_splitter *splitter, size_t longest,
                                   struct bgp_message *message);
/* Forgets what is unfinished, and hunts again. True if that had the header of a message. */
bool bgp_splitter_reset(struct bgp_splitter *splitter);

/* Whether the bytes of one segment are surely BGP or BMP, whatever their port. */
bool bgp_splitter_recognizes(struct bgp_bytes bytes);

#endif
