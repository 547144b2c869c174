#include "lab/recorder.h"

#include <errno.h>
#include <stdlib.h>

#include "base/duration.h"
#include "base/memory.h"
#include "io/spool.h"
#include "wire/envelope.h"

/* The most that a capture loses when the process is killed. */
#define FLUSH_INTERVAL (100 * MILLISECOND)

enum { WORD_BITS = 64 };

/* Whoever heard the frame has had the chance to cite it. */
static void settle_latest_frame(struct recorder *recorder)
{
    struct thinned_sender *sender = recorder->latest_sender;
    if (!sender)
        return;
    recorder->latest_sender = NULL;
    bool left_out =
        !recorder->latest_is_needed && (!recorder->writer || capture_take_back(recorder->writer));
    if (!left_out && sender->has_gap)
        recorder_remark(recorder, recorder->frames, REMARK_GAP, NULL, "");
    sender->has_gap = left_out;
    recorder->frames -= left_out;
}

static void store(struct recorder *recorder, const struct timed_frame *frame, size_t interface,
                  bool ours)
{
    settle_latest_frame(recorder);
    uint64_t number = ++recorder->frames;
    if (recorder->writer)
        capture_write(recorder->writer, interface, frame, ours ? DIRECTION_OUT : DIRECTION_IN);
    if (!recorder->is_evidence)
        return;
    if (number / WORD_BITS == recorder->from_device_words)
        recorder->from_device =
            grow_array(recorder->from_device, recorder->from_device_words++, sizeof(uint64_t));
    uint64_t *word = &recorder->from_device[number / WORD_BITS], bit = 1ULL << number % WORD_BITS;
    *word = ours ? *word & ~bit : *word | bit;
}

static void thin(struct recorder *recorder, const struct bfd_frame *decoded,
                 const struct timed_frame *frame, uint64_t place)
{
    bool is_spare = false;
    struct thinned_sender *sender = thinning_take(&recorder->thinning, decoded, frame->data,
                                                  frame->size, place, frame->time_ns, &is_spare);
    recorder->latest_sender = sender;
    recorder->latest_is_needed = !is_spare;
}

static void record(void *context, const struct port *port, const struct timed_frame *frame,
                   bool outgoing)
{
    struct recorder *recorder = context;
    size_t interface = recorder->interface_of_port[port->index];
    struct timed_frame stored = *frame;
    stored.time_ns += port->loop->wall_offset_ns;
    if (recorder->observer.see)
        recorder->observer.see(recorder->observer.context, &stored, interface);
    uint8_t masked[MAX_FRAME_SIZE];
    struct bfd_frame decoded;
    bool is_bfd =
        recorder->is_evidence && (recorder->writer || recorder->thins) &&
        frame->size <= sizeof masked &&
        bfd_frame_decode(&decoded, cursor_over(frame->data, frame->size, frame->wire_size),
                         &recorder->lab->ours.profile->codepoints) == FRAME_BFD;
    if (is_bfd) {
        stored.data = memcpy(masked, frame->data, frame->size);
        bfd_frame_mask_password(&decoded, masked);
    }
    store(recorder, &stored, interface, outgoing);
    if (is_bfd && recorder->thins && decoded.bfd_size >= BFD_HEADER_SIZE)
        thin(recorder, &decoded, frame, interface * 2 + outgoing);
}

/* A session between two of our nodes is recorded at one end only. */
static bool comes_from_our_node(const struct lab *lab, const struct timed_frame *frame)
{
    struct envelope envelope;
    envelope_open(&envelope, cursor_over(frame->data, frame->size, 0), LINK_ETHERNET,
                  &lab->ours.profile->codepoints);
    for (size_t i = 0; i < lab->neighbor_count; i++)
        if (ip_equal(&lab->neighbors[i]->config->peering.local, &envelope.inner->ip.src))
            return true;
    return false;
}

static uint64_t record_segment(void *context, const struct timed_frame *frame, bool outgoing)
{
    struct recorder *recorder = context;
    struct timed_frame stored = *frame;
    stored.time_ns += recorder->lab->loop->wall_offset_ns;
    if (recorder->observer.see)
        recorder->observer.see(recorder->observer.context, &stored, recorder->stream_interface);
    store(recorder, &stored, recorder->stream_interface,
          outgoing || (recorder->is_evidence && comes_from_our_node(recorder->lab, frame)));
    return recorder->frames;
}

static size_t add_interface(struct recorder *recorder, const char *name)
{
    if (recorder->writer)
        capture_add_interface(recorder->writer, name);
    if (recorder->is_evidence) {
        recorder->interface_names =
            grow_array(recorder->interface_names, recorder->interface_count, sizeof(char *));
        recorder->interface_names[recorder->interface_count] = copy_string(name);
    }
    return recorder->interface_count++;
}

static void flush(void *context)
{
    struct recorder *recorder = context;
    struct loop *loop = recorder->lab->loop;
    settle_latest_frame(recorder);
    capture_flush(recorder->writer);
    if (!loop->simulated)
        timer_set(loop->timers, &recorder->flush_timer, loop->now_ns + FLUSH_INTERVAL);
}

