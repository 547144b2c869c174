/* Asks each next hop for its MAC. Other frames are noted, to explain a missing answer. */
#include <stdlib.h>

#include "base/duration.h"
#include "base/memory.h"
#include "check/live.h"
#include "node/core/returns.h"
#include "wire/ip.h"
#include "wire/neighbor.h"

#define RETRY (500 * MILLISECOND)

enum { LARGEST_MESSAGE = 128 };

struct neighbor_probe {
    const struct link_neighbor *neighbor;
    struct live_link *link;
    struct live_question question;
    struct mac_addr mac;
    struct diagnosis remark;
    bool came_back; /* our own request */
    bool on_other_vlan;
    struct vlan_stack other_vlan;
    struct ip_addr other_station; /* another station that spoke on our VLAN */
};

static struct mac_addr our_mac(const struct neighbor_probe *probe)
{
    const struct port_config *config = probe->neighbor->port;
    return mac_is_set(&config->mac) ? config->mac : probe->link->port->mac;
}

static void ask(void *context)
{
    struct neighbor_probe *probe = context;
    const struct port_config *config = probe->neighbor->port;
    struct port *port = probe->link->port;
    struct mac_addr mac = our_mac(probe);
    uint8_t bytes[LARGEST_MESSAGE];
    struct writer writer = {.data = bytes, .capacity = sizeof bytes};
    neighbor_write(&writer, (struct ethernet_header){.src = mac, .vlans = config->vlans},
                   &(struct neighbor_message){.sender_mac = mac,
                                              .sender = probe->neighbor->ours,
                                              .target = probe->neighbor->address.address});
    port_send(port, bytes, writer.size);
}

static void note_station(struct neighbor_probe *probe, const struct ethernet_header *link,
                         const struct ip_addr *station)
{
    const struct link_neighbor *neighbor = probe->neighbor;
    bool our_vlan = vlan_same(&link->vlans, &neighbor->port->vlans);
    if (!ip_equal(station, &neighbor->address.address)) {
        /* Every IPv6 interface has a link-local address, so that is no hint of its subnet. */
        bool is_link_local = station->family == IPV6 && station->bytes[0] == 0xfe;
        if (our_vlan && station->family == neighbor->ours.family && ip_is_host(station) &&
            !is_link_local && !ip_equal(station, &neighbor->ours))
            probe->other_station = *station;
    } else if (!our_vlan) {
        probe->on_other_vlan = true;
        probe->other_vlan = link->vlans;
    }
}

static void hear(void *context, const struct timed_frame *frame)
{
    struct neighbor_probe *probe = context;
    const struct link_neighbor *neighbor = probe->neighbor;
    struct cursor cursor = cursor_over(frame->data, frame->size, frame->wire_size);
    struct ethernet_header link;
    struct neighbor_message message;
    struct ip_header ip;
    ethernet_read(&cursor, &link);
    struct cursor packet = cursor;
    if (!neighbor_read(&cursor, &link, &message)) {
        /* A device that has our MAC already asks for nothing, but may send us BFD. */
        if (link.type == ethernet_type_for(&neighbor->ours) &&
            ip_read(&packet, neighbor->ours.family, &ip) && ip_equal(&ip.dst, &neighbor->ours))
            note_station(probe, &link, &ip.src);
        return;
    }
    struct mac_addr ours = our_mac(probe);
    if (live_link_can_loop(probe->link) && neighbor_is_own(&message, &ours)) {
        probe->came_back = true;
        return;
    }
    note_station(probe, &link, &message.sender);
    if (probe->question.answered || !message.is_reply ||
        !ip_equal(&message.sender, &neighbor->address.address) ||
        !vlan_same(&link.vlans, &neighbor->port->vlans))
        return;
    probe->mac = message.sender_mac;
    live_question_answered(&probe->question);
}

/* Where the profile gives the MAC, the device need not answer ARP or ND. */
static bool is_asked(const struct neighbor_probe *probe)
{
    return probe->link->port && !mac_is_set(&probe->neighbor->port->peer_mac);
}

