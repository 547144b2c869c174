#include "cli/lab_request.h"

#include <stdio.h>
#include <sys/random.h>
#include <unistd.h>

bool option_codepoint(const char *assignment, struct codepoints *codepoints, struct error *error)
{
    const char *equals = strchr(assignment, '=');
    if (!equals)
        return bad_input(error, "--code-point: expected NAME=VALUE, got %s",
                         text_quoted(assignment).s);
    return codepoints_set(codepoints, text_format("%.*s", (int)(equals - assignment), assignment).s,
                          equals + 1, error) ||
           option_blame("code-point", error);
}

bool option_io(const char *value, enum io_path *io, struct error *error)
{
    int index = 0;
    if (!option_word("io", value, io_path_words, &index, error))
        return false;
    *io = (enum io_path)index;
    return true;
}

static bool take_fault(struct lab_request *request, enum fault_kind kind, const char *name,
                       struct error *error)
{
    if (request->fault && !fault_name_if(request->fault, kind))
        return bad_input(error, "--fault and --variant exclude each other");
    request->fault = fault_find(kind, name, error);
    return request->fault;
}

bool lab_request_take(struct lab_request *request, int option, const char *value,
                      struct error *error)
{
    switch (option) {
    case ARGUMENT_OPERAND:
        if (request->profile)
            return bad_input(error, "expected one profile, got %s as well", text_quoted(value).s);
        request->profile = value;
        return true;
    case OPTION_INTERFACE:
        request->interface = value;
        return *value || bad_input(error, "--interface: the name is empty");
    case OPTION_IO:
        request->io_given = true;
        return option_io(value, &request->io, error);
    case OPTION_SIMULATE:
        request->simulated = true;
        return true;
    case OPTION_FAULT:
        return take_fault(request, KIND_FAULT, value, error);
    case OPTION_VARIANT:
        return take_fault(request, KIND_VARIANT, value, error);
    case OPTION_CODE_POINT:
        if (request->codepoint_count == MOST_CODEPOINT_OPTIONS)
            return bad_input(error, "--code-point: given more than %d times",
                             MOST_CODEPOINT_OPTIONS);
        request->codepoints[request->codepoint_count++] = value;
        return true;
    case OPTION_SEED:
        request->seed_given = true;
        return option_number("seed", value, 0, UINT32_MAX, &request->seed, error);
    case OPTION_JSON:
        request->json = true;
        return true;
    default:
        return true;
    }
}

static bool apply_to_ports(const struct lab_request *request, struct profile *profile,
                           struct error *error)
{
    struct port_config first = profile->nodes[0].ports[0];
    for (struct node_config *node = profile->nodes; node < profile->nodes + profile->node_count;
         node++) {
        for (struct port_config *port = node->ports; port < node->ports + node->port_count;
             port++) {
            if (request->io_given)
                port->io = request->io;
            /* A cable between two of our nodes stays inside the process. */
            if (!request->interface || (*first.interface && !*port->interface &&
                                        profile_cable_mate(profile, node, port->name, NULL)))
                continue;
            if (strcmp(port->interface, first.interface) != 0)
                return bad_input(
                    error, "--interface: %s names more than one interface, so change them there",
                    profile->source);
            snprintf(port->interface, sizeof port->interface, "%s", request->interface);
        }
    }
    return true;
}

static uint32_t fresh_seed(void)
{
    uint32_t seed = 0;
    return getrandom(&seed, sizeof seed, 0) == sizeof seed ? seed : (uint32_t)getpid();
}

struct profile *lab_request_load(struct lab_request *request, struct error *error)
{
    request->simulated |= !request->profile;
    if (request->simulated && request->interface) {
        bad_input(error, "--interface %s",
                  request->profile ? "and --simulate exclude each other"
                                   : "needs a profile, which names the device");
        return NULL;
    }
    if (!request->seed_given)
        request->seed = request->simulated ? 1 : fresh_seed();
    struct profile *profile =
        request->profile ? profile_load(request->profile, error) : profile_builtin(error);
    bool good = profile && apply_to_ports(request, profile, error);
    for (size_t i = 0; good && i < request->codepoint_count; i++)
        good = option_codepoint(request->codepoints[i], &profile->codepoints, error);
    if (good)
        return profile;
    profile_free(profile);
    return NULL;
}
