/* The rules that compare a packet with the ones before it, or with other sessions.
 *
 * A system that is Down may drop its session and make a new one, with a new discriminator, port
 * and sequence number. So packets are compared only while the sender is in Init or Up. */
#include "judge/bfd_observer.h"

#include "base/duration.h"

/* The first Up packet may already be on its way when the Poll Sequence begins. */
enum { PACKETS_BEFORE_POLL = 2 };
enum { REORDERED_PACKETS = 8 };

static void judge_authentication(struct findings *findings, struct bfd_stream *stream,
                                 const struct bfd_frame *frame, const uint8_t *packet)
{
    const struct bfd_auth_section *auth = &frame->bfd.auth;
    enum bfd_auth_result result =
        bfd_auth_verify(stream->keys, &frame->bfd, packet, frame->bfd_size);
    stream->key_confirmed |= result == BFD_AUTH_VALID;
    bool well_formed = result == BFD_AUTH_VALID || result == BFD_AUTH_WRONG_SECRET;
    if (!well_formed || !auth->sequenced) /* the packet's own rules have counted the rest */
        JUDGE_IF_CERTAIN(findings, &rule_auth_section, stream->key_confirmed, well_formed,
                         "authentication section: expected %s with key id %u, got %s with key id "
                         "%u and length %u",
                         bfd_auth_words[stream->keys->type], stream->keys->keys[0].id,
                         bfd_auth_name(auth->type).s, auth->key_id, auth->length);
    if (well_formed)
        JUDGE_IF_CERTAIN(findings, &rule_auth_secret, stream->key_confirmed,
                         result == BFD_AUTH_VALID, "the %s does not match key id %u",
                         auth->sequenced ? "digest" : "password", auth->key_id);
}

static void judge_sequence(struct findings *findings, const struct bfd_stream *stream,
                           const struct bfd_auth_section *auth)
{
    const struct bfd_auth_section *previous = &stream->previous.auth;
    if (!previous->sequenced || !auth->sequenced)
        return;
    /* A gap may be loss on the way, so only the direction is judged. */
    uint32_t advance = auth->sequence - previous->sequence;
    bool meticulous = bfd_auth_is_meticulous(auth->type);
    bool overtaken = stream->recorded && advance >= (uint32_t)-REORDERED_PACKETS;
    JUDGE_IF_CERTAIN(findings, &rule_auth_sequence, !overtaken,
                     advance <= INT32_MAX && (advance > 0 || !meticulous),
                     "sequence number: expected %s %u, got %u%s",
                     meticulous ? "more than" : "at least", previous->sequence, auth->sequence,
                     overtaken ? "; the frames may have changed places on the way" : "");
}

static void judge_poll_on_change(struct findings *findings, struct bfd_stream *stream,
                                 const struct bfd_control *bfd)
{
    const struct bfd_control *previous = &stream->previous;
    if (bfd->state != BFD_UP) {
        stream->poll_owed = false;
        return;
    }
    if (bfd->desired_tx_us != previous->desired_tx_us ||
        bfd->required_rx_us != previous->required_rx_us) {
        stream->poll_owed = true;
        stream->packets_since_change = 0;
    }
    if (!stream->poll_owed || bfd->final ||
        (!bfd->poll && ++stream->packets_since_change <= PACKETS_BEFORE_POLL))
        return;
    stream->poll_owed = false;
    /* Once, a capture may have lost both the Poll and its Final. */
    bool certain = !stream->recorded || (stream->answers_seen && stream->poll_missed);
    stream->poll_missed |= !bfd->poll;
    JUDGE_IF_CERTAIN(findings, &rule_poll_on_change, certain, bfd->poll,
                     "the intervals changed to TX %s and RX %s, and no Poll followed%s",
                     duration_text(from_us(bfd->desired_tx_us)).s,
                     duration_text(from_us(bfd->required_rx_us)).s,
                     certain ? "" : "; the capture may have lost it");
}

