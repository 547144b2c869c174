#include "report/replay_report.h"

static double in_unit(int64_t time_ns, int64_t unit_ns)
{
    return (double)time_ns / (double)unit_ns;
}

/* Paced frames span one gap fewer than their number. */
static double frames_per_second(const struct replay_counts *counts)
{
    return counts->frames > 1 && counts->duration_ns
               ? (double)(counts->frames - 1) / in_unit(counts->duration_ns, SECOND)
               : 0;
}

static double bits_per_second(const struct replay_counts *counts)
{
    return counts->frames
               ? frames_per_second(counts) * 8 * (double)counts->bytes / (double)counts->frames
               : 0;
}

static struct text unsent_text(const struct replay_counts *counts, enum unsent_reason reason)
{
    switch (reason) {
    case UNSENT_TOO_LONG:
        return text_format("too long for the MTU of %zu", counts->mtu);
    case UNSENT_CUT:
        return text_format("cut by the snap length");
    case UNSENT_UNKNOWN_LINK:
        return text_format("of an unknown link type");
    default:
        return text_format("refused by the interface: %s", strerror(counts->refusal));
    }
}

static void write_lateness(struct record record, const struct lateness *lateness)
{
    RECORD(record_object_if(record, "timing_error", lateness->count),
           "Timing error: median {median_us:.1} us, 99th percentile {p99_us:.1} us, worst "
           "{worst_us:.1} us\n",
           fact_real("median_us", in_unit(lateness_percentile(lateness, 50), MICROSECOND)),
           fact_real("p99_us", in_unit(lateness_percentile(lateness, 99), MICROSECOND)),
           fact_real("worst_us", in_unit(lateness->worst_ns, MICROSECOND)));
}

static void write_unsent(struct record record, const struct replay_counts *counts, bool to_file)
{
    static const char *const keys[UNSENT_REASONS] = {"too_long", "cut", "unknown_link", "refused"};
    for (enum unsent_reason reason = 0; reason < UNSENT_REASONS; reason++)
        RECORD(
            record_shown_if(record, counts->unsent[reason]),
            "Not [{_to_file}written|sent]: {_count} frame{s} {_reason}[ (first: frame {_first})]\n",
            fact_count(keys[reason], counts->unsent[reason]), fact_flag("_to_file", to_file),
            fact_count("_count", counts->unsent[reason]),
            fact_text("_reason", unsent_text(counts, reason).s),
            fact_count("_first", counts->first_unsent[reason]));
}

static void write_followed(struct record record, const struct follower *follower)
{
    if (!record_is_used(record))
        return;
    const struct session_table *sessions = follower_sessions(follower);
    size_t played = 0, answered = 0, came_up = 0;
    for (size_t i = 0; i < sessions->count; i++) {
        played += sessions->items[i]->played;
        answered += sessions->items[i]->device.my_disc != 0;
        came_up += sessions->items[i]->came_up;
    }
    RECORD(
        record,
        "Followed {sessions} session{s}: the device answered {answered}, and {came_up} came Up\n",
        fact_count("sessions", played), fact_count("answered", answered),
        fact_count("came_up", came_up));
}

void replay_report_summary(struct record record, const struct player *player, const char *target,
                           bool to_file)
{
    const struct replay_counts *counts = &player->counts;
    RECORD(record,
           to_file ? "Wrote {frames} frame{s} ({bytes} bytes) to {_target}, spanning {duration_s}"
                   : "Sent {frames} frame{s} ({bytes} bytes) on {_target} in {duration_s}",
           fact_count("frames", counts->frames), fact_count("bytes", counts->bytes),
           fact_count("loops", counts->passes), fact_text("_target", target),
           fact_worded(fact_real("duration_s", in_unit(counts->duration_ns, SECOND)),
                       duration_text(counts->duration_ns).s));
    RECORD(record,
           "[: {frames_per_second:.1} frames/s, {_mbit:.3} Mbit/s][{interrupted} (interrupted)]\n",
           fact_real("frames_per_second", frames_per_second(counts)),
           fact_real("bits_per_second", bits_per_second(counts)),
           fact_real("_mbit", bits_per_second(counts) / 1e6),
           fact_flag("interrupted", replay_input_interrupted(player->input)));
    write_lateness(record, &counts->lateness);
    write_unsent(record_object(record, "unsent"), counts, to_file);
    record_move_last(record, "interrupted");
    write_followed(record_object_if(record, "follow", player->follower), player->follower);
}

void replay_report_change(struct record record, const struct state_change *change)
{
    RECORD(record,
           "{time_s:9.3}  {session}: the device [went {from} -> {to}|is {to}]"
           "[{_down}[ ({diag})]][{_fell}[, {silence_ms} after our last packet]]\n",
           fact_real("time_s", in_unit(change->time_ns, SECOND)),
           fact_text("session", replay_session_text(change->session).s),
           fact_if(!change->is_first, fact_bfd_state("from", change->from)),
           fact_bfd_state("to", change->to), fact_bfd_diag("diag", change->diag),
           fact_worded(fact_if(change->silence_ns >= 0,
                               fact_real("silence_ms", in_unit(change->silence_ns, MILLISECOND))),
                       duration_text(change->silence_ns).s),
           fact_flag("_down", change->to <= BFD_DOWN),
           fact_flag("_fell", change->to <= BFD_DOWN && !change->is_first));
}
