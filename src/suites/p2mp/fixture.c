#include "suites/p2mp/fixture.h"

#include <stdlib.h>

#include "base/memory.h"
#include "node/p2mp/heads.h"
#include "node/p2mp/tails.h"

static bool is_tail_address(const struct p2mp_config *config, const struct ip_addr *ip)
{
    struct ip_addr first = p2mp_tail_address(config, 0);
    struct ip_addr last = p2mp_tail_address(config, config->tail_count - 1);
    return ip->family == first.family && memcmp(first.bytes, ip->bytes, ip_size(ip)) <= 0 &&
           memcmp(ip->bytes, last.bytes, ip_size(ip)) <= 0;
}

/* A head's unicast packet names one of our tails, from whatever address and in whatever tunnel. */
static bool hear_unicast(struct tree_peer *peer, const struct bfd_frame *frame,
                         struct bfd_sighting *sighting)
{
    const struct p2mp_member *member =
        table_find(&peer->tree->service->members_by_disc, frame->bfd.your_disc);
    if (!member || member->source->tree != peer->tree ||
        !ip_equal(&member->source->ip, &peer->source) ||
        !(ip_equal(&frame->ip.src, &peer->source) || frame->bfd.my_disc == member->source->disc))
        return false;
    sighting->dst_is_inferred =
        frame->encap != ENCAP_UDP && !is_tail_address(&peer->tree->config, &frame->ip.dst);
    if (sighting->dst_is_inferred)
        sighting->dst = p2mp_tail_address(&peer->tree->config, member->index);
    peer->tracks_first_tail |= ip_equal(&sighting->dst, &peer->tree->config.route.src);
    return true;
}

/* Every PE of a VNI is a head on its group, and floods its tenants' BFD there too. */
static bool is_from_device(const struct tree_peer *peer, const struct bfd_frame *frame)
{
    const struct ip_addr *device = &peer->tree->config.route.dst;
    return !frame->ip.src.family || ip_equal(&frame->ip.src, device) ||
           (ip_equal(&frame->outer_ip.src, device) &&
            p2mp_is_from_head(frame, peer->tree->service->codepoints));
}

static bool hear_head(struct fixture *fixture, struct tree_peer *peer,
                      const struct bfd_frame *frame, struct bfd_sighting *sighting)
{
    struct findings *findings = &fixture->run->findings;
    if (!p2mp_tree_tunnels(peer->tree, frame))
        return hear_unicast(peer, frame, sighting);
    unsigned objections = p2mp_tree_objections(peer->tree, frame);
    if (objections & P2MP_OTHER_SERVICE)
        return false;
    /* An LSP has one root, and a group has many senders. */
    if (peer->heard && frame->has_inner && !(objections & P2MP_MALFORMED) &&
        (frame->encap == ENCAP_MPLS || is_from_device(peer, frame)))
        p2mp_observe_source(findings, &peer->stream, &peer->source, frame, sighting->time_ns);
    if (!is_from_device(peer, frame)) {
        if (frame->bfd.multipoint)
            peer->other_head = bfd_frame_pe_header(frame)->src;
        return false;
    }
    p2mp_judge_head(findings, &peer->stream, frame);
    if (objections & (P2MP_MALFORMED | P2MP_OTHER_HEAD) ||
        (peer->heard && !ip_equal(&frame->ip.src, &peer->source)))
        return false;
    p2mp_observe_head(findings, &peer->stream, frame, sighting->time_ns);
    sighting->on_tree = true;
    const struct bfd_control *before = &peer->last.bfd;
    fixture->run->path_lossy |=
        before->state == BFD_UP && frame->bfd.state == BFD_UP &&
        frame->bfd.desired_tx_us == before->desired_tx_us &&
        sighting->time_ns - peer->last.time_ns > from_us(before->desired_tx_us) * 3 / 2;
    peer->heard = true;
    peer->has_been_up |= frame->bfd.state == BFD_UP;
    peer->source = frame->ip.src;
    peer->last = *sighting;
    return true;
}

