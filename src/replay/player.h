/* Plays the input to a port or into a file, and keeps the count. */
#ifndef EVPNPROBE_REPLAY_PLAYER_H
#define EVPNPROBE_REPLAY_PLAYER_H

#include "replay/follow.h"
#include "replay/lateness.h"
#include "replay/schedule.h"

enum unsent_reason {
    UNSENT_TOO_LONG,
    UNSENT_CUT,
    UNSENT_UNKNOWN_LINK,
    UNSENT_REFUSED,
    UNSENT_REASONS
};

struct replay_counts {
    uint64_t frames;
    uint64_t bytes;
    uint64_t passes; /* that were finished */
    int64_t duration_ns;
    uint64_t unsent[UNSENT_REASONS];
    uint64_t first_unsent[UNSENT_REASONS]; /* frame numbers; 0 if not known */
    int refusal;                           /* an errno */
    size_t mtu;
    struct lateness lateness;
};

struct player {
    struct replay_input *input;
    struct pace pace;
    uint64_t passes;
    struct follower *follower; /* may be NULL */
    /* Called a few times a second; may be NULL. */
    void (*progress)(void *context, const struct replay_counts *counts);
    void *context;
    struct replay_counts counts;
};

/* Both stop early at an interrupt. Frames that could not be sent are counted, and are no error. */
bool player_to_port(struct player *player, struct port *port, struct error *error);
bool player_to_file(struct player *player, const char *path, struct error *error);

uint64_t replay_counts_unsent(const struct replay_counts *counts);

#endif
