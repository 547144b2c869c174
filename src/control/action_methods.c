/* Things done to the running lab that are no part of its configuration. */

#include "control/method.h"
#include "node/routes/route_bfd.h"
#include "wire/frame_field.h"

enum { MOST_FAILURES = 1024, ETHERNET_HEADER_SIZE = 14, LARGEST_INJECTED = 9216 };

/* Drops those that are over, and those of this target. Returns how many are left. */
static size_t tidy_failures(struct host *host, const char *target)
{
    size_t left = 0;
    for (struct held_failure **link = &host->failures; *link;) {
        const struct failure *failure = &(*link)->failure;
        if (strcmp((*link)->target.s, target) == 0 || (!failure->active && !failure->timer.link)) {
            host_release_failure(link);
        } else {
            link = &(*link)->next;
            left++;
        }
    }
    return left;
}

static bool parse_target(struct call *call, const char *target, struct failure *failure)
{
    struct text words = text_format("%s@0s", target);
    if (strlen(words.s) < strlen(target) + strlen("@0s"))
        return bad_input(&call->error, "the target %s is too long", text_quoted(target).s);
    return failure_parse(failure, words.s, call->host->played, &call->error);
}

static json_t *fail(struct call *call)
{
    const char *target = call_string(call, "target");
    struct failure unused;
    if (!parse_target(call, target, &unused))
        return NULL;
    if (tidy_failures(call->host, target) >= MOST_FAILURES)
        return call_refuse(call, "%d failures are in force already", MOST_FAILURES);
    struct failure *failure =
        &host_schedule_failure(call->host, text_format("%s@0s", target).s, &call->error)->failure;
    failure->length_ns = call_time(call, "for", NEVER);
    failure_set(failure, call->host->lab, true);
    return call_done(call, "Failed %s%s%s", target, failure->length_ns == NEVER ? "" : " for ",
                     failure->length_ns == NEVER ? "" : call_string(call, "for"));
}

static json_t *restore(struct call *call)
{
    struct host *host = call->host;
    const char *target = call_string(call, "target");
    struct failure failure;
    if (target && !parse_target(call, target, &failure))
        return NULL;
    for (struct held_failure **link = &host->failures; *link;) {
        struct failure *held = &(*link)->failure;
        /* A bare name stands for all its numbers and paths. */
        if (target && strcmp((*link)->target.s, target) != 0 && strcmp(held->name.s, target) != 0) {
            link = &(*link)->next;
            continue;
        }
        if (held->active)
            failure_set(held, host->lab, false);
        host_release_failure(link);
    }
    if (target)
        failure_set(&failure, host->lab, false);
    /* A session may have been renamed since it was failed. */
    for (size_t i = 0; !target && i < host->lab->endpoint_count; i++)
        host->lab->endpoints[i]->muted = false;
    return call_done(call, "Restored %s", target ? target : "everything");
}

static json_t *switch_flows(struct call *call)
{
    bool start = strcmp(call->method->name, "start-flow") == 0;
    const char *name = call_string(call, "name");
    struct flow_ledger *ledger = call->host->lab->ledger;
    struct suggestion suggestion = {.typed = name ? name : ""};
    size_t count = 0;
    for (size_t i = 0; i < ledger->flow_count; i++) {
        struct flow *flow = ledger->flows[i];
        suggestion_offer(&suggestion, flow->config.name);
        if (name && strcmp(flow->config.name, name) != 0)
            continue;
        if (start)
            flow_start(flow, 0, call_time(call, "for", NEVER));
        else
            flow_stop(flow);
        count++;
    }
    if (!count)
        return call_refuse(call, "there is no flow%s%s%s", name ? " named " : "",
                           name ? text_quoted(name).s : "",
                           name ? suggestion_text(&suggestion, "").s : "");
    return call_done(call, "%s %zu flow%s", start ? "Started" : "Stopped", count, plural(count));
}

static bool is_named(const struct bgp_neighbor *neighbor, const char *name)
{
    return strcmp(neighbor->config->name, name) == 0 ||
           strcmp(ip_text(&neighbor->config->peering.remote).s, name) == 0;
}

static json_t *clear_bgp(struct call *call)
{
    const struct lab *lab = call->host->lab;
    const char *name = call_string(call, "name");
    size_t count = 0;
    for (size_t i = 0; i < lab->neighbor_count; i++) {
        if (name && !is_named(lab->neighbors[i], name))
            continue;
        bgp_neighbor_stop(lab->neighbors[i], BGP_ADMINISTRATIVE_RESET);
        bgp_neighbor_start(lab->neighbors[i]);
        count++;
    }
    return count ? call_done(call, "Reset %zu BGP session%s", count, plural(count))
                 : call_refuse(call, "there is no such neighbor; 'show bgp' lists them");
}

static bool read_hex(struct call *call, uint8_t *bytes, size_t *size)
{
    return (parse_hex_bytes(call_string(call, "hex"), bytes, LARGEST_INJECTED, size) && *size) ||
           bad_input(&call->error, "expected 1 to %d bytes in hexadecimal", LARGEST_INJECTED);
}

