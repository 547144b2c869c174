/* One frame, for the decoders, the judge, the describer and every node of a running lab. The labs
 * last from input to input, since it takes seconds of virtual time to bring one up. */
#include <stdlib.h>

#include "base/duration.h"
#include "base/memory.h"
#include "fuzz.h"
#include "replay/layout.h"
#include "report/describe/describe.h"
#include "wire/envelope.h"

#define WARM_UP (6 * SECOND)

enum { FRAMES_PER_ANALYSIS = 256, FRAMES_PER_LAB = 50000 };

struct head {
    uint8_t lab;
    uint8_t link; /* an index into link_types, or else Ethernet */
    uint8_t cut;  /* bytes that the capture left out */
    uint8_t mends_checksums;
};

static const uint32_t link_types[] = {LINK_ETHERNET,   LINK_NULL,     LINK_RAW_IP,
                                      LINK_CISCO_HDLC, LINK_LOOPBACK, LINK_COOKED,
                                      LINK_IPV4,       LINK_IPV6,     LINK_COOKED_V2};

static uint32_t sum_of(const uint8_t *bytes, size_t size)
{
    uint32_t sum = 0;
    for (size_t i = 0; i < size; i++)
        sum += (uint32_t)bytes[i] << (i % 2 ? 0 : 8);
    return sum;
}

/* Or else few changes would get past a node's first checks. */
static void mend_checksums(uint8_t *bytes, const struct layout *layout)
{
    for (size_t i = layout->checksum_count; i--;) {
        const struct layout_checksum *checksum = &layout->checksums[i];
        if (!checksum->whole)
            continue;
        bytes[checksum->offset] = bytes[checksum->offset + 1] = 0;
        uint32_t sum = sum_of(bytes + checksum->start, checksum->end - checksum->start);
        if (checksum->address_size)
            sum += sum_of(bytes + checksum->src_offset, checksum->address_size) +
                   sum_of(bytes + checksum->dst_offset, checksum->address_size) +
                   checksum->protocol + (uint32_t)(checksum->end - checksum->start);
        while (sum >> 16)
            sum = (sum & UINT16_MAX) + (sum >> 16);
        bytes[checksum->offset] = (uint8_t)(~sum >> 8);
        bytes[checksum->offset + 1] = (uint8_t)~sum;
    }
}

static void print_layer(UNUSED void *context, const char *name)
{
    fputs(name, fuzz_sink());
}

static void print_field(UNUSED void *context, const char *name, const char *value)
{
    fputs(name, fuzz_sink());
    fputs(value, fuzz_sink());
}

static void judge(unsigned number, struct captured_frame *frame)
{
    static struct analysis *analyses[FUZZ_LABS];
    struct analysis **analysis = &analyses[number];
    const struct profile *profile = fuzz_lab_profile(number);
    if (!*analysis)
        *analysis =
            analysis_create(number ? profile : NULL, &profile->codepoints, &(struct bfd_keys){0});
    frame->number = (*analysis)->frames + 1;
    frame->frame.time_ns = (int64_t)frame->number * 10 * MILLISECOND;
    analysis_take(*analysis, frame);
    if (frame->number < FRAMES_PER_ANALYSIS)
        return;
    fuzz_report(*analysis);
    analysis_destroy(*analysis);
    *analysis = NULL;
}

static void deliver(unsigned number, struct timed_frame *frame)
{
    static struct lab *labs[FUZZ_LABS];
    static unsigned uses[FUZZ_LABS];
    if (uses[number]++ % FRAMES_PER_LAB == 0) {
        lab_close(labs[number]);
        labs[number] = fuzz_lab_open(number);
        fuzz_lab_run(labs[number], WARM_UP);
    }
    struct loop *loop = labs[number]->loop;
    frame->time_ns = loop->now_ns;
    for (size_t i = 0; i < loop->port_count; i++)
        port_deliver(loop->ports[i], frame);
    fuzz_lab_run(labs[number], MILLISECOND);
}

static void take(const uint8_t *data, size_t size)
{
    struct head head;
    if (size <= sizeof head)
        return;
    memcpy(&head, data, sizeof head);
    size -= sizeof head;
    unsigned number = head.lab % FUZZ_LABS;
    const struct codepoints *codepoints = &fuzz_lab_profile(number)->codepoints;
    uint8_t *bytes = fuzz_exact_copy(data + sizeof head, size);
    struct captured_frame frame = {.frame = {bytes, size, size + head.cut, 0},
                                   .link_type =
                                       link_types[head.link < COUNT_OF(link_types) ? head.link : 0],
                                   .timed = true};
    struct layout layout;
    layout_find(&layout, &frame.frame, codepoints);
    if (head.mends_checksums)
        mend_checksums(bytes, &layout);
    struct frame_facts facts;
    frame_describe(&frame, codepoints, &facts, NULL);
    frame_describe(&frame, codepoints, &facts,
                   &(struct frame_words){.on_layer = print_layer, .on_field = print_field});
    judge(number, &frame);
    deliver(number, &frame.frame);
    free(bytes);
}

struct gathering {
    uint8_t lab;
    struct table kinds;
};

/* One frame of each size from each sender. */
static uint64_t gather(void *context, const struct timed_frame *frame, UNUSED bool outgoing)
{
    struct gathering *gathering = context;
    uint64_t kind = 0;
    memcpy(&kind, frame->data + sizeof(struct mac_addr), sizeof kind);
    kind = mix_bits(kind) + frame->size;
    if (table_find(&gathering->kinds, kind))
        return 0;
    table_insert(&gathering->kinds, kind, gathering);
    fuzz_add_seed(&(struct head){.lab = gathering->lab, .mends_checksums = true},
                  sizeof(struct head), frame->data, frame->size);
    return 0;
}

static void gather_from_port(void *context, UNUSED const struct port *port,
                             const struct timed_frame *frame, bool outgoing)
{
    gather(context, frame, outgoing);
}

static void make_seeds(void)
{
    for (unsigned number = 0; number < FUZZ_LABS; number++) {
        struct gathering gathering = {.lab = (uint8_t)number};
        struct lab *lab = fuzz_lab_open(number);
        for (size_t i = 0; i < lab->loop->port_count; i++)
            lab->loop->ports[i]->tap = (struct port_tap){gather_from_port, &gathering};
        stream_net_set_tap(lab->streams, (struct stream_tap){gather, &gathering});
        fuzz_lab_run(lab, WARM_UP);
        for (size_t i = 0; i < lab->ours.profile->flow_count; i++)
            flow_start(lab->ledger->flows[i], 0, 10 * MILLISECOND);
        fuzz_lab_run(lab, 20 * MILLISECOND);
        lab_close(lab);
        table_clear(&gathering.kinds);
    }
}

const struct fuzz_target frame_target = {"frame", take, make_seeds, false};
