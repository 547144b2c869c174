/* Numbers every frame on our side of a lab, and writes them to a capture if given a file. */
#ifndef EVPNPROBE_LAB_RECORDER_H
#define EVPNPROBE_LAB_RECORDER_H

#include "io/capture_writer.h"
#include "judge/rules.h"
#include "lab/lab.h"
#include "lab/thinning.h"

/* Sees each frame, with its time since 1970. */
struct recorder_observer {
    void (*see)(void *context, const struct timed_frame *frame, size_t interface);
    void *context;
};

enum remark_kind {
    REMARK_ROLE,    /* what the frame is to a test that cites it */
    REMARK_SILENCE, /* the device's last frame before a silence */
    REMARK_SPOILED, /* how a test made it wrong on purpose */
    REMARK_BREACH,  /* how it breaks the rule */
    REMARK_GAP,     /* packets that only repeated are left out before it */
};

/* What a test knows of a frame, kept for the comments of the evidence. */
struct remark {
    uint64_t frame;
    enum remark_kind kind;
    const struct rule *rule;
    char *words;
};

/* The frames of one attempt at a test. */
struct recorded_test {
    const struct rule *rule;
    uint64_t first, last;
};

struct recorder {
    struct lab *lab;
    uint64_t frames;  /* and so the number of the latest */
    bool is_evidence; /* it masks passwords, and remembers whose each frame is */
    const char *path;
    FILE *stream;
    struct capture_writer *writer;
    size_t *interface_of_port;
    char **interface_names;
    size_t interface_count;
    size_t stream_interface;
    struct timer flush_timer;
    struct recorder_observer observer; /* may be set once it has started */
    struct remark *remarks;
    size_t remark_count;
    struct recorded_test *tests;
    size_t test_count;
    uint64_t *from_device; /* a bit for each frame */
    size_t from_device_words;

    bool thins; /* may be set once it has started */
    struct thinning thinning;
    /* The sender of the latest frame, which gives its number to the next unless it is needed. */
    struct thinned_sender *latest_sender;
    bool latest_is_needed;
};

/* The path may be NULL. */
bool recorder_start(struct recorder *recorder, struct lab *lab, const char *path, bool is_evidence,
                    struct error *error);
/* Goes on in another simulated lab, whose cables are further interfaces of the capture. */
void recorder_move(struct recorder *recorder, struct lab *lab);
/* The same in two steps, for a live lab that must close before the next can open. */
void recorder_leave(struct recorder *recorder);
void recorder_join(struct recorder *recorder, struct lab *lab);
/* False if any of the capture could not be written. */
bool recorder_stop(struct recorder *recorder, struct error *error);
/* Does nothing without a file. */
void recorder_remark(struct recorder *recorder, uint64_t frame, enum remark_kind kind,
                     const struct rule *rule, const char *words);
/* The latest such remark's words, or NULL. */
const char *recorder_find_remark(const struct recorder *recorder, uint64_t frame,
                                 enum remark_kind kind, const struct rule *rule);
void recorder_begin_test(struct recorder *recorder, const struct rule *rule);
void recorder_end_test(struct recorder *recorder);
/* NULL for a frame outside the tests. */
const struct recorded_test *recorder_test_at(const struct recorder *recorder, uint64_t frame);
bool recorder_is_from_device(const struct recorder *recorder, uint64_t frame);
/* Frees what the recorder of evidence keeps after it has stopped. */
void recorder_clear(struct recorder *recorder);

#endif