void recorder_join(struct recorder *recorder, struct lab *lab)
{
    recorder->interface_of_port = allocate(lab->loop->port_count, sizeof(size_t));
    recorder->lab = lab;
    for (struct cable *cable = lab->ours.cables; cable; cable = cable->next) {
        cable->port->tap = (struct port_tap){record, recorder};
        cable->recorded = &recorder->frames;
        recorder->interface_of_port[cable->port->index] = add_interface(recorder, cable->name);
    }
    recorder->stream_interface = recorder->interface_count;
    if (lab->neighbor_count)
        add_interface(recorder, "bgp-streams");
    stream_net_set_tap(lab->streams, (struct stream_tap){record_segment, recorder});
    if (recorder->writer)
        flush(recorder);
}

void recorder_leave(struct recorder *recorder)
{
    if (!recorder->lab)
        return;
    for (struct cable *cable = recorder->lab->ours.cables; cable; cable = cable->next) {
        cable->port->tap = (struct port_tap){0};
        cable->recorded = NULL;
    }
    stream_net_set_tap(recorder->lab->streams, (struct stream_tap){0});
    settle_latest_frame(recorder);
    thinning_clear(&recorder->thinning);
    timer_cancel(&recorder->flush_timer);
    free(recorder->interface_of_port);
    recorder->lab = NULL;
}

void recorder_move(struct recorder *recorder, struct lab *lab)
{
    recorder_leave(recorder);
    if (recorder->writer)
        capture_begin_lab(recorder->writer);
    recorder_join(recorder, lab);
}

bool recorder_start(struct recorder *recorder, struct lab *lab, const char *path, bool is_evidence,
                    struct error *error)
{
    *recorder = (struct recorder){.lab = lab,
                                  .path = path,
                                  .is_evidence = is_evidence,
                                  .flush_timer = {.fire = flush, .context = recorder}};
    if (path) {
        recorder->stream = spool_create(path);
        if (!recorder->stream)
            return bad_input(error, "cannot write %s: %s", path, strerror(errno));
        recorder->writer = capture_writer_create(recorder->stream, capture_format_of(path));
    }
    recorder_join(recorder, lab);
    return true;
}

bool recorder_stop(struct recorder *recorder, struct error *error)
{
    recorder_leave(recorder);
    if (!recorder->writer)
        return true;
    int failure = capture_writer_close(recorder->writer);
    if (fclose(recorder->stream) != 0 && !failure)
        failure = errno;
    return !failure ||
           no_verdict(error, "the capture %s is incomplete: %s", recorder->path, strerror(failure));
}

void recorder_remark(struct recorder *recorder, uint64_t frame, enum remark_kind kind,
                     const struct rule *rule, const char *words)
{
    if (!recorder->path)
        return;
    recorder->remarks =
        grow_array(recorder->remarks, recorder->remark_count, sizeof(struct remark));
    recorder->remarks[recorder->remark_count++] =
        (struct remark){frame, kind, rule, copy_string(words)};
}

const char *recorder_find_remark(const struct recorder *recorder, uint64_t frame,
                                 enum remark_kind kind, const struct rule *rule)
{
    for (size_t i = recorder->remark_count; i-- > 0;) {
        const struct remark *remark = &recorder->remarks[i];
        if (remark->frame == frame && remark->kind == kind && remark->rule == rule)
            return remark->words;
    }
    return NULL;
}

void recorder_begin_test(struct recorder *recorder, const struct rule *rule)
{
    settle_latest_frame(recorder);
    recorder->tests = grow_array(recorder->tests, recorder->test_count, sizeof *recorder->tests);
    recorder->tests[recorder->test_count++] = (struct recorded_test){rule, recorder->frames + 1, 0};
}

void recorder_end_test(struct recorder *recorder)
{
    settle_latest_frame(recorder);
    recorder->thinning.has_focus = false;
    recorder->tests[recorder->test_count - 1].last = recorder->frames;
}

static int by_span(const void *number, const void *item)
{
    const struct recorded_test *test = item;
    uint64_t frame = *(const uint64_t *)number;
    return frame < test->first ? -1 : frame > test->last;
}

const struct recorded_test *recorder_test_at(const struct recorder *recorder, uint64_t frame)
{
    return recorder->tests ? bsearch(&frame, recorder->tests, recorder->test_count,
                                     sizeof *recorder->tests, by_span)
                           : NULL;
}

bool recorder_is_from_device(const struct recorder *recorder, uint64_t frame)
{
    return frame / WORD_BITS < recorder->from_device_words &&
           recorder->from_device[frame / WORD_BITS] >> frame % WORD_BITS & 1;
}

void recorder_clear(struct recorder *recorder)
{
    for (size_t i = 0; i < recorder->remark_count; i++)
        free(recorder->remarks[i].words);
    for (size_t i = 0; recorder->interface_names && i < recorder->interface_count; i++)
        free(recorder->interface_names[i]);
    free(recorder->remarks);
    free(recorder->interface_names);
    free(recorder->tests);
    free(recorder->from_device);
    thinning_clear(&recorder->thinning);
}
