/* One direction of a BGP connection: for a speaker of a running lab, with all that acts on its
 * routes, and for the reassembly of `analyze`. */
#include <stdlib.h>

#include "base/duration.h"
#include "base/memory.h"
#include "base/random.h"
#include "fuzz.h"
#include "io/stream_driver.h"
#include "report/analysis/route_list.h"

#define WARM_UP (4 * SECOND)
#define STEP (200 * MICROSECOND)

enum { INPUTS_PER_LAB = 4000, INPUTS_PER_ANALYSIS = 16, MOST_STEPS = 20, USUAL_SEGMENT = 1460 };

/* The later forms have their lengths filled in, so that a change of size is not refused at once. */
enum form { FROM_THE_START, ESTABLISHED, ONE_MESSAGE, PATH_ATTRIBUTES, FORMS };

struct head {
    uint8_t lab;
    uint8_t neighbor;
    uint8_t form;
    uint8_t segment;  /* its size, or 0 for the usual */
    uint8_t disorder; /* seeds the loss, repeating and cutting of segments; 0 for none */
};

/* Ours and the reference PE's, in a ring. */
static struct bgp_neighbor *neighbor_at(const struct lab *lab, size_t index, size_t *count)
{
    struct bgp_neighbor *all[UINT8_MAX];
    const struct lab_side *sides[] = {&lab->ours, &lab->reference};
    *count = 0;
    for (size_t s = 0; s < COUNT_OF(sides); s++)
        for (size_t n = 0; n < sides[s]->profile->node_count; n++)
            for (size_t i = 0; sides[s]->nodes[n].bgp && i < sides[s]->nodes[n].bgp->neighbor_count;
                 i++)
                all[(*count)++] = &sides[s]->nodes[n].bgp->neighbors[i];
    if (!*count)
        fuzz_fail("%s has no BGP", lab->ours.profile->source);
    return all[index % *count];
}

/* With its far end, so that neither waits to try again. */
static void reconnect(struct lab *lab, struct bgp_neighbor *neighbor, enum bgp_state wanted)
{
    const struct stream_peering *peering = &neighbor->config->peering;
    bgp_neighbor_stop(neighbor, 0);
    fuzz_lab_run(lab, 2 * STEP);
    for (size_t i = 0, count = 1; i < count; i++) {
        struct bgp_neighbor *other = neighbor_at(lab, i, &count);
        if (ip_equal(&other->config->peering.local, &peering->remote) &&
            ip_equal(&other->config->peering.remote, &peering->local)) {
            bgp_neighbor_stop(other, 0);
            bgp_neighbor_start(other);
        }
    }
    bgp_neighbor_start(neighbor);
    for (int i = 0; i < MOST_STEPS && neighbor->status->state < wanted; i++)
        fuzz_lab_run(lab, STEP);
}

static void tell_speaker(const struct head *head, struct bgp_bytes bytes, size_t segment)
{
    static struct lab *labs[FUZZ_LABS];
    static unsigned uses[FUZZ_LABS];
    unsigned number = head->lab % FUZZ_LABS;
    if (uses[number]++ % INPUTS_PER_LAB == 0) {
        lab_close(labs[number]);
        labs[number] = fuzz_lab_open(number);
        fuzz_lab_run(labs[number], WARM_UP);
    }
    size_t count = 0;
    struct bgp_neighbor *neighbor = neighbor_at(labs[number], head->neighbor, &count);
    if (head->form == FROM_THE_START)
        reconnect(labs[number], neighbor, BGP_OPEN_SENT);
    else if (!bgp_neighbor_is_up(neighbor) || neighbor->connections[neighbor->status->link].size)
        reconnect(labs[number], neighbor, BGP_ESTABLISHED);
    if (neighbor->status->state < BGP_OPEN_SENT)
        return;
    const struct bgp_connection *connection = &neighbor->connections[neighbor->status->link];
    for (size_t done = 0; done < bytes.size && connection->stream; done += segment)
        stream_note_received(connection->stream, bytes.data + done,
                             min_size(segment, bytes.size - done));
    fuzz_lab_run(labs[number], 5 * STEP);
}

static void show_segment(struct analysis *analysis, struct tcp_segment segment,
                         struct random *disorder)
{
    enum { CUT, ACKNOWLEDGED, ONE_IN = 12 };
    uint32_t fate = disorder ? random_below(disorder, ONE_IN) : ONE_IN;
    if (fate == CUT)
        segment.captured /= 2;
    if (fate == ACKNOWLEDGED)
        segment =
            (struct tcp_segment){.src = segment.dst,
                                 .dst = segment.src,
                                 .header = {segment.header.dst_port, segment.header.src_port, 0,
                                            segment.header.sequence + 1, TCP_FLAG_ACK, 0, 0, false},
                                 .data = segment.data};
    uint8_t *bytes = fuzz_exact_copy(segment.data, segment.captured);
    segment.data = bytes;
    analysis->now.frame = ++analysis->frames;
    analysis->now.time_ns += MILLISECOND;
    bgp_sessions_take(analysis, &segment);
    free(bytes);
}

