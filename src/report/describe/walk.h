/* What the describer knows while it goes through one frame's layers to the message behind them. */
#ifndef EVPNPROBE_REPORT_DESCRIBE_WALK_H
#define EVPNPROBE_REPORT_DESCRIBE_WALK_H

#include "base/random.h"
#include "report/describe/describe.h"
#include "wire/bfd_frame.h"

struct walk {
    const struct layer *layer; /* the latest */
    struct cursor cursor;      /* behind it */
    const struct codepoints *codepoints;
    struct frame_facts *facts;
    struct frame_words *words;
    uint32_t interface;

    const struct ethernet_header *link; /* the latest */
    struct cursor behind_link;
    const struct ip_header *ip; /* the latest */

    /* The outermost tunnel */
    enum tunnel_kind tunnel; /* any IP in IP counts as SRv6 */
    uint32_t top_label;
    uint32_t service; /* the VNI, or the last ordinary label */
};

/* Macros, so that no argument is formatted unless words are wanted. */
#define FIELD(walk, name, ...)                                                                     \
    ((walk)->words && (walk)->words->on_field ? walk_field(walk, name, __VA_ARGS__) : (void)0)
#define SUMMARY(walk, ...)                                                                         \
    ((walk)->words ? (void)((walk)->words->summary = text_format(__VA_ARGS__)) : (void)0)
#define STREAM_NAME(walk, ...)                                                                     \
    ((walk)->words ? (void)((walk)->words->stream = text_format(__VA_ARGS__)) : (void)0)

/* Opens a layer that has just been read. False if the frame ended within it. */
bool walk_layer(struct walk *walk, const char *name);
void walk_field(struct walk *walk, const char *name, const char *format, ...) PRINTF_LIKE(3, 4);
uint64_t party_hash(const struct party *party);
/* Of the interface, the sender and the receiver. */
uint64_t walk_direction_hash(const struct walk *walk);

/* Each describes the message at the cursor. */
typedef void walk_step(struct walk *walk);
walk_step describe_bfd;
walk_step describe_arp;
walk_step describe_igmp;
walk_step describe_icmpv6;
walk_step describe_lacp;
walk_step describe_tcp;
walk_step describe_test_payload;

#endif
