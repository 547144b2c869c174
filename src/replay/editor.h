/* A frame that is being edited: open it, change `bytes` at its fields, and fix its checksums. */
#ifndef EVPNPROBE_REPLAY_EDITOR_H
#define EVPNPROBE_REPLAY_EDITOR_H

#include "replay/layout.h"
#include "wire/bfd_auth.h"

/* The largest snap length, and room for the headers that are added. */
enum { LARGEST_CAPTURED = 262144, EDITOR_CAPACITY = LARGEST_CAPTURED + 64 };

struct editor {
    struct timed_frame frame; /* its data is `bytes` */
    struct layout layout;
    uint8_t bytes[EDITOR_CAPACITY];
    uint8_t original[EDITOR_CAPACITY];
};

/* The frame may already lie in the editor's own bytes. */
void editor_open(struct editor *editor, const struct timed_frame *frame,
                 const struct codepoints *codepoints);
/* Renews the digest of a BFD packet that was changed. False if it needs one and the key, whose
 * size is 0 when there is none, cannot make it. */
bool editor_sign(struct editor *editor, const struct bfd_key *key);
/* Leaves each checksum as right, wrong or absent as it was, and finishes offloaded ones. */
void editor_fix_checksums(struct editor *editor);

#endif
