#include "faults/fault.h"

#include "faults/egress.h"
#include "faults/l3vpn.h"
#include "wire/frame_field.h"

const struct fault *fault_at(size_t index, const char **suite)
{
    static const struct fault_list *const lists[] = {
        &bfd_sending_faults,  &bfd_receiving_faults, &p2mp_faults,
        &egress_route_faults, &egress_faults,        &l3vpn_faults,
        &bgp_faults,          &evpn_faults,          &scale_faults};
    for (size_t i = 0; i < COUNT_OF(lists); index -= lists[i++]->count) {
        if (index < lists[i]->count) {
            *suite = lists[i]->suite;
            return &lists[i]->faults[index];
        }
    }
    return NULL;
}

const struct fault *fault_find(const char *name, struct error *error)
{
    struct suggestion suggestion = {.typed = name};
    const char *suite = NULL;
    const struct fault *fault = NULL;
    for (size_t i = 0; (fault = fault_at(i, &suite)); i++) {
        if (strcmp(fault->name, name) == 0)
            return fault;
        suggestion_offer(&suggestion, fault->name);
    }
    bad_input(error, "unknown fault %s%s (see 'evpnprobe test --list-faults')", text_quoted(name).s,
              suggestion_text(&suggestion, "").s);
    return NULL;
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

static bool on_send(struct bfd_endpoint *endpoint, struct bfd_frame *frame, struct bfd_key *key)
{
    const struct fault *fault = endpoint->service->options.seams.context;
    if (fault->only_when_fallen && !(endpoint->has_been_up && frame->bfd.state == BFD_DOWN))
        return true;
    if (fault->sets)
        fault_set_fields(fault->sets, &endpoint->config->path, frame);
    return !fault->on_send || fault->on_send(endpoint, frame, key);
}

static void on_receive(struct bfd_endpoint *endpoint, struct bfd_frame *frame, uint64_t *objections)
{
    const struct fault *fault = endpoint->service->options.seams.context;
    if (fault->misreads.enabled && endpoint->has_been_up &&
        endpoint->status->state == fault->misreads.in &&
        frame->bfd.state == fault->misreads.received)
        frame->bfd.state = (uint8_t)fault->misreads.taken_as;
    if (fault->on_receive)
        fault->on_receive(endpoint, frame, objections);
}

void fault_install(const struct fault *fault, struct node_options *options)
{
    if (!fault)
        return;
    if (fault->install) {
        fault->install(fault, options);
        return;
    }
    options->bfd.waived |= fault->waives;
    options->bfd.always_active |= fault->always_active;
    options->bfd.seams = (struct bfd_seams){on_receive, on_send, fault->jitter, fault};
}
