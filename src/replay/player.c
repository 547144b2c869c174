#include "replay/player.h"

#include "io/capture_writer.h"
#include "io/loop.h"
#include "io/output_file.h"

/* Waking from a sleep takes longer and varies more than a frame's time should. */
#define SPIN (500 * MICROSECOND)
#define LISTEN_GAP MILLISECOND
#define PROGRESS_GAP (250 * MILLISECOND)
#define QUEUE_PATIENCE (200 * MILLISECOND)
/* The last second that a pcap file can hold. */
#define LATEST_TIME (UINT32_MAX * SECOND)

enum { TAG_SIZE = 4, FRAMES_BETWEEN_CHECKS = 4096 };

struct sending {
    struct player *player;
    struct port *port;
    struct schedule schedule;
    bool started;
    int64_t start_ns;
    int64_t earlier_duration_ns;
    int64_t progress_ns;
};

uint64_t replay_counts_unsent(const struct replay_counts *counts)
{
    uint64_t count = 0;
    for (size_t i = 0; i < UNSENT_REASONS; i++)
        count += counts->unsent[i];
    return count;
}

static bool note_unsent(struct replay_counts *counts, enum unsent_reason reason, uint64_t number)
{
    if (counts->unsent[reason]++ == 0)
        counts->first_unsent[reason] = number;
    return false;
}

static bool fits_mtu(const struct timed_frame *frame, size_t mtu)
{
    /* Linux allows for one 802.1Q tag, and for no other kind. */
    struct cursor cursor = cursor_over(frame->data, frame->size, 0);
    cursor_take(&cursor, 2 * sizeof(struct mac_addr));
    size_t header_size =
        ETHERNET_UNTAGGED_SIZE + (read_u16(&cursor) == ETHERNET_VLAN ? TAG_SIZE : 0);
    return !mtu || frame->size <= mtu + header_size;
}

static bool check_sendable(struct replay_counts *counts, const struct input_frame *next)
{
    if (next->unknown_link)
        return note_unsent(counts, UNSENT_UNKNOWN_LINK, next->number);
    if (next->frame.size < next->frame.wire_size)
        return note_unsent(counts, UNSENT_CUT, next->number);
    return fits_mtu(&next->frame, counts->mtu) ||
           note_unsent(counts, UNSENT_TOO_LONG, next->number);
}

static void show_progress(struct sending *sending, int64_t now_ns)
{
    struct player *player = sending->player;
    if (player->progress && now_ns >= sending->progress_ns) {
        sending->progress_ns = now_ns + PROGRESS_GAP;
        player->progress(player->context, &player->counts);
    }
}

/* False if interrupted. */
static bool wait_until(struct sending *sending, int64_t deadline_ns)
{
    struct loop *loop = sending->port->loop;
    int64_t spin_ns = loop->simulated ? 0 : SPIN;
    /* The device is listened to even when the frames leave no time to sleep. */
    if (sending->player->follower && loop_clock(loop) - loop->now_ns > LISTEN_GAP)
        loop_step(loop, 0);
    for (int64_t now_ns; (now_ns = loop_clock(loop)) < deadline_ns && !loop_interrupts(loop);) {
        if (now_ns < deadline_ns - spin_ns) {
            show_progress(sending, now_ns);
            loop_step(loop, deadline_ns - spin_ns);
        }
    }
    return !loop_interrupts(loop);
}

static void send_frame(struct sending *sending, const struct input_frame *next)
{
    struct player *player = sending->player;
    struct replay_counts *counts = &player->counts;
    struct loop *loop = sending->port->loop;
    struct timed_frame frame = next->frame;
    bool paced = player->pace.kind != PACE_TOP_SPEED;
    if (!sending->started)
        sending->start_ns = loop_clock(loop);
    sending->started = true;
    int64_t deadline_ns =
        sending->start_ns + schedule_next(&sending->schedule, next->timed, frame.time_ns);
    if ((paced || player->follower) && !wait_until(sending, deadline_ns))
        return;
    if (player->follower)
        frame = follower_adapt(player->follower, &frame);
    if (paced)
        lateness_add(&counts->lateness, loop_clock(loop) - deadline_ns);
    port_send(sending->port, frame.data, frame.size);
    if (paced)
        port_flush(sending->port);
    counts->bytes += frame.size;
    if (++counts->frames % FRAMES_BETWEEN_CHECKS == 0)
        show_progress(sending, loop_clock(loop));
}

