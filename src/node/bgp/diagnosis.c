#include "node/bgp/diagnosis.h"

#include <errno.h>
#include <strings.h>

struct diagnosis bgp_ending_text(const struct bgp_ending *ending)
{
    struct diagnosis text = {""};
    if (ending->kind == BGP_TOLD)
        DIAGNOSIS_ADD(&text, "it sent %s", ending->notification.s);
    else if (ending->kind == BGP_REFUSED && ending->code == BGP_CEASE && !ending->subcode)
        DIAGNOSIS_ADD(&text, "we closed the connection");
    else if (ending->kind == BGP_REFUSED)
        DIAGNOSIS_ADD(&text, "we sent %s%s%s", ending->notification.s,
                      *ending->detail.s ? ": " : "", ending->detail.s);
    else if (ending->cause)
        DIAGNOSIS_ADD(&text, "TCP: %s", strerror(ending->cause));
    else
        DIAGNOSIS_ADD(&text, "it closed the connection");
    return text;
}

static struct text advice_on_open_error(const struct bgp_neighbor *neighbor, uint8_t subcode)
{
    const struct bgp_open *open = &neighbor->params.open;
    switch (subcode) {
    case BGP_BAD_PEER_AS:
        return text_format("; it does not expect AS %u, so check 'as'", open->as);
    case BGP_BAD_IDENTIFIER:
        return text_format("; check 'router-id', which is %s", ip_text(&open->identifier).s);
    case BGP_UNACCEPTABLE_HOLD_TIME:
        return text_format("; check 'hold-time', which is %u s", open->hold_time_s);
    case BGP_UNSUPPORTED_CAPABILITY:
        return text_format("; check 'families'");
    default:
        return (struct text){""};
    }
}

/* Whether a peer that has had a session with us has not let us back. */
static bool may_be_damping(const struct bgp_neighbor *neighbor)
{
    const struct bgp_ending *ending = &neighbor->status->ending;
    bool turned_away = ending->kind == BGP_LOST ||
                       (ending->kind == BGP_TOLD && ending->code == BGP_CEASE) ||
                       (ending->kind == BGP_UNREACHED && ending->cause == ECONNREFUSED);
    return neighbor->has_been_established &&
           (!neighbor->params.connects || (turned_away && ending->state != BGP_ESTABLISHED));
}

static struct text advice(const struct bgp_neighbor *neighbor, const struct bgp_ending *ending)
{
    const struct stream_peering *peering = &neighbor->config->peering;
    if (bgp_ending_refuses_open(ending))
        return advice_on_open_error(neighbor, ending->subcode);
    if (ending->kind == BGP_UNREACHED && ending->cause == ECONNREFUSED)
        return text_format(
            "; nothing listens on its port %u: start BGP there, or use 'role: passive'",
            peering->port);
    if (ending->kind == BGP_UNREACHED && ending->cause == ETIMEDOUT)
        return text_format("; check the cable, the address, and that both ends have %s",
                           *peering->password ? "the same MD5 key" : "no MD5 key");
    if (ending->kind == BGP_UNREACHED)
        return text_format("; check the cable, the address and the host's routes");
    if (ending->kind == BGP_LOST && ending->state == BGP_OPEN_SENT)
        return text_format(
            "; check that it has %s as a neighbor, and is not damping it after a reset",
            ip_text(&peering->local).s);
    return (struct text){""};
}

struct diagnosis bgp_diagnose(const struct bgp_neighbor *neighbor)
{
    const struct bgp_status *status = neighbor->status;
    const struct stream_peering *peering = &neighbor->config->peering;
    struct diagnosis text = {""};
    if (status->endings) {
        text = bgp_ending_text(&status->ending);
        if (may_be_damping(neighbor) && !bgp_ending_refuses_open(&status->ending))
            DIAGNOSIS_ADD(
                &text,
                "; it has not taken us back since reset %llu, so it is damping resets (RFC "
                "4271 section 8.1.1), or its BGP has stopped: clear the neighbor there and "
                "turn its idle hold time down, or raise test.startup",
                (unsigned long long)neighbor->counters.flaps);
        else
            DIAGNOSIS_ADD(&text, "%s", advice(neighbor, &status->ending).s);
    } else if (status->state >= BGP_OPEN_SENT) {
        DIAGNOSIS_ADD(&text, "TCP is up, but it has sent no %s",
                      status->state == BGP_OPEN_SENT ? "OPEN" : "KEEPALIVE");
    } else if (neighbor->params.connects) {
        DIAGNOSIS_ADD(
            &text, "TCP: no answer yet%s",
            advice(neighbor, &(struct bgp_ending){.kind = BGP_UNREACHED, .cause = ETIMEDOUT}).s);
    } else {
        DIAGNOSIS_ADD(&text,
                      "it has not connected to %s port %u; check its neighbor address and MD5 key, "
                      "or use 'role: active'",
                      ip_text(&peering->local).s, peering->port);
    }
    return text;
}

int64_t bgp_session_patience(const struct bgp_neighbor *neighbor, int64_t startup_ns)
{
    /* By default, that outlasts the two minutes of the example in RFC 4271 section 8.1.1. */
    enum { STARTUPS_AFTER_A_RESET = 9 };
    return neighbor->has_been_established ? STARTUPS_AFTER_A_RESET * startup_ns : startup_ns;
}

struct diagnosis bgp_diagnose_withheld(const struct bgp_neighbor *neighbor, unsigned families)
{
    const struct stream_peering *peering = &neighbor->config->peering;
    unsigned unoffered = neighbor->withheld_for_family & families;
    unsigned unextended = neighbor->withheld_for_next_hop & families;
    struct diagnosis text = {""};
    if (!unoffered && !unextended)
        return text;
    DIAGNOSIS_ADD(
        &text,
        "our %s routes were not sent to %s, whose OPEN lacks %s; turn that on for its neighbor %s",
        bgp_family_names[ffs((int)(unoffered ? unoffered : unextended)) - 1],
        ip_text(&peering->remote).s,
        unoffered ? "that family" : "the Extended Next Hop capability (RFC 8950)",
        ip_text(&peering->local).s);
    return text;
}

struct diagnosis bgp_speaker_diagnose_withheld(const struct bgp_speaker *speaker, unsigned families)
{
    struct diagnosis text = {""};
    for (size_t i = 0; speaker && i < speaker->neighbor_count && !*text.s; i++)
        if (!speaker->neighbors[i].config->is_emulated)
            text = bgp_diagnose_withheld(&speaker->neighbors[i], families);
    return text;
}