static void judge_continuity(struct findings *findings, const struct bfd_stream *stream,
                             const struct bfd_frame *frame)
{
    const struct bfd_control *previous = &stream->previous;
    const struct bfd_control *bfd = &frame->bfd;
    bool evpn = frame->encap != ENCAP_UDP && stream->path->dialect == DIALECT_DRAFT;
    if (evpn && previous->state == BFD_UP && bfd->state == BFD_UP) {
        JUDGE(findings, &rule_disc_stable, bfd->my_disc == previous->my_disc,
              "My Discriminator changed from %u to %u while Up", previous->my_disc, bfd->my_disc);
        bool mpls = frame->encap == ENCAP_MPLS;
        JUDGE_IF_CERTAIN(findings, &rule_source_stable, mpls,
                         ip_equal(&frame->ip.src, &stream->previous_source),
                         "the source address changed from %s to %s while Up%s",
                         ip_text(&stream->previous_source).s, ip_text(&frame->ip.src).s,
                         mpls ? "" : "; over VXLAN, section 7.2.1 can be read to allow that");
    }
    if (bfd->my_disc != previous->my_disc)
        return;
    bool continues = previous->state >= BFD_INIT && bfd->state >= previous->state;
    if (continues || bfd->auth.sequence == previous->auth.sequence)
        judge_sequence(findings, stream, &bfd->auth);
    if (continues)
        JUDGE(findings, &rule_source_port_stable, frame->udp.src_port == stream->previous_port,
              "the UDP source port changed from %u to %u", stream->previous_port,
              frame->udp.src_port);
}

static void withdraw_claims(struct bfd_observer *observer, struct bfd_stream *stream)
{
    if (!stream->claims_registered)
        return;
    table_remove(&observer->disc_claims, stream->disc_claim, stream);
    table_remove(&observer->port_claims, stream->port_claim, stream);
    stream->claims_registered = false;
}

static void judge_uniqueness(struct bfd_observer *observer, struct bfd_stream *stream,
                             const struct bfd_frame *frame)
{
    if (frame->bfd.state != BFD_UP) {
        withdraw_claims(observer, stream);
        return;
    }
    if (stream->claims_registered || !stream->path->remote.ip.family)
        return;
    const char *excuse =
        stream->recorded ? "; a capture cannot show that both are on one system at one time" : "";
    /* Only sessions from one address are sure to be on one system. */
    const struct ip_addr *system = &stream->path->remote.ip;
    stream->disc_claim = ip_hash(system, frame->bfd.my_disc);
    stream->port_claim = ip_hash(system, frame->udp.src_port);
    const struct bfd_stream *disc_taken = table_find(&observer->disc_claims, stream->disc_claim);
    /* The draft has a PE advertise one discriminator in a route that all its peers get. */
    bool advertised = disc_taken && frame->encap != ENCAP_UDP &&
                      stream->path->dialect == DIALECT_DRAFT &&
                      !ip_equal(&disc_taken->path->local.ip, &stream->path->local.ip);
    bool port_taken = table_find(&observer->port_claims, stream->port_claim);
    if (observer->disc_claims.count > 0)
        JUDGE_IF_CERTAIN(
            observer->findings, &rule_disc_unique, !advertised && !stream->recorded, !disc_taken,
            "two sessions are Up with My Discriminator %u%s", frame->bfd.my_disc,
            advertised ? ", towards different PEs; EVPN BFD section 5 can be read to allow that"
                       : excuse);
    if (observer->disc_claims.count > 0 && observer->disc_claims.count < DYNAMIC_PORTS)
        JUDGE_IF_CERTAIN(observer->findings, &rule_source_port_unique, !stream->recorded,
                         !port_taken, "two sessions are Up with UDP source port %u%s",
                         frame->udp.src_port, excuse);
    /* A shared value is recorded once, which keeps lookups short. */
    if (!disc_taken)
        table_insert(&observer->disc_claims, stream->disc_claim, stream);
    if (!port_taken)
        table_insert(&observer->port_claims, stream->port_claim, stream);
    stream->claims_registered = true;
}

void bfd_observe(struct bfd_observer *observer, struct bfd_stream *stream,
                 const struct bfd_frame *frame, const uint8_t *packet)
{
    struct findings *findings = observer->findings;
    bfd_judge_encapsulation(findings, stream, frame);
    bool misshapen =
        frame->encap == ENCAP_MPLS && !frame->has_inner && stream->path->dialect != DIALECT_NONE;
    if (!bfd_judge_packet(findings, frame) || misshapen)
        return;
    if (stream->keys && stream->keys->type != BFD_AUTH_NONE)
        judge_authentication(findings, stream, frame, packet);
    if (stream->has_previous) {
        judge_continuity(findings, stream, frame);
        judge_poll_on_change(findings, stream, &frame->bfd);
    }
    judge_uniqueness(observer, stream, frame);
    stream->has_previous = true;
    stream->previous = frame->bfd;
    stream->previous_source = frame->ip.src;
    stream->previous_port = frame->udp.src_port;
}

void bfd_observer_forget(struct bfd_observer *observer, struct bfd_stream *stream)
{
    withdraw_claims(observer, stream);
    stream->has_previous = false;
    stream->poll_owed = false;
}

void bfd_observer_clear(struct bfd_observer *observer)
{
    table_clear(&observer->disc_claims);
    table_clear(&observer->port_claims);
}
