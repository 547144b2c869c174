#include "lab/recorder.h"

#include <errno.h>
#include <stdlib.h>

#include "base/duration.h"
#include "base/memory.h"
#include "io/spool.h"

/* The most that a capture loses when the process is killed. */
#define FLUSH_INTERVAL (100 * MILLISECOND)

static void record(void *context, const struct port *port, const struct timed_frame *frame,
                   bool outgoing)
{
    struct recorder *recorder = context;
    recorder->frames++;
    struct timed_frame stored = *frame;
    stored.time_ns += port->loop->wall_offset_ns;
    if (recorder->observer.see)
        recorder->observer.see(recorder->observer.context, &stored,
                               recorder->interface_of_port[port->index]);
    if (!recorder->writer)
        return;
    uint8_t masked[MAX_FRAME_SIZE];
    struct bfd_frame decoded;
    if (recorder->masks_passwords && frame->size <= sizeof masked &&
        bfd_frame_decode(&decoded, cursor_over(frame->data, frame->size, frame->wire_size),
                         &recorder->lab->ours.profile->codepoints) == FRAME_BFD) {
        stored.data = memcpy(masked, frame->data, frame->size);
        bfd_frame_mask_password(&decoded, masked);
    }
    capture_write(recorder->writer, recorder->interface_of_port[port->index], &stored,
                  outgoing ? DIRECTION_OUT : DIRECTION_IN);
}

static uint64_t record_segment(void *context, const struct timed_frame *frame, bool outgoing)
{
    struct recorder *recorder = context;
    struct timed_frame stored = *frame;
    stored.time_ns += recorder->lab->loop->wall_offset_ns;
    if (recorder->observer.see)
        recorder->observer.see(recorder->observer.context, &stored, recorder->stream_interface);
    if (recorder->writer)
        capture_write(recorder->writer, recorder->stream_interface, &stored,
                      outgoing ? DIRECTION_OUT : DIRECTION_IN);
    return ++recorder->frames;
}

static void flush(void *context)
{
    struct recorder *recorder = context;
    struct loop *loop = recorder->lab->loop;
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
        recorder->interface_of_port[cable->port->index] = recorder->interface_count++;
        if (recorder->writer)
            capture_add_interface(recorder->writer, cable->name);
    }
    recorder->stream_interface = recorder->interface_count;
    recorder->interface_count += lab->neighbor_count > 0;
    stream_net_set_tap(lab->streams, (struct stream_tap){record_segment, recorder});
    if (recorder->writer && lab->neighbor_count)
        capture_add_interface(recorder->writer, "bgp-streams");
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
    timer_cancel(&recorder->flush_timer);
    free(recorder->interface_of_port);
    recorder->lab = NULL;
}

void recorder_move(struct recorder *recorder, struct lab *lab)
{
    recorder_leave(recorder);
    recorder_join(recorder, lab);
}

bool recorder_start(struct recorder *recorder, struct lab *lab, const char *path,
                    bool masks_passwords, struct error *error)
{
    *recorder = (struct recorder){.lab = lab,
                                  .path = path,
                                  .masks_passwords = masks_passwords,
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
    if (!recorder->writer)
        return;
    recorder->remarks =
        grow_array(recorder->remarks, recorder->remark_count, sizeof(struct remark));
    recorder->remarks[recorder->remark_count++] =
        (struct remark){frame, kind, rule, copy_string(words)};
}
