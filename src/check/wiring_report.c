/* The cabling and the host's needs, as text and JSON. */
#include <stdlib.h>

#include "base/memory.h"
#include "check/wiring.h"
#include "report/json.h"
#include "wire/bgp_message.h"

struct text link_text(const struct port_config *port)
{
    return text_format("%s%s%s", port_config_cable(port), port->vlans.count ? ", " : "",
                       port->vlans.count ? vlan_text(&port->vlans).s : "");
}

struct text cidr_text(const struct ip_prefix *prefix)
{
    return text_format("%s/%u", ip_text(&prefix->address).s, prefix->length);
}

struct text families_text(unsigned families)
{
    struct text text = {""};
    for (unsigned i = 0; bgp_family_names[i]; i++)
        if (families & BGP_FAMILY_BIT(i))
            text_append(text.s, sizeof text.s, "%s%s", *text.s ? ", " : "", bgp_family_names[i]);
    return text;
}

/* Users paste the command into a shell, so a name with special characters is left out. */
static bool is_plain_word(const char *name)
{
    return *name && *name != '-' &&
           !name[strspn(name, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789._-")];
}

/* For a port with a VLAN, the subinterface by its usual name, such as eth1.100. */
static struct text host_interface(const struct host_need *need)
{
    if (!need->port)
        return text_format("lo");
    const struct port_config *port = need->port;
    struct text name =
        text_format("%s", is_plain_word(port->interface) ? port->interface : "INTERFACE");
    for (size_t i = 0; i < port->vlans.count; i++)
        text_append(name.s, sizeof name.s, ".%u", port->vlans.tags[i].id);
    return name;
}

char *wiring_need_command(const struct host_need *need)
{
    if (need->via.family)
        return format_string("sudo ip route add %s via %s dev %s", cidr_text(&need->prefix).s,
                             ip_text(&need->via).s, host_interface(need).s);
    return format_string("sudo ip address add %s dev %s", cidr_text(&need->prefix).s,
                         host_interface(need).s);
}

json_t *wiring_host_json(const struct wiring *wiring)
{
    json_t *list = json_array();
    for (const struct host_need *need = wiring->needs; need < wiring->needs + wiring->need_count;
         need++) {
        char *command = wiring_need_command(need);
        json_array_append_new(
            list, json_pack("{s:s, s:s, s:s?, s:s}", "prefix", cidr_text(&need->prefix).s,
                            "interface", host_interface(need).s, "via",
                            need->via.family ? ip_text(&need->via).s : NULL, "command", command));
        free(command);
    }
    return list;
}

static json_t *addresses_json(const struct address_list *addresses, bool with_length)
{
    json_t *list = json_array();
    for (const struct ip_prefix *item = addresses->items;
         item < addresses->items + addresses->count; item++)
        json_array_append_new(
            list, json_string(with_length ? cidr_text(item).s : ip_text(&item->address).s));
    return list;
}

static json_t *port_json(const struct external_port *external)
{
    const struct port_config *port = external->port;
    json_t *vlans = json_array();
    for (size_t i = 0; i < port->vlans.count; i++)
        json_array_append_new(vlans, json_integer(port->vlans.tags[i].id));
    return json_pack("{s:o, s:o, s:o, s:o, s:o, s:o, s:o?}", "node",
                     json_text(external->node->name), "port", json_text(port->name), "vlans", vlans,
                     "addresses", addresses_json(&port->addresses, true), "gateways",
                     addresses_json(&port->gateways, false), "loopbacks",
                     addresses_json(&external->node->loopbacks, false), "bond",
                     external->circuit->is_bond ? json_text(external->circuit->name) : NULL);
}

json_t *wiring_cables_json(const struct wiring *wiring)
{
    json_t *list = json_array();
    const struct external_port *end = wiring->ports + wiring->port_count;
    for (const struct external_port *first = wiring->ports; first < end; first++) {
        if (!first->is_first)
            continue;
        const char *name = port_config_cable(first->port);
        json_t *ports = json_array();
        for (const struct external_port *external = first; external < end; external++)
            if (strcmp(port_config_cable(external->port), name) == 0)
                json_array_append_new(ports, port_json(external));
        json_array_append_new(
            list, json_pack("{s:o, s:o?, s:o}", "name", json_text(name), "interface",
                            *first->port->interface ? json_text(name) : NULL, "ports", ports));
    }
    return list;
}
