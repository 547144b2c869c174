/* The commands that a profile gives for acting on the device. */
#ifndef EVPNPROBE_PROFILE_HOOKS_H
#define EVPNPROBE_PROFILE_HOOKS_H

#include <stdint.h>

enum hook_id {
#define HOOK(name, ...) HOOK_##name,
#include "profile/hooks.def"
#undef HOOK
    HOOK_COUNT
};

struct hook_kind {
    const char *key;
    const char *instruction;
    const char *leftover; /* NULL if the hook changes nothing */
};

extern const struct hook_kind hook_kinds[HOOK_COUNT];

struct hooks_config {
    char *commands[HOOK_COUNT]; /* NULL where there is none; any may hold a secret */
    int64_t timeout_ns;
};

struct section;

void hooks_config_read(const struct section *root, struct hooks_config *hooks);
void hooks_config_clear(struct hooks_config *hooks);

#endif
