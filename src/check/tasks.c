#include "check/tasks.h"

#include <stdarg.h>

#include "check/protocol.h"
#include "profile/egress_config.h"
#include "report/json.h"

const struct check_protocol *const check_protocols[] = {
#define PROTOCOL(name) &name##_check_protocol,
#include "check/protocols.def"
#undef PROTOCOL
};
const size_t check_protocol_count = COUNT_OF(check_protocols);

json_t *check_line(const char *format, va_list arguments)
{
    char line[1024];
    vsnprintf(line, sizeof line, format, arguments);
    return json_text(line);
}

void task_add(struct tasks *tasks, const char *topic, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    json_t *task = check_line(format, arguments);
    va_end(arguments);
    tasks->values = json_array();
    json_array_append_new(tasks->list, json_pack("{s:s, s:o, s:o}", "topic", topic, "task", task,
                                                 "values", tasks->values));
}

void task_value(struct tasks *tasks, const char *name, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    json_t *value = check_line(format, arguments);
    va_end(arguments);
    json_array_append_new(tasks->values,
                          json_pack("{s:o, s:o}", "name", json_text(name), "value", value));
}

struct text task_span_text(struct text first, struct text last)
{
    return strcmp(first.s, last.s) == 0 ? first : text_format("%s to %s", first.s, last.s);
}

void task_text(struct tasks *tasks, const char *name, struct text value)
{
    task_value(tasks, name, "%s", value.s);
}

void task_span(struct tasks *tasks, const char *name, struct text first, struct text last)
{
    task_text(tasks, name, task_span_text(first, last));
}

void task_range(struct tasks *tasks, const char *name, uint32_t first, uint32_t last)
{
    task_span(tasks, name, text_format("%u", first), text_format("%u", last));
}

void task_codepoint(struct tasks *tasks, const char *name)
{
    for (const struct codepoint *which = codepoint_table; which < codepoint_table + codepoint_count;
         which++)
        if (strcmp(which->name, name) == 0)
            task_value(tasks, name, "%s, the %s",
                       codepoint_text(&tasks->profile->codepoints, which).s, which->meaning);
}

void task_link(struct tasks *tasks, const struct device_part *part)
{
    const struct route *route = &part->route;
    if (!wiring_is_external(tasks->wiring, part->link))
        return;
    task_text(tasks, "link", link_text(part->link));
    if (!ip_equal(&route->next_hop, &route->dst))
        task_value(tasks, "route", "to %s via %s", ip_text(&route->dst).s,
                   ip_text(&route->next_hop).s);
}

static bool is_on_a_link(const struct wiring *wiring, const struct ip_addr *ip)
{
    for (size_t i = 0; i < wiring->neighbor_count; i++)
        if (ip_equal(&wiring->neighbors[i].address.address, ip))
            return true;
    return false;
}

static void describe_addresses(struct tasks *tasks)
{
    const struct wiring *wiring = tasks->wiring;
    const struct address_list *own = &tasks->profile->dut.addresses;
    if (wiring->neighbor_count || own->count)
        task_add(tasks, "addresses", "Have these addresses");
    for (const struct link_neighbor *neighbor = wiring->neighbors;
         neighbor < wiring->neighbors + wiring->neighbor_count; neighbor++) {
        const struct port_config *port = neighbor->port;
        bool odd_tag = port->vlans.count && port->vlans.tags[0].tpid != ETHERNET_VLAN;
        task_value(
            tasks, text_format("towards %s", link_text(port).s).s, "%s%s%s%s",
            cidr_text(&neighbor->address).s,
            odd_tag ? text_format(", outer EtherType 0x%04x", port->vlans.tags[0].tpid).s : "",
            mac_is_set(&port->peer_mac) ? text_format(", MAC %s", mac_text(&port->peer_mac).s).s
                                        : "",
            neighbor->is_device ? "" : " (on the device, or on a router between)");
    }
    for (size_t i = 0; i < own->count; i++)
        if (!is_on_a_link(wiring, &own->items[i].address))
            task_text(tasks, "on a loopback", ip_text(&own->items[i].address));
}

json_t *tasks_json(const struct wiring *wiring)
{
    const struct profile *profile = wiring->profile;
    const struct device *device = wiring->device;
    struct tasks tasks = {profile, device->node, wiring, json_array(), NULL};
    if (!wiring->port_count)
        return tasks.list;
    if (profile->egress && profile->egress->plays_device) {
        task_add(&tasks, "egress", "Be another evpnprobe, with this profile and 'side: tester'");
        return tasks.list;
    }
    describe_addresses(&tasks);
    for (size_t i = 0; i < COUNT_OF(check_protocols); i++) {
        const struct check_protocol *protocol = check_protocols[i];
        for (size_t part = 0; protocol->describe_part && part < device->part_count; part++)
            protocol->describe_part(&tasks, &device->parts[part]);
        if (protocol->describe)
            protocol->describe(&tasks);
    }
    return tasks.list;
}
