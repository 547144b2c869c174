/* The cabling and the host's needs, as text and JSON. */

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

struct text host_need_interface(const struct host_need *need)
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

json_t *wiring_host_json(const struct wiring *wiring)
{
    json_t *list = json_array();
    for (const struct host_need *need = wiring->needs; need < wiring->needs + wiring->need_count;
         need++)
        json_array_append_new(list, json_pack("{s:s, s:s, s:s?, s:s}", "prefix",
                                              cidr_text(&need->prefix).s, "interface",
                                              host_need_interface(need).s, "via",
                                              need->via.family ? ip_text(&need->via).s : NULL,
                                              "command", need->command));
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
    json_t *list = json_array(), *ports = NULL;
    for (size_t i = 0; i < wiring->port_count; i++) {
        const struct port_config *port = wiring->ports[i].port;
        if (wiring->ports[i].is_first) {
            ports = json_array();
            json_array_append_new(
                list, json_pack("{s:o, s:o?, s:o}", "name", json_text(port_config_cable(port)),
                                "interface", *port->interface ? json_text(port->interface) : NULL,
                                "ports", ports));
        }
        json_array_append_new(ports, port_json(&wiring->ports[i]));
    }
    return list;
}
