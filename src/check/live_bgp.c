/* Opens each BGP session with the device as far as its KEEPALIVE, which says that it takes our
 * OPEN. Ours never follows, so the session is not established and no route moves. */
#include <errno.h>
#include <stdlib.h>

#include "base/duration.h"
#include "base/memory.h"
#include "check/live.h"
#include "profile/bgp_config.h"
#include "profile/l3vpn_config.h"

#define RETRY (500 * MILLISECOND)
#define LONGEST_CLOSE SECOND
/* A device may send its KEEPALIVE before it has checked our OPEN. */
#define LATE_REFUSAL (300 * MILLISECOND)

struct bgp_probe {
    struct live *live;
    struct stream_host *host;
    const struct node_config *node;
    const struct bgp_neighbor_config *config;
    struct error host_error;
    bool asked;
    bool stopped;
    bool called_ourselves;
    struct timer timer;
    struct stream *stream;
    uint8_t bytes[BGP_MAX_MESSAGE];
    size_t size;
    /* The best that any attempt came to. */
    enum { GOT_NOTHING, GOT_TCP, GOT_GARBAGE, GOT_OPEN, GOT_KEEPALIVE } got;
    int cause; /* why the last attempt ended */
    struct bgp_open open;
    struct bgp_notification notification;
    struct text notification_text;
};

struct bgp_probes {
    struct stream_net *net;
    struct bgp_probe *items;
    size_t count;
};

static void send_message(struct bgp_probe *probe, const struct writer *writer)
{
    uint64_t frame = 0;
    stream_write(probe->stream, writer->data, writer->size, &frame);
}

/* Closes with a Cease, since after an error the device might delay the next session. */
static void close_session(struct bgp_probe *probe)
{
    uint8_t bytes[BGP_MAX_MESSAGE];
    struct writer writer = {.data = bytes, .capacity = sizeof bytes};
    if (!probe->stream)
        return;
    bgp_notification_write(&writer, &(struct bgp_notification){
                                        .code = BGP_CEASE, .subcode = BGP_ADMINISTRATIVE_SHUTDOWN});
    if (probe->got)
        send_message(probe, &writer);
    stream_close(probe->stream);
    probe->stream = NULL;
}

static void stop_probe(struct bgp_probe *probe)
{
    close_session(probe);
    timer_cancel(&probe->timer);
    probe->live->pending -= probe->asked && !probe->stopped;
    probe->stopped = true;
}

static void on_opened(void *context)
{
    struct bgp_probe *probe = context;
    struct bgp_open open = bgp_config_open(probe->node->bgp, probe->config);
    uint8_t bytes[BGP_MAX_MESSAGE];
    struct writer writer = {.data = bytes, .capacity = sizeof bytes};
    bgp_open_write(&writer, &open);
    send_message(probe, &writer);
    probe->size = 0;
    if (!probe->got)
        probe->got = GOT_TCP;
}

static void take_message(struct bgp_probe *probe, const struct bgp_message *message)
{
    if (message->type == BGP_NOTIFICATION) {
        bgp_notification_read(message->body, &probe->notification);
        probe->notification_text = bgp_notification_text(&probe->notification);
        if (probe->got == GOT_KEEPALIVE && probe->notification.code == BGP_OPEN_ERROR)
            probe->got = GOT_OPEN;
        /* A Cease may come from a collision, or from a wait after the last session. */
        if (probe->notification.code != BGP_CEASE)
            stop_probe(probe);
    } else if (probe->got == GOT_KEEPALIVE) {
        return;
    } else if (message->type == BGP_OPEN && bgp_open_read(message->body, &probe->open)) {
        probe->got = GOT_OPEN;
    } else if (message->type == BGP_KEEPALIVE && probe->got == GOT_OPEN) {
        struct loop *loop = probe->live->loop;
        probe->got = GOT_KEEPALIVE;
        timer_set(loop->timers, &probe->timer, loop->now_ns + LATE_REFUSAL);
    } else {
        probe->got = GOT_GARBAGE;
        stop_probe(probe);
    }
}

static void on_received(void *context, const uint8_t *bytes, size_t size, UNUSED uint64_t frame)
{
    struct bgp_probe *probe = context;
    struct bgp_message message;
    /* The two messages that matter are short, so bytes one at a time keep this simple. */
    for (size_t i = 0; i < size && !probe->stopped; i++) {
        probe->bytes[probe->size++] = bytes[i];
        enum bgp_framing framing = bgp_message_read((struct bgp_bytes){probe->bytes, probe->size},
                                                    sizeof probe->bytes, &message);
        if (framing == BGP_FRAME_BAD) {
            probe->got = GOT_GARBAGE;
            stop_probe(probe);
        } else if (framing == BGP_FRAME_WHOLE) {
            take_message(probe, &message);
            probe->size = 0;
        }
    }
}

static void on_drained(UNUSED void *context)
{
}

