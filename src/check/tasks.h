/* What the device must be configured to do: its model (profile/device.h) as a list of tasks, each
 * with the values that it needs. The words fit any vendor, and no secret is ever put here. */
#ifndef EVPNPROBE_CHECK_TASKS_H
#define EVPNPROBE_CHECK_TASKS_H

#include "check/wiring.h"

struct tasks {
    const struct profile *profile;
    const struct node_config *device;
    const struct wiring *wiring;
    json_t *list;
    json_t *values; /* of the last task */
};

/* A list of {topic, task, values}. */
json_t *tasks_json(const struct wiring *wiring);

void task_add(struct tasks *tasks, const char *topic, const char *format, ...) PRINTF_LIKE(3, 4);
/* These add a value to the last task. */
void task_value(struct tasks *tasks, const char *name, const char *format, ...) PRINTF_LIKE(3, 4);
void task_text(struct tasks *tasks, const char *name, struct text value);
void task_span(struct tasks *tasks, const char *name, struct text first, struct text last);
void task_range(struct tasks *tasks, const char *name, uint32_t first, uint32_t last);
/* By its name in the profile. */
void task_codepoint(struct tasks *tasks, const char *name);
/* The part's link, and the route to the peer if the peer's address is not on that link. */
void task_link(struct tasks *tasks, const struct device_part *part);

/* "a", or "a to b" if they differ. */
struct text task_span_text(struct text first, struct text last);

#endif