static json_t *inject_bgp(struct call *call)
{
    const struct lab *lab = call->host->lab;
    uint8_t bytes[LARGEST_INJECTED];
    size_t size = 0;
    if (!read_hex(call, bytes, &size))
        return NULL;
    for (size_t i = 0; i < lab->neighbor_count; i++)
        if (is_named(lab->neighbors[i], call_string(call, "name")) &&
            bgp_neighbor_send_raw(lab->neighbors[i], (struct bgp_bytes){bytes, size}, NULL))
            return call_done(call, "Sent %zu byte%s on %s", size, plural(size),
                             bgp_neighbor_text(lab->neighbors[i]).s);
    return call_refuse(call, "no neighbor named %s has a connection; 'show bgp' lists them",
                       text_quoted(call_string(call, "name")).s);
}

static json_t *inject_frame(struct call *call)
{
    struct failure place = {0};
    uint8_t bytes[LARGEST_INJECTED];
    size_t size = 0;
    if (!read_hex(call, bytes, &size))
        return NULL;
    if (!parse_target(call, call_string(call, "link"), &place) || !place.port)
        return call_refuse(call, "%s is no link; 'show links' lists them",
                           text_quoted(call_string(call, "link")).s);
    struct interface *interface = &lab_find_node(call->host->lab, place.node->name)
                                       ->interfaces[place.port - place.node->ports];
    if (size < ETHERNET_HEADER_SIZE)
        return call_refuse(call, "a frame has at least %d bytes", ETHERNET_HEADER_SIZE);
    if (!interface_is_up(interface))
        return call_refuse(call, "%s is down", place.name.s);
    interface_send(interface, bytes, size);
    return call_done(call, "Sent %zu bytes on %s", size, place.name.s);
}

static bool set_field(const struct bfd_path *path, struct bfd_frame *frame, const char *setting,
                      struct error *error)
{
    const char *equals = setting ? strchr(setting, '=') : NULL;
    if (!equals)
        return bad_input(error, "expected a field and its value, such as \"ttl=254\"");
    struct text name = text_format("%.*s", (int)(equals - setting), setting);
    const struct frame_field *field = frame_field_find(name.s);
    struct field_value value;
    if (!field)
        return bad_input(error, "there is no field %s; 'evpnprobe craft bfd --help' lists them",
                         text_quoted(name.s).s);
    return frame_field_parse(field, equals + 1, &value, error) &&
           (frame_field_set(field, path, frame, &value) ||
            bad_input(error, "%s needs %s", name.s, frame_part_description(field->part)));
}

/* Counts from 1, in the order of `show bfd`. */
static struct bfd_endpoint *find_session(const struct lab *lab, const char *name, uint64_t number)
{
    for (size_t i = 0; i < lab->endpoint_count; i++)
        if (strcmp(lab->endpoints[i]->config->entry->name, name) == 0 && --number == 0)
            return lab->endpoints[i];
    for (const struct node *node = lab->ours.nodes; node < side_end(&lab->ours); node++)
        for (struct bfd_endpoint *endpoint = NULL;
             node->route_bfd && (endpoint = route_bfd_next(node->route_bfd, endpoint));)
            if (strcmp(endpoint->config->entry->name, name) == 0 && --number == 0)
                return endpoint;
    return NULL;
}

static json_t *inject_bfd(struct call *call)
{
    struct bfd_endpoint *endpoint =
        find_session(call->host->lab, call_string(call, "name"), call_number(call, "number", 1));
    if (!endpoint)
        return call_refuse(call, "there is no such session; 'show bfd' lists them");
    if (!endpoint->built_size)
        return call_refuse(call, "%s has sent no packet yet that could be changed",
                           bfd_endpoint_text(endpoint).s);

    json_t *fields = json_object_get(call->request, "fields");
    struct bfd_frame frame;
    bfd_endpoint_repeat(endpoint, &frame);
    for (size_t i = 0; i < json_array_size(fields); i++)
        if (!set_field(&endpoint->config->path, &frame,
                       json_string_value(json_array_get(fields, i)), &call->error))
            return NULL;
    bfd_endpoint_sign(endpoint, &frame, &endpoint->config->entry->keys.keys[0]);
    bfd_endpoint_inject(endpoint, &frame);
    return call_done(call, "Sent a packet on %s", bfd_endpoint_text(endpoint).s);
}

const struct method action_methods[] = {
    {"fail", "target:string for:time?", IN_THE_LAB, fail},
    {"restore", "target:string?", IN_THE_LAB, restore},
    {"start-flow", "name:string? for:time?", IN_THE_LAB, switch_flows},
    {"stop-flow", "name:string?", IN_THE_LAB, switch_flows},
    {"clear-bgp", "name:string?", IN_THE_LAB, clear_bgp},
    {"inject-bfd", "name:string number:number? fields:list?", IN_THE_LAB, inject_bfd},
    {"inject-bgp", "name:string hex:string", IN_THE_LAB, inject_bgp},
    {"inject-frame", "link:string hex:string", IN_THE_LAB, inject_frame},
    {0},
};
