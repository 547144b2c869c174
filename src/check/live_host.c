/* The addresses and routes that BGP needs of the host. Nothing is sent. */

#include "check/live.h"
#include "io/host_ip.h"
#include "profile/bgp_config.h"

/* The interface itself, or a VLAN of it by its usual name. */
static bool is_on(const char *interface, const struct port_config *port)
{
    size_t length = strlen(port->interface);
    return strncmp(interface, port->interface, length) == 0 &&
           (!interface[length] || interface[length] == '.');
}

static bool is_ours(const struct wiring *wiring, const char *interface)
{
    for (size_t i = 0; i < wiring->port_count; i++) {
        const struct port_config *port = wiring->ports[i].port;
        /* The host's subinterface for a VLAN may have any name, but it has the port's address. */
        if (is_on(interface, port) || (port->vlans.count && port->addresses.count &&
                                       host_ip_is_on(interface, &port->addresses.items[0].address)))
            return true;
    }
    return false;
}

/* A neighbor on our own subnet needs no route, but another interface may have that subnet too. */
static void check_neighbor(struct live *live, const struct ip_addr *ip)
{
    struct text interface = host_ip_route(ip);
    if (ip_is_loopback(ip) || !*interface.s || is_ours(live->wiring, interface.s))
        return;
    struct text subject = text_format("route to %s", ip_text(ip).s);
    struct text owner = host_ip_interface(ip);
    if (*owner.s)
        live_note(live, "host-route", subject.s, OUTCOME_FAIL,
                  "this host has the device's address itself, on %s", owner.s);
    else
        live_note(live, "host-route", subject.s, OUTCOME_FAIL,
                  "this host would send BGP by %s, which is not in the profile", interface.s);
    live_cure(live, "Choose other addresses for the lab, or run it in a network namespace.");
}

static void check_route(struct live *live, const struct host_need *need)
{
    struct text subject = text_format("route to %s", ip_text(&need->prefix.address).s);
    struct text interface = host_ip_route(&need->prefix.address);
    if (*interface.s && is_ours(live->wiring, interface.s)) {
        live_note(live, "host-route", subject.s, OUTCOME_OK, "by %s", interface.s);
        return;
    }
    if (*interface.s)
        live_note(live, "host-route", subject.s, OUTCOME_FAIL,
                  "this host would send BGP by %s, and not by %s", interface.s,
                  port_config_cable(need->port));
    else
        live_note(live, "host-route", subject.s, OUTCOME_FAIL,
                  "this host has none, and BGP needs it");
    live_cure(live, "%s", need->command);
}

static void check_address(struct live *live, const struct host_need *need)
{
    struct text subject = text_format("address %s", ip_text(&need->prefix.address).s);
    struct text interface = host_ip_interface(&need->prefix.address);
    if (!*interface.s) {
        live_note(live, "host-address", subject.s, OUTCOME_FAIL,
                  "this host does not have it, and BGP runs on the host's own TCP");
        live_cure(live, "%s", need->command);
    } else if (need->port && !need->port->vlans.count && !is_on(interface.s, need->port)) {
        live_note(live, "host-address", subject.s, OUTCOME_FAIL,
                  "this host has it on %s, not on %s", interface.s, port_config_cable(need->port));
        live_cure(live, "Choose other addresses for the lab, or remove it there and run: %s",
                  need->command);
    } else {
        live_note(live, "host-address", subject.s, OUTCOME_OK, "on %s", interface.s);
    }
}

void live_check_host(struct live *live)
{
    const struct wiring *wiring = live->wiring;
    for (size_t i = 0; i < wiring->need_count; i++)
        (wiring->needs[i].via.family ? check_route : check_address)(live, &wiring->needs[i]);
    for (size_t n = 0; n < wiring->profile->node_count; n++) {
        const struct bgp_config *bgp = wiring->profile->nodes[n].bgp;
        for (size_t i = 0; bgp && i < bgp->neighbor_count && !live->failures; i++)
            if (!bgp->neighbors[i].is_emulated)
                check_neighbor(live, &bgp->neighbors[i].peering.remote);
    }
}