/* Two inputs in a row are the two directions of one connection. */
static void tell_analysis(const struct head *head, struct bgp_bytes bytes, size_t size)
{
    static struct analysis *analysis;
    static struct route_list routes;
    static unsigned uses;
    if (!analysis) {
        analysis = analysis_create(NULL, &fuzz_lab_profile(0)->codepoints, &(struct bfd_keys){0});
        analysis->first_ns = 0;
        analysis->now.timed = true;
        route_list_begin(&routes, record_of_text(fuzz_sink()), analysis);
    }
    bool back = uses % 2;
    uint16_t ports[] = {BGP_PORT, (uint16_t)(FIRST_DYNAMIC_PORT + uses % INPUTS_PER_ANALYSIS / 2)};
    struct tcp_segment segment = {
        .header = {.src_port = ports[back], .dst_port = ports[!back], .flags = TCP_FLAG_SYN},
        .data = bytes.data};
    ip_parse(back ? "192.0.2.1" : "192.0.2.2", &segment.src);
    ip_parse(back ? "192.0.2.2" : "192.0.2.1", &segment.dst);
    uint32_t first = UINT32_MAX - 100;
    segment.header.sequence = first - 1;
    if (head->form != ESTABLISHED)
        show_segment(analysis, segment, NULL);
    segment.header.flags = TCP_FLAG_PSH;
    struct random disorder = {head->disorder};
    for (size_t next = 0; next < bytes.size; next += size) {
        size_t at = head->disorder && !random_below(&disorder, 4)
                        ? random_below(&disorder, (uint32_t)bytes.size)
                        : next;
        segment.header.sequence = first + (uint32_t)at;
        segment.data = bytes.data + at;
        segment.size = segment.captured = min_size(size, bytes.size - at);
        show_segment(analysis, segment, head->disorder ? &disorder : NULL);
    }
    if (++uses % INPUTS_PER_ANALYSIS)
        return;
    fuzz_report(analysis);
    analysis_destroy(analysis);
    analysis = NULL;
}

static void take(const uint8_t *data, size_t size)
{
    struct head head;
    if (size <= sizeof head)
        return;
    memcpy(&head, data, sizeof head);
    head.form %= FORMS;
    struct bgp_bytes bytes = {data + sizeof head, size - sizeof head};
    uint8_t message[2 * BGP_MAX_MESSAGE];
    struct writer writer = {.data = message, .capacity = sizeof message};
    if (head.form == ONE_MESSAGE) {
        bgp_message_begin(&writer, bytes.data[0]);
        write_bytes(&writer, bytes.data + 1, bytes.size - 1);
    } else if (head.form == PATH_ATTRIBUTES) {
        bgp_message_begin(&writer, BGP_UPDATE);
        write_u16(&writer, 0);
        write_u16(&writer, (uint16_t)bytes.size);
        bgp_put(&writer, bytes);
    }
    if (writer.size) {
        bgp_message_finish(&writer, 0);
        bytes = bgp_written(&writer);
    }
    size_t segment = head.segment ? head.segment : USUAL_SEGMENT;
    tell_analysis(&head, bytes, segment);
    tell_speaker(&head, bytes, segment);
}

struct gathering {
    struct bgp_watcher watcher;
    const struct bgp_neighbor *neighbor;
    struct head head;
    uint8_t bytes[BGP_MAX_MESSAGE];
    struct writer stream;
};

static void gather(void *context, struct bgp_neighbor *neighbor, const struct bgp_message *message,
                   bool outgoing, UNUSED uint64_t frame)
{
    enum { TWO_LENGTHS = 4 };
    struct gathering *gathering = context;
    if (outgoing || neighbor != gathering->neighbor)
        return;
    struct bgp_bytes body = message->body;
    write_bytes(&gathering->stream, body.data - BGP_HEADER_SIZE, message->length);
    gathering->head.form = message->type == BGP_UPDATE ? PATH_ATTRIBUTES : ONE_MESSAGE;
    if (message->type == BGP_UPDATE)
        fuzz_add_seed(&gathering->head, sizeof gathering->head, body.data + TWO_LENGTHS,
                      body.size - TWO_LENGTHS);
    else
        fuzz_add_seed(&gathering->head, sizeof gathering->head, body.data - 1, body.size + 1);
}

static void make_seeds(void)
{
    for (unsigned number = 0; number < FUZZ_LABS; number++) {
        struct lab *lab = fuzz_lab_open(number);
        size_t count = 0;
        neighbor_at(lab, 0, &count);
        struct gathering *all = allocate(count, sizeof *all);
        for (size_t i = 0; i < count; i++) {
            struct bgp_neighbor *neighbor = neighbor_at(lab, i, &count);
            all[i] = (struct gathering){.watcher = {.message = gather, .context = &all[i]},
                                        .neighbor = neighbor,
                                        .head = {(uint8_t)number, (uint8_t)i, 0, 0, 0}};
            all[i].stream = (struct writer){.data = all[i].bytes, .capacity = sizeof all[i].bytes};
            bgp_speaker_watch(neighbor->speaker, &all[i].watcher);
        }
        fuzz_lab_run(lab, WARM_UP);
        lab_shut_down(lab);
        lab_close(lab);
        for (size_t i = 0; i < count; i++) {
            all[i].head.form = FROM_THE_START;
            fuzz_add_seed(&all[i].head, sizeof all[i].head, all[i].bytes, all[i].stream.size);
        }
        free(all);
    }
}

const struct fuzz_target bgp_target = {"bgp", take, make_seeds, false};
