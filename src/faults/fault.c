#include "faults/fault.h"

#include <stdlib.h>

#include "base/memory.h"
#include "faults/table.h"
#include "wire/frame_field.h"

const char *fault_kind_name(enum fault_kind kind)
{
    return kind == KIND_FAULT ? "fault" : "variant";
}

const char *fault_name_if(const struct fault *fault, enum fault_kind kind)
{
    return fault && kind == (fault->trips ? KIND_FAULT : KIND_VARIANT) ? fault->name : NULL;
}

const struct fault *fault_at(enum fault_kind kind, size_t index, const char **suite)
{
    static const struct fault_list *const faults[] = {&bfd_sending_faults, &bfd_receiving_faults,
                                                      &p2mp_faults,        &egress_route_faults,
                                                      &egress_faults,      &l3vpn_faults,
                                                      &bgp_faults,         &evpn_faults,
                                                      &scale_faults,       NULL};
    static const struct fault_list *const variants[] = {&bfd_variants,
                                                        &p2mp_variants,
                                                        &egress_variants,
                                                        &reroute_variants,
                                                        &bgp_variants,
                                                        &port_active_variants,
                                                        NULL};
    for (const struct fault_list *const *list = kind == KIND_FAULT ? faults : variants; *list;
         index -= (*list++)->count) {
        if (index < (*list)->count) {
            *suite = (*list)->suite;
            return &(*list)->faults[index];
        }
    }
    return NULL;
}

static const struct fault *named(enum fault_kind kind, struct suggestion *suggestion)
{
    const char *suite = NULL;
    const struct fault *fault = NULL;
    for (size_t i = 0; (fault = fault_at(kind, i, &suite)); i++) {
        if (strcmp(fault->name, suggestion->typed) == 0)
            break;
        suggestion_offer(suggestion, fault->name);
    }
    return fault;
}

const struct fault *fault_find(enum fault_kind kind, const char *name, struct error *error)
{
    struct suggestion suggestion = {.typed = name};
    const struct fault *fault = named(kind, &suggestion);
    enum fault_kind other = kind == KIND_FAULT ? KIND_VARIANT : KIND_FAULT;
    if (!fault && named(other, &(struct suggestion){.typed = name}))
        bad_input(error, "%s is a %s, not a %s: use --%s", text_quoted(name).s,
                  fault_kind_name(other), fault_kind_name(kind), fault_kind_name(other));
    else if (!fault)
        bad_input(error, "unknown %s %s%s (see 'evpnprobe test --list-%ss')", fault_kind_name(kind),
                  text_quoted(name).s, suggestion_text(&suggestion, "").s, fault_kind_name(kind));
    return fault;
}

void fault_set_fields(const char *settings, const struct bfd_path *path, struct bfd_frame *frame)
{
    struct text copy = text_format("%s", settings);
    char *rest = NULL;
    for (char *name = strtok_r(copy.s, "=", &rest); name; name = strtok_r(NULL, "=", &rest)) {
        const struct frame_field *field = frame_field_find(name);
        const char *string = strtok_r(NULL, " ", &rest);
        struct field_value value;
        struct error unused;
        if (field && string && frame_field_parse(field, string, &value, &unused))
            frame_field_set(field, path, frame, &value);
    }
}

/* The results of fault_state, by the address of their subjects. */
static struct table states;

int64_t *fault_state(const void *subject)
{
    int64_t *state = table_find(&states, (uintptr_t)subject);
    if (!state) {
        state = allocate(1, sizeof *state);
        table_insert(&states, (uintptr_t)subject, state);
    }
    return state;
}

static void forget_state(const void *subject)
{
    int64_t *state = table_find(&states, (uintptr_t)subject);
    table_remove(&states, (uintptr_t)subject, state);
    free(state);
    if (!states.count)
        table_clear(&states);
}

void fault_install(const struct fault *fault, struct node_options *options)
{
    if (!fault)
        return;
    *options = fault->options;
    options->bfd.seams.on_stop = options->p2mp.seams.on_stop = forget_state;
}

/* BFD looks at these for each packet. It reads its other options when a session starts. */
bool fault_needs_no_restart(const struct fault *fault)
{
    if (!fault)
        return true;
    const struct bfd_options *bfd = &fault->options.bfd;
    return fault->trips && (bfd->waived || bfd->seams.on_receive || bfd->seams.on_send) &&
           !bfd->seams.jitter && !bfd->always_active;
}

void fault_replace(const struct fault *fault, struct node *node)
{
    struct bfd_options *running = &node->bfd->options;
    running->waived = fault ? fault->options.bfd.waived : 0;
    running->seams = fault ? fault->options.bfd.seams : (struct bfd_seams){0};
    running->seams.on_stop = forget_state;
}