static bool hear_tail(struct fixture *fixture, struct tree_peer *peer,
                      const struct bfd_frame *frame, int64_t time_ns)
{
    const struct p2mp_tree *tree = peer->tree;
    const struct bfd_control *bfd = &frame->bfd;
    struct ip_addr sender = p2mp_heads_sender(tree, frame);
    bool to_us = !frame->has_ip || p2mp_is_addressed_to(frame, &tree->config.route.src);
    bool ours = bfd->your_disc == tree->head.disc ||
                (!bfd->your_disc && peer->heard && bfd->my_disc == peer->disc);
    if (!to_us || !ours || !ip_equal(&sender, &tree->config.route.dst))
        return false;
    p2mp_judge_tail(&fixture->run->findings, frame, tree->head.disc);
    peer->heard = true;
    peer->disc = bfd->my_disc;
    peer->answers_polls |= bfd->final;
    if (bfd->final) {
        peer->last_final_ns = time_ns;
        peer->final_spacing_ns =
            min_i64(from_us(bfd->desired_tx_us), fixture->run->profile->test.startup_ns / 2);
    }
    peer->notifies |= !bfd->final && bfd->state != BFD_UP;
    return true;
}

static void on_heard(void *context, const struct p2mp_service *service,
                     const struct bfd_frame *frame, const struct timed_frame *raw)
{
    struct fixture *fixture = context;
    struct bfd_sighting sighting = {
        .frame = fixture->run->recorder.frames,
        .time_ns = raw->time_ns,
        .channel = frame->has_ip ? frame->udp.dst_port : frame->ach.type,
        .tunnelled = frame->has_inner || (frame->encap == ENCAP_MPLS && frame->has_ip &&
                                          bfd_is_lsp_destination(&frame->ip.dst)),
        .dst = frame->ip.dst,
        .bfd = frame->bfd,
    };
    fixture->run->findings.frame = sighting.frame;
    for (struct tree_peer *peer = fixture->peers; peer < fixture->peers_end; peer++)
        if (peer->tree->service == service &&
            vlan_same(&frame->link.vlans, &peer->tree->interface->config->vlans) &&
            (tree_peer_is_head(peer) ? hear_head(fixture, peer, frame, &sighting)
                                     : hear_tail(fixture, peer, frame, raw->time_ns)))
            bfd_log_add(&fixture->log, peer, &sighting);
}

static void on_sent(void *context, const struct p2mp_tree *tree)
{
    struct fixture *fixture = context;
    struct tree_peer *peer = fixture->peers;
    while (peer->tree != tree)
        peer++;
    peer->sent_frame = fixture->run->recorder.frames;
}

void p2mp_fixture_open(struct fixture *fixture, struct test_run *run)
{
    struct lab *lab = run->lab;

    *fixture =
        (struct fixture){.run = run, .peers = allocate(lab->tree_count, sizeof *fixture->peers)};
    fixture->peers_end = fixture->peers + lab->tree_count;
    for (size_t i = 0; i < lab->tree_count; i++) {
        struct tree_peer *peer = &fixture->peers[i];
        peer->tree = lab->trees[i];
        peer->path = bfd_path_reverse(&peer->tree->config.path);
        peer->stream = (struct p2mp_stream){
            .tunnel = {.path = &peer->path, .codepoints = &run->profile->codepoints},
            .wants_reports = peer->tree->config.mode != P2MP_NONE,
            .names_itself = peer->tree->config.names_itself,
        };
    }
    lab_watch_p2mp(lab,
                   (struct p2mp_watcher){.heard = on_heard, .sent = on_sent, .context = fixture});
}

void p2mp_fixture_close(struct fixture *fixture)
{
    lab_watch_p2mp(fixture->run->lab, (struct p2mp_watcher){0});
    free(fixture->peers);
}

bool tree_peer_is_present(const struct tree_peer *peer)
{
    return tree_peer_is_head(peer) ? peer->has_been_up : peer->heard;
}

char *tree_peer_diagnose(const struct tree_peer *peer)
{
    const struct p2mp_config *config = &peer->tree->config;
    if (!peer->heard && peer->other_head.family)
        return format_string(
            "head %s is heard, but the device is %s; set 'dst' if they are the same",
            ip_text(&peer->other_head).s, ip_text(&config->route.dst).s);
    if (tree_peer_is_head(peer))
        return p2mp_tails_diagnose(peer->tree);
    if (!peer->tree->next_hop->resolved)
        return format_string("no %s reply from %s; check the cable, the VLAN and the addresses",
                             config->route.next_hop.family == IPV6 ? "ND" : "ARP",
                             ip_text(&config->route.next_hop).s);
    return format_string("%s neither answered a Poll nor reported a cut of the tree; check that it "
                         "is an active tail of this tree for head %s with discriminator %u (set "
                         "'head-discriminator' to fix that), and that it reports from that address",
                         ip_text(&config->route.dst).s, ip_text(&config->route.src).s,
                         peer->tree->head.disc);
}
