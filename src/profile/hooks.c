#include "profile/hooks.h"

#include <stdlib.h>

#include "base/duration.h"
#include "base/memory.h"
#include "profile/section.h"

const struct hook_kind hook_kinds[HOOK_COUNT] = {
#define HOOK(name, ...) {__VA_ARGS__},
#include "profile/hooks.def"
#undef HOOK
};

void hooks_config_read(const struct section *root, struct hooks_config *hooks)
{
    const char *keys[HOOK_COUNT + 2] = {[HOOK_COUNT] = "timeout"};
    for (size_t i = 0; i < HOOK_COUNT; i++)
        keys[i] = hook_kinds[i].key;
    struct section section = section_child(root, "hooks", keys);
    hooks->timeout_ns =
        section_duration(&section, "timeout", 10 * MILLISECOND, 3600 * SECOND, 30 * SECOND);
    for (size_t i = 0; i < HOOK_COUNT; i++) {
        const char *command = section_string(&section, keys[i]);
        hooks->commands[i] = command ? copy_string(command) : NULL;
    }
}

void hooks_config_clear(struct hooks_config *hooks)
{
    for (size_t i = 0; i < HOOK_COUNT; i++)
        free(hooks->commands[i]);
}
