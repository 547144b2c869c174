/* Numbers every frame on our side of a lab, and writes them to a capture if given a file. */
#ifndef EVPNPROBE_LAB_RECORDER_H
#define EVPNPROBE_LAB_RECORDER_H

#include "io/capture_writer.h"
#include "judge/rules.h"
#include "lab/lab.h"

/* Sees each frame, with its time since 1970. */
struct recorder_observer {
    void (*see)(void *context, const struct timed_frame *frame, size_t interface);
    void *context;
};

enum remark_kind {
    REMARK_ROLE,    /* what the frame is to a test that cites it */
    REMARK_SILENCE, /* the device's last frame before a silence */
    REMARK_SPOILED, /* how a test made it wrong on purpose */
};

/* What a test knows of a frame, kept for the comments of the evidence. */
struct remark {
    uint64_t frame;
    enum remark_kind kind;
    const struct rule *rule;
    char *words;
};

struct recorder {
    struct lab *lab;
    uint64_t frames; /* and so the number of the latest */
    bool masks_passwords;
    const char *path;
    FILE *stream;
    struct capture_writer *writer;
    size_t *interface_of_port;
    size_t interface_count;
    size_t stream_interface;
    struct timer flush_timer;
    struct recorder_observer observer; /* may be set once it has started */
    struct remark *remarks;
    size_t remark_count;
};

/* The path may be NULL. */
bool recorder_start(struct recorder *recorder, struct lab *lab, const char *path,
                    bool masks_passwords, struct error *error);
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

#endif
