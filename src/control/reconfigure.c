/* Brings a running lab to a new configuration. Each protocol applies the keys that it can change
 * while it runs; a difference in any other key restarts the lab. */
#include <stdlib.h>

#include "base/memory.h"
#include "control/protocol.h"

enum { MOST_PROTOCOLS = 32, OURS = 0, REFERENCE = 1 };

/* NOLINTNEXTLINE(misc-no-recursion): a profile that was read is shallow */
static void take_key(json_t *branch, const char *key, json_t *taken)
{
    for (size_t i = 0; i < json_array_size(branch); i++)
        take_key(json_array_get(branch, i), key, taken);
    struct text name = text_format("%.*s", (int)strcspn(key, "."), key);
    json_t *value = json_object_get(branch, name.s);
    const char *below = strchr(key, '.');
    if (below) {
        if (value)
            take_key(value, below + 1, taken);
    } else if (json_is_object(branch)) {
        json_array_append(taken, value ? value : json_null());
        json_object_del(branch, name.s);
    }
}

/* Moves the keys out of the tree, and returns their values. */
static json_t *take_keys(json_t *tree, const char *const *keys)
{
    json_t *taken = json_array();
    for (; keys && *keys; keys++) {
        take_key(tree, *keys, taken);
        take_key(json_object_get(tree, "nodes"), *keys, taken);
    }
    return taken;
}

static const char *first_different_key(json_t *a, json_t *b)
{
    for (void *at = json_object_iter(a); at; at = json_object_iter_next(a, at))
        if (!json_equal(json_object_iter_value(at), json_object_get(b, json_object_iter_key(at))))
            return json_object_iter_key(at);
    return NULL;
}

/* The innermost key under which two trees differ. */
static struct text name_difference(json_t *a, json_t *b)
{
    struct text name = {""};
    for (;;) {
        const char *key =
            first_different_key(a, b) ? first_different_key(a, b) : first_different_key(b, a);
        size_t i = 0;
        while (i < json_array_size(a) && json_equal(json_array_get(a, i), json_array_get(b, i)))
            i++;
        if (key && json_is_object(a) && json_is_object(b)) {
            name = text_format("%s", key);
            a = json_object_get(a, key);
            b = json_object_get(b, key);
        } else if (i < json_array_size(a) && json_array_size(a) == json_array_size(b)) {
            a = json_array_get(a, i);
            b = json_array_get(b, i);
        } else {
            return name;
        }
    }
}

/* Marks the protocols whose keys differ. Returns the reason for a restart, or an empty text. */
static struct text compare(json_t *running, json_t *wanted, bool differs[MOST_PROTOCOLS])
{
    json_t *before = json_deep_copy(running);
    json_t *after = json_deep_copy(wanted);
    for (size_t i = 0; protocols[i]; i++) {
        json_t *was = take_keys(before, protocols[i]->live_keys);
        json_t *is = take_keys(after, protocols[i]->live_keys);
        differs[i] = !json_equal(was, is);
        json_decref(was);
        json_decref(is);
    }
    struct text reason = {""};
    if (!json_equal(before, after))
        reason = text_format("'%s' cannot change while it runs", name_difference(before, after).s);
    json_decref(before);
    json_decref(after);
    return reason;
}

static bool restart(struct host *host, json_t *config, struct text reason, json_t *notes,
                    struct error *error)
{
    json_t *earlier = host->config;
    host_log_action(host, "the lab restarts, since %s", reason.s);
    host_stop(host);
    host->config = config;
    if (host_start(host, error)) {
        char *note = format_string("The whole lab restarted, since %s", reason.s);
        json_array_append_new(notes, json_text(note));
        free(note);
        json_decref(earlier);
        return true;
    }
    json_decref(config);
    host->config = earlier;
    ERROR_APPEND(error, "\nThe lab %s",
                 host_start(host, &(struct error){0}) ? "restarted with its earlier configuration"
                                                      : "could not start again");
    return false;
}

static void check_side(struct change *change, const bool *differs)
{
    for (size_t i = 0; protocols[i] && !change->restart_reason && !change->error->status; i++)
        if (differs[i] && protocols[i]->check)
            protocols[i]->check(change);
}

static void apply_side(struct change *change, const bool *differs)
{
    for (size_t i = 0; protocols[i]; i++)
        if (differs[i])
            protocols[i]->apply(change);
    host_yield(change->host);
}

/* Returns the reason for a restart, or NULL. */
static const char *change_lab(struct host *host, struct change *sides, const bool *differs)
{
    struct lab *lab = host->lab;
    size_t count = lab->reference.profile ? 2 : 1;
    if (!host->options.simulated && profile_needs_frames(sides[OURS].wanted) &&
        !profile_needs_frames(host->played))
        return "its interfaces were not open for frames";
    for (size_t i = 0; i < count; i++) {
        check_side(&sides[i], differs);
        if (sides[i].restart_reason || sides[i].error->status)
            return sides[i].restart_reason;
    }
    for (size_t i = 0; i < count; i++)
        apply_side(&sides[i], differs);
    return NULL;
}

bool host_configure(struct host *host, json_t *config, json_t *notes, struct error *error)
{
    struct lab *lab = host->lab;
    struct profile *profile = host_read(host, config, error);
    if (!profile) {
        json_decref(config);
        return false;
    }
    struct profile *device =
        host->options.simulated || host->options.reference ? profile_for_device(profile) : NULL;
    struct change sides[] = {
        [OURS] = {.host = host,
                  .side = &lab->ours,
                  .running = host->played,
                  .wanted = host->options.reference ? device : profile,
                  .notes = notes,
                  .error = error},
        [REFERENCE] = {.host = host,
                       .side = &lab->reference,
                       .running = lab->device,
                       .wanted = device,
                       .error = error},
    };
    bool differs[MOST_PROTOCOLS] = {false};
    struct text reason = compare(host->config, config, differs);
    host_yield(host);
    const char *restart_reason = *reason.s ? NULL : change_lab(host, sides, differs);
    profile_free(device);
    profile_free(profile);

    if (error->status) {
        json_decref(config);
        return false;
    }
    if (restart_reason || *reason.s)
        return restart(host, config, restart_reason ? text_format("%s", restart_reason) : reason,
                       notes, error);
    json_decref(host->config);
    host->config = config;
    if (sides[OURS].resets_findings) {
        host_forget_findings(host);
        json_array_append_new(notes, json_string("The findings start anew"));
    }
    return true;
}
