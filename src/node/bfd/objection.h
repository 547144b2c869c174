/* The reasons to discard a received BFD frame. A frame gets the
 * whole set, so that a tester can overlook some and still explain them all. */
#ifndef EVPNPROBE_NODE_BFD_OBJECTION_H
#define EVPNPROBE_NODE_BFD_OBJECTION_H

#include <stdint.h>

enum bfd_objection {
#define REASON(name, counter) OBJECT_##name,
#include "node/bfd/objections.def"
#undef REASON
    OBJECTION_COUNT
};

#define OBJECTION(name) (UINT64_C(1) << OBJECT_##name)

/* The set must not be empty. */
static inline enum bfd_objection bfd_first_objection(uint64_t objections)
{
    return (enum bfd_objection)__builtin_ctzll(objections);
}
/* A short name for counters. */
const char *bfd_objection_name(enum bfd_objection objection);

#endif