static void on_ended(void *context, int cause)
{
    struct bgp_probe *probe = context;
    struct loop *loop = probe->live->loop;
    probe->stream = NULL;
    probe->cause = cause;
    if (probe->config->role != BGP_ROLE_PASSIVE)
        timer_set(loop->timers, &probe->timer, loop->now_ns + RETRY);
}

static struct stream_handler handler_of(struct bgp_probe *probe)
{
    return (struct stream_handler){on_opened, on_received, on_drained, on_ended, probe};
}

static void on_timer(void *context)
{
    struct bgp_probe *probe = context;
    if (probe->got == GOT_KEEPALIVE)
        stop_probe(probe);
    else if (!probe->stream)
        probe->stream = stream_connect(probe->host, &probe->config->peering, handler_of(probe));
}

static void on_accepted(void *context, struct stream *stream)
{
    struct bgp_probe *probe = context;
    if (probe->stream && stream_is_other_end(probe->stream, stream)) {
        probe->called_ourselves = true;
        stop_probe(probe);
    }
    if (!probe->asked || probe->stopped || (probe->stream && probe->got)) {
        stream_close(stream);
        return;
    }
    close_session(probe);
    probe->stream = stream;
    stream_attach(stream, handler_of(probe));
    on_opened(probe);
}

static void start(struct bgp_probe *probe)
{
    const struct bgp_neighbor_config *config = probe->config;
    struct loop *loop = probe->live->loop;
    if (!stream_host_check(probe->host, &config->peering, &probe->host_error) ||
        (config->role != BGP_ROLE_ACTIVE &&
         !stream_listen(probe->host, &config->peering, on_accepted, probe, &probe->host_error)) ||
        config->is_emulated)
        return;
    probe->asked = true;
    probe->live->pending++;
    if (config->role != BGP_ROLE_PASSIVE)
        timer_set(loop->timers, &probe->timer, loop->now_ns);
}

void *live_bgp_start(struct live *live)
{
    const struct profile *profile = live->wiring->profile;
    const struct node_config *end = profile->nodes + profile->node_count;
    struct bgp_probes *probes = allocate(1, sizeof *probes);
    size_t count = 0;
    for (const struct node_config *node = profile->nodes; node < end; node++)
        count += node->bgp ? node->bgp->neighbor_count : 0;
    probes->net = stream_net_create(live->loop);
    probes->items = allocate(count, sizeof *probes->items);
    struct stream_host *host = stream_host_create(probes->net, false);
    for (const struct node_config *node = profile->nodes; node < end; node++) {
        for (size_t i = 0; node->bgp && i < node->bgp->neighbor_count; i++) {
            struct bgp_probe *probe = &probes->items[probes->count++];
            *probe = (struct bgp_probe){.live = live,
                                        .host = host,
                                        .node = node,
                                        .config = &node->bgp->neighbors[i],
                                        .timer = {.fire = on_timer, .context = probe}};
            /* With a link or a route missing, the host might send TCP out of another interface. */
            if (!live->failures)
                start(probe);
        }
    }
    return probes;
}

static void judge_tcp(struct live *live, const struct bgp_probe *probe, const char *subject)
{
    const struct stream_peering *peering = &probe->config->peering;
    struct text ours = ip_text(&peering->local), wait = duration_text(live->wait_ns);
    if (probe->config->role == BGP_ROLE_PASSIVE) {
        live_note(live, "bgp", subject, OUTCOME_WARN, "the device did not connect in %s", wait.s);
        live_cure(live, "Its retry timer may be longer. Raise --wait, or use 'role: active'.");
    } else if (probe->cause == ECONNREFUSED) {
        live_note(live, "bgp", subject, OUTCOME_FAIL, "TCP port %u refuses the connection",
                  peering->port);
        live_cure(live, "Start BGP on the device, with the neighbor %s.", ours.s);
    } else if (probe->cause && probe->cause != ETIMEDOUT) {
        live_note(live, "bgp", subject, OUTCOME_FAIL, "cannot connect: %s", strerror(probe->cause));
        live_cure(live, "Check the cabling, and that the device has the address %s.",
                  ip_text(&peering->remote).s);
    } else {
        live_note(live, "bgp", subject, OUTCOME_FAIL, "no answer from TCP port %u in %s",
                  peering->port, wait.s);
        live_cure(live, "Check that the device has a route to %s, no filter, and %s.", ours.s,
                  *peering->password ? "the same TCP MD5 key" : "no TCP MD5 key");
    }
}

/* The families in which the node has routes that need the Extended Next Hop capability. */
static unsigned families_via_ipv6(const struct node_config *node)
{
    unsigned families = 0;
    for (size_t i = 0; node->l3vpn && i < node->l3vpn->site_count; i++)
        if (node->l3vpn->sites[i].prefix.address.family == IPV4)
            families |= BGP_FAMILY_BIT(BGP_VPNV4);
    for (size_t i = 0; i < node->bgp->route_count; i++)
        if (node->bgp->routes[i].next_hop.family == IPV6)
            families |= BGP_FAMILY_BIT(node->bgp->routes[i].first.family);
    return families & (BGP_FAMILY_BIT(BGP_VPNV4) | BGP_FAMILY_BIT(BGP_IPV4));
}