void *live_neighbors_start(struct live *live)
{
    const struct wiring *wiring = live->wiring;
    struct neighbor_probe *probes = allocate(wiring->neighbor_count, sizeof *probes);
    for (size_t i = 0; i < wiring->neighbor_count; i++) {
        struct neighbor_probe *probe = &probes[i];
        *probe = (struct neighbor_probe){
            .neighbor = &wiring->neighbors[i],
            .link = live_link_of(live, wiring->neighbors[i].port),
            .question = {
                .ask = ask, .interval_ns = RETRY, .listener = {.hear = hear, .context = probe}}};
        if (is_asked(probe))
            live_question_start(live, &probe->question, probe->link->port);
    }
    live->neighbors = probes;
    return probes;
}

static struct neighbor_probe *find_probe(const struct live *live, const struct port_config *port,
                                         const struct ip_addr *ip)
{
    for (size_t i = 0; i < live->wiring->neighbor_count; i++) {
        const struct link_neighbor *neighbor = live->neighbors[i].neighbor;
        if (ip_equal(&neighbor->address.address, ip) && port_config_same_link(neighbor->port, port))
            return &live->neighbors[i];
    }
    return NULL;
}

const struct mac_addr *live_neighbor_mac(const struct live *live, const struct port_config *port,
                                         const struct ip_addr *ip)
{
    if (mac_is_set(&port->peer_mac))
        return &port->peer_mac;
    const struct neighbor_probe *probe = find_probe(live, port, ip);
    return probe && probe->question.answered ? &probe->mac : NULL;
}

bool live_neighbor_remark(const struct live *live, const struct port_config *port,
                          const struct ip_addr *ip, const char *remark)
{
    struct neighbor_probe *probe = find_probe(live, port, ip);
    if (probe && !strstr(probe->remark.s, remark))
        DIAGNOSIS_ADD(&probe->remark, "; %s", remark);
    return probe;
}

static void explain_silence(struct live *live, const struct neighbor_probe *probe)
{
    const struct link_neighbor *neighbor = probe->neighbor;
    const struct port *port = probe->link->port;
    if (port->unsent)
        live_cure(live, "Our frames could not be sent: %s.", strerror(port->last_errno));
    else if (probe->on_other_vlan)
        live_cure(live,
                  "It was heard with %s, and the profile has %s. Change 'vlan', or the device.",
                  vlan_text(&probe->other_vlan).s, vlan_text(&neighbor->port->vlans).s);
    else if (probe->other_station.family)
        live_cure(live, "%s was heard there. Put that in the profile, or give the far end %s.",
                  ip_text(&probe->other_station).s, cidr_text(&neighbor->address).s);
    else
        live_cure(live, "%sGive the far end of this cable %s with %s, and check the cabling.",
                  probe->link->frames_heard ? "" : "No frame at all came in. ",
                  cidr_text(&neighbor->address).s, vlan_text(&neighbor->port->vlans).s);
}

void live_neighbors_finish(struct live *live, void *context)
{
    struct neighbor_probe *probes = context;
    for (struct neighbor_probe *probe = probes; probe < probes + live->wiring->neighbor_count;
         probe++) {
        const struct link_neighbor *neighbor = probe->neighbor;
        const char *protocol = neighbor->ours.family == IPV4 ? "ARP" : "ND";
        struct text subject =
            text_format("%s %s on %s", neighbor->is_device ? "device" : "gateway",
                        ip_text(&neighbor->address.address).s, link_text(neighbor->port).s);
        timer_cancel(&probe->question.timer);
        if (!profile_needs_frames(live->wiring->profile))
            continue; /* the host resolves it, and the BGP probe reports a failure */
        if (!is_asked(probe)) {
            live_note(live, "neighbor", subject.s, OUTCOME_SKIP, "not asked, since %s%s",
                      probe->link->port ? "the profile gives its MAC" : "the link is not ready",
                      probe->remark.s);
        } else if (probe->question.answered) {
            live_note(live, "neighbor", subject.s, OUTCOME_OK, "answers %s from %s%s", protocol,
                      mac_text(&probe->mac).s, probe->remark.s);
        } else if (probe->came_back) {
            live_note(live, "loop", subject.s, OUTCOME_FAIL,
                      "there is a loop: our own %s requests come back, and nobody answers them",
                      protocol);
            live_cure(live, "No test can run through it; " LINK_LOOP_ADVICE ".");
        } else {
            live_note(live, "neighbor", subject.s, OUTCOME_FAIL, "no answer to %s in %s", protocol,
                      duration_text(live->wait_ns).s);
            explain_silence(live, probe);
        }
    }
    free(probes);
}