static void note_duration(struct sending *sending)
{
    port_flush(sending->port);
    if (sending->started)
        sending->player->counts.duration_ns =
            sending->earlier_duration_ns + loop_clock(sending->port->loop) - sending->start_ns;
}

static bool send_pass(struct sending *sending, struct error *error)
{
    struct player *player = sending->player;
    struct follower *follower = player->follower;
    if (follower && !follower_lead_in(follower, error))
        return false;
    for (struct input_frame next; replay_input_next(player->input, &next);)
        if ((!follower || next.unknown_link || follower_plays(follower, &next.frame)) &&
            check_sendable(&player->counts, &next))
            send_frame(sending, &next);
    player->counts.passes += !loop_interrupts(sending->port->loop);
    schedule_repeat(&sending->schedule);
    if (follower) {
        /* The wait and the next handshake take their own time, so the clock starts anew. */
        note_duration(sending);
        follower_linger(follower);
        sending->earlier_duration_ns = player->counts.duration_ns;
        sending->schedule = (struct schedule){.pace = player->pace};
        sending->started = false;
    }
    return replay_input_check_not_empty(player->input, error);
}

bool player_to_port(struct player *player, struct port *port, struct error *error)
{
    struct replay_counts *counts = &player->counts;
    struct sending sending = {.player = player, .port = port, .schedule.pace = player->pace};
    counts->mtu = port->mtu;
    port->patience_ns = QUEUE_PATIENCE;
    bool good = send_pass(&sending, error);
    while (good && counts->frames && counts->passes < player->passes &&
           !loop_interrupts(port->loop))
        good = replay_input_rewind(player->input, error) && send_pass(&sending, error);
    note_duration(&sending);
    /* The port's count can include frames of the handshake. */
    counts->unsent[UNSENT_REFUSED] = port->unsent;
    counts->refusal = port->last_errno;
    counts->frames -= min_size(counts->frames, port->unsent);
    counts->bytes -= min_size(counts->bytes, port->unsent_bytes);
    return good;
}

/* A file can hold a frame of any length, and one that was cut. False if it stopped early. */
static bool write_pass(struct player *player, struct capture_writer *writer,
                       struct schedule *schedule, int64_t *start_ns)
{
    struct replay_counts *counts = &player->counts;
    for (struct input_frame next; replay_input_next(player->input, &next);) {
        if (next.unknown_link) {
            note_unsent(counts, UNSENT_UNKNOWN_LINK, next.number);
            continue;
        }
        if (!counts->frames && next.timed)
            *start_ns = min_i64(max_i64(0, next.frame.time_ns), LATEST_TIME);
        counts->duration_ns = schedule_next(schedule, next.timed, next.frame.time_ns);
        next.frame.time_ns = *start_ns + counts->duration_ns;
        capture_write(writer, 0, &next.frame, DIRECTION_UNKNOWN);
        counts->bytes += next.frame.size;
        if (++counts->frames % FRAMES_BETWEEN_CHECKS == 0 && capture_flush(writer) != 0)
            return false;
    }
    schedule_repeat(schedule);
    return !replay_input_interrupted(player->input);
}

bool player_to_file(struct player *player, const char *path, struct error *error)
{
    struct output_file file;
    if (!output_file_open(&file, path, error))
        return false;
    struct capture_writer *writer = capture_writer_create(file.stream, capture_format_of(path));
    capture_add_interface(writer, "replayed");
    struct schedule schedule = {.pace = player->pace};
    int64_t start_ns = 0;
    bool good = true;
    while (good && write_pass(player, writer, &schedule, &start_ns)) {
        good = replay_input_check_not_empty(player->input, error);
        if (++player->counts.passes == player->passes)
            break;
        good = good && replay_input_rewind(player->input, error);
    }
    int failure = capture_writer_close(writer);
    if (good && !failure)
        return output_file_commit(&file, error);
    output_file_abandon(&file);
    return good && no_verdict(error, "cannot write %s: %s", path, strerror(failure));
}
