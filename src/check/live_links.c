/* The host's interfaces, opened as `test` would open them. */
#include "base/memory.h"
#include "check/live.h"
#include "io/carrier.h"
#include "profile/evpn_config.h"

static void count_frame(void *context, UNUSED const struct timed_frame *frame)
{
    struct live_link *link = context;
    link->frames_heard++;
}

static bool may_be_held_down(const struct wiring *wiring, const struct external_port *external)
{
    const struct node_config *pe = NULL;
    const struct segment_config *segment = wiring_segment_at(wiring, external, &pe);
    return segment && external->circuit->is_bond && segment->standby == STANDBY_LINK_DOWN;
}

static void check_link(struct live *live, const struct external_port *external,
                       struct live_link *link)
{
    const struct port_config *config = external->port;
    struct error error = {0};
    if (!*config->interface) {
        live_note(live, "interface", link->name, OUTCOME_FAIL,
                  "no interface is named for this port");
        live_cure(live, "Set 'interface' in the profile, or pass --interface.");
        return;
    }
    enum link_state state = live_link_state(link->name, &error);
    if (state == LINK_NO_CARRIER && may_be_held_down(live->wiring, external)) {
        live_note(live, "carrier", link->name, OUTCOME_WARN,
                  "no carrier, which is right only if the device is the standby");
        live_cure(live, "If the device shows its port as up, check the cable.");
        return;
    }
    if (state != LINK_UP) {
        live_note_error(live, state == LINK_NO_CARRIER ? "carrier" : "interface", link->name,
                        &error);
        if (state == LINK_UNFIT)
            live_cure(live, "Name the Ethernet interface that is cabled to the device.");
        else if (state == LINK_NO_CARRIER && external->circuit->is_bond)
            live_cure(live, "A device that has no BGP session may hold its bond down on purpose.");
        return;
    }
    live_note(live, "interface", link->name, OUTCOME_OK, "up, with carrier");
    if (card_keeps_link_up(link->name))
        live_note(live, "card", link->name, OUTCOME_WARN, "%s", card_link_warning(link->name).s);
    if (!profile_needs_frames(live->wiring->profile))
        return;
    link->port = live_port_open_without_carrier(live->loop, link->name, config->io, 0, &error);
    if (!link->port) {
        live_note_error(live, "privilege", link->name, &error);
        return;
    }
    link->listener = (struct port_listener){.hear = count_frame, .context = link};
    port_listen(link->port, &link->listener);
}

void live_check_links(struct live *live)
{
    const struct wiring *wiring = live->wiring;
    live->links = allocate(wiring->port_count, sizeof *live->links);
    for (size_t i = 0; i < wiring->port_count; i++) {
        if (!wiring->ports[i].is_first)
            continue;
        struct live_link *link = &live->links[live->link_count++];
        link->name = port_config_cable(wiring->ports[i].port);
        check_link(live, &wiring->ports[i], link);
    }
}