static void judge_answer(struct live *live, const struct bgp_probe *probe, const char *subject)
{
    const struct bgp_neighbor_config *config = probe->config;
    const struct bgp_config *ours = probe->node->bgp;
    bool has_open = probe->got >= GOT_OPEN;
    unsigned missing = config->families & ~probe->open.families;
    unsigned unextended = families_via_ipv6(probe->node) & config->families & ~missing &
                          ~probe->open.extended_next_hop;
    if (probe->got == GOT_GARBAGE) {
        live_note(live, "bgp", subject, OUTCOME_FAIL, "what answers on TCP port %u is not BGP",
                  config->peering.port);
        live_cure(live, "Correct the neighbor's 'ip' or 'tcp-port'.");
    } else if (has_open && probe->open.as != config->as) {
        live_note(live, "bgp", subject, OUTCOME_FAIL,
                  "the device is in AS %u, and the profile says %u", probe->open.as, config->as);
        live_cure(live, "Set 'as' under 'bgp' or for the neighbor, or change the device's.");
    } else if (has_open &&
               (missing == config->families || (missing && probe->got == GOT_KEEPALIVE))) {
        /* The session comes up if one family is left. */
        live_note(live, "bgp", subject, missing == config->families ? OUTCOME_FAIL : OUTCOME_WARN,
                  "the device does not offer %s", families_text(missing).s);
        live_cure(live, "Activate that for the neighbor %s, or change 'families'.",
                  ip_text(&config->peering.local).s);
    } else if (probe->got == GOT_KEEPALIVE && unextended) {
        live_note(live, "bgp", subject, OUTCOME_FAIL,
                  "the device lacks the Extended Next Hop capability (RFC 8950) for %s, so our "
                  "routes with an IPv6 next hop cannot be sent to it",
                  families_text(unextended).s);
        live_cure(live, "Turn extended next hop on for the neighbor %s, or use only IPv6 prefixes.",
                  ip_text(&config->peering.local).s);
    } else if (probe->got == GOT_KEEPALIVE) {
        live_note(live, "bgp", subject, OUTCOME_OK, "takes our OPEN; AS %u, router id %s, %s",
                  probe->open.as, ip_text(&probe->open.identifier).s,
                  families_text(config->families).s);
    } else {
        if (probe->notification.code)
            live_note(live, "bgp", subject, OUTCOME_FAIL, "the device refuses the session: %s",
                      probe->notification_text.s);
        else
            live_note(live, "bgp", subject, OUTCOME_FAIL, "TCP connects, but the device %s",
                      has_open ? "does not confirm our OPEN" : "sends no OPEN");
        live_cure(live,
                  "Give the device the neighbor %s in AS %u, and enable it; our router id is %s. "
                  "If a session has just ended, the device may be damping it: raise --wait.",
                  ip_text(&config->peering.local).s, ours->as, ip_text(&ours->router_id).s);
    }
}

static bool is_looped(const struct bgp_probe *probe)
{
    const struct bgp_config *ours = probe->node->bgp;
    return probe->called_ourselves ||
           (probe->got >= GOT_OPEN && probe->open.as == ours->as &&
            ip_equal(&probe->open.identifier, &ours->router_id) &&
            probe->open.families == probe->config->families &&
            probe->open.hold_time_s == bgp_config_open(ours, probe->config).hold_time_s);
}

static void judge(struct live *live, const struct bgp_probe *probe)
{
    struct text subject = text_format("BGP from %s to %s", probe->node->name,
                                      ip_text(&probe->config->peering.remote).s);
    if (probe->host_error.status)
        live_note_error(live, "bgp", subject.s, &probe->host_error);
    else if (probe->config->is_emulated)
        return;
    else if (!probe->asked)
        live_note(live, "bgp", subject.s, OUTCOME_SKIP, "not tried, since this host is not ready");
    else if (is_looped(probe))
        live_note(
            live, "loop", subject.s, OUTCOME_FAIL,
            "there is a loop: that address leads back to this host, or to a copy of this profile");
    else
        (probe->got ? judge_answer : judge_tcp)(live, probe, subject.s);
}

void live_bgp_finish(struct live *live, void *context)
{
    struct bgp_probes *probes = context;
    struct loop *loop = live->loop;
    for (size_t i = 0; i < probes->count; i++) {
        judge(live, &probes->items[i]);
        stop_probe(&probes->items[i]);
    }
    for (int64_t end_ns = loop->now_ns + LONGEST_CLOSE;
         stream_net_is_closing(probes->net) && loop->now_ns < end_ns;)
        loop_step(loop, end_ns);
    stream_net_destroy(probes->net);
    free(probes->items);
    free(probes);
}
