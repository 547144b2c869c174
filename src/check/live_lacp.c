/* Listens for LACP on each link of a bond. We send first, since the far end may be passive
 * or slow, but never in sync, so no link comes into use. */
#include <stdlib.h>

#include "base/duration.h"
#include "base/memory.h"
#include "check/live.h"
#include "profile/evpn_config.h"

struct lacp_probe {
    const struct external_port *external;
    struct port *port;
    struct lacp_info ours;
    struct live_question question;
    struct lacp_info theirs;
};

static void send_lacpdu(void *context)
{
    struct lacp_probe *probe = context;
    uint8_t bytes[LACP_FRAME_SIZE];
    struct writer writer = {.data = bytes, .capacity = sizeof bytes};
    struct lacp_pdu pdu = lacp_pdu_for(&probe->ours, &(struct lacp_info){0});
    lacp_write_frame(&writer, &probe->port->mac, &pdu);
    port_send(probe->port, bytes, writer.size);
}

static void hear(void *context, const struct timed_frame *frame)
{
    struct lacp_probe *probe = context;
    struct cursor cursor = cursor_over(frame->data, frame->size, frame->wire_size);
    struct ethernet_header link;
    struct lacp_pdu pdu;
    ethernet_read(&cursor, &link);
    if (probe->question.answered || link.type != LACP_ETHERTYPE || !lacp_read(&cursor, &pdu))
        return;
    probe->theirs = pdu.actor;
    live_question_answered(&probe->question);
}

static struct lacp_info actor_of(const struct external_port *external)
{
    const struct lacp_config *config = &external->circuit->lacp;
    size_t link = 0;
    while (&external->node->ports[external->circuit->ports[link]] != external->port)
        link++;
    return (struct lacp_info){config->system_priority,
                              config->system,
                              config->key,
                              config->port_priority,
                              (uint16_t)(config->first_port + link),
                              LACP_ACTIVE | LACP_FAST | LACP_AGGREGATABLE | LACP_DEFAULTED};
}

void *live_lacp_start(struct live *live)
{
    const struct wiring *wiring = live->wiring;
    struct lacp_probe *probes = allocate(wiring->port_count, sizeof *probes);
    for (size_t i = 0; i < wiring->port_count; i++) {
        const struct external_port *external = &wiring->ports[i];
        struct lacp_probe *probe = &probes[i];
        if (!external->circuit->has_lacp)
            continue;
        *probe = (struct lacp_probe){.external = external,
                                     .port = live_link_of(live, external->port)->port,
                                     .ours = actor_of(external),
                                     .question = {.ask = send_lacpdu,
                                                  .interval_ns = SECOND,
                                                  .listener = {.hear = hear, .context = probe}}};
        if (probe->port)
            live_question_start(live, &probe->question, probe->port);
    }
    return probes;
}

static struct text group_text(const struct lacp_info *info)
{
    return text_format("system %s, priority %u, key %u", mac_text(&info->system).s,
                       info->system_priority, info->key);
}

static void judge(struct live *live, const struct lacp_probe *probes,
                  const struct lacp_probe *probe, const char *subject)
{
    const struct node_config *pe = NULL;
    const struct segment_config *segment = wiring_segment_at(live->wiring, probe->external, &pe);
    const struct circuit_config *bond = segment ? &pe->circuits[segment->circuit] : NULL;
    for (const struct lacp_probe *other = probes; other < probes + live->wiring->port_count;
         other++) {
        if (other->port && lacp_same_port(&other->ours, &probe->theirs)) {
            live_note(live, "lacp", subject, OUTCOME_FAIL,
                      "there is a loop: our own LACPDU from %s came in", other->port->name);
            live_cure(live, other == probe
                                ? "Remove the loopback, and cable the link to the far end's bond."
                                : "The two are cabled together. Cable each to the far end's bond.");
            return;
        }
        if (other < probe && other->question.answered &&
            lacp_same_group(&other->ours, &probe->ours) &&
            !lacp_same_group(&other->theirs, &probe->theirs)) {
            live_note(live, "lacp", subject, OUTCOME_FAIL, "the far end is %s, but on %s it is %s",
                      group_text(&probe->theirs).s, other->port->name,
                      group_text(&other->theirs).s);
            live_cure(live, "Put the far ends of both links in one bond.");
            return;
        }
    }
    struct lacp_info wanted = probe->theirs;
    if (bond && bond->has_lacp)
        wanted = (struct lacp_info){.system_priority = bond->lacp.system_priority,
                                    .system = bond->lacp.system,
                                    .key = bond->lacp.key};
    if (lacp_same_group(&wanted, &probe->theirs)) {
        live_note(live, "lacp", subject, OUTCOME_OK, "heard %s", group_text(&probe->theirs).s);
        return;
    }
    live_note(live, "lacp", subject, OUTCOME_FAIL, "the device is %s, but %s is %s",
              group_text(&probe->theirs).s, pe->name, group_text(&wanted).s);
    live_cure(live, "The CE bonds only links to one system and key. Change the device's, or the "
                    "profile's.");
}

void live_lacp_finish(struct live *live, void *context)
{
    struct lacp_probe *probes = context;
    for (struct lacp_probe *probe = probes; probe < probes + live->wiring->port_count; probe++) {
        if (!probe->external)
            continue;
        struct text subject = text_format("LACP on %s", port_config_cable(probe->external->port));
        timer_cancel(&probe->question.timer);
        if (!probe->port) {
            live_note(live, "lacp", subject.s, OUTCOME_SKIP,
                      "not asked, since the link is not ready");
        } else if (probe->question.answered) {
            judge(live, probes, probe, subject.s);
        } else {
            live_note(live, "lacp", subject.s, OUTCOME_FAIL, "no LACPDU in %s",
                      duration_text(live->wait_ns).s);
            live_cure(live, "Put the far end's port in a bond with LACP. Use a direct cable, since "
                            "a switch keeps LACPDUs to itself.");
        }
    }
    free(probes);
}
