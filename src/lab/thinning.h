/* Picks out the BFD packets that only repeat, on sessions and trees that are not being tested.
 * Without that, a test on each of N sessions would record all N of them N times. */
#ifndef EVPNPROBE_LAB_THINNING_H
#define EVPNPROBE_LAB_THINNING_H

#include "base/table.h"
#include "wire/bfd_frame.h"

enum { MOST_IN_FOCUS = 4 };

/* The discriminators of the sessions being tested; 0 for none. */
struct focus {
    uint32_t discs[MOST_IN_FOCUS];
};

/* One sender's packets on one session or tree. */
struct thinned_sender {
    uint8_t header[BFD_HEADER_SIZE];
    uint32_t my_disc, your_disc;
    size_t frame_size;
    int64_t last_ns, period_ns;
    uint64_t changed_in; /* the focus during which it last sent news */
    bool has_gap;        /* its latest packets were left out */
};

/* Zeroed, it has no focus, and so picks nothing. */
struct thinning {
    struct table senders;
    struct focus focus;
    uint64_t focus_count;
    bool has_focus;
};

/* Returns the time by which each sender in focus that has a gap should have sent again. */
int64_t thinning_focus(struct thinning *thinning, const struct focus *focus);
/* `place` tells apart the interfaces and directions. Sets whether the frame may be left out. */
struct thinned_sender *thinning_take(struct thinning *thinning, const struct bfd_frame *decoded,
                                     const uint8_t *bytes, size_t size, uint64_t place,
                                     int64_t time_ns, bool *is_spare);
void thinning_clear(struct thinning *thinning);

#endif
