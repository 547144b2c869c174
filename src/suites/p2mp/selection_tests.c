/* The device is a tail: which packets belong to a session (RFC 8562 section 5.7). Our head falls
 * silent while impostors go on, and the tail must time out all the same. */
#include "suites/p2mp/steps.h"

/* Our head's packet, sent along that path. */
static struct bfd_frame impostor_on(const struct tester *t, const struct bfd_path *path)
{
    struct bfd_frame impostor;
    struct ethernet_header link = interface_link_to(t->tree->interface, &t->tree->next_hop->mac);
    bfd_path_frame(path, &link, t->tree->service->codepoints, &impostor);
    impostor.bfd = p2mp_head_packet(t->head);
    impostor.bfd.your_disc = t->config->names_itself ? impostor.bfd.my_disc : 0;
    return impostor;
}

static void send_impostors(struct tester *t, const struct bfd_frame *impostors, size_t count,
                           const char *what)
{
    for (size_t i = 0; i < count; i++) {
        p2mp_tree_inject(t->tree, &impostors[i]);
        SPOILED(t, t->peer->sent_frame, what);
    }
}

/* `remark` is added to a pass. */
static void expect_told_apart(struct tester *t, struct bfd_frame *impostors, size_t count,
                              const char *what, const char *remark)
{
    int64_t gap_ns = from_us(t->head->timers.desired_tx_us) * 3 / 4;
    int64_t limit_ns = 3 * tail_detection(t) + tail_answer_time(t) + SECOND;
    bool notified = false;
    tail_cut_tree(t);
    while (!OVER(t) && !notified && NOW(t) < t->stimulus_ns + limit_ns) {
        send_impostors(t, impostors, count, what);
        notified = tree_sees(t, SEEN_NOT_UP, gap_ns);
    }
    uint64_t last_impostor = t->peer->sent_frame;
    bool notified_later = !notified && tail_notifies(t);
    /* So that a session made for an impostor does not go on reporting. */
    for (size_t i = 0; i < count; i++) {
        impostors[i].bfd.state = BFD_ADMIN_DOWN;
        impostors[i].bfd.required_rx_us = 0;
    }
    send_impostors(t, impostors, count, what);
    send_impostors(t, impostors, count, what);

    if (notified)
        PASS(t, "the session timed out although packets %s kept coming%s", what, remark);
    if (!notified_later)
        INCONCLUSIVE(t, "the tail did not report a cut of the tree");
    CITE(t, last_impostor);
    FAIL_CITING(t, "packets %s kept the session Up for %s; it timed out once they stopped", what,
                duration_text(limit_ns).s);
}

static void expect_path_told_apart(struct tester *t, const struct bfd_path *path, const char *what)
{
    tail_bring_up(t);
    struct bfd_frame impostor = impostor_on(t, path);
    expect_told_apart(t, &impostor, 1, what, "");
}

static void selects_by_source(struct tester *t)
{
    const struct route *route = &t->config->route;
    struct bfd_path path = t->config->path;
    do
        path.local.ip = ip_add(path.local.ip, 1);
    while (ip_equal(&path.local.ip, &route->dst) || ip_equal(&path.local.ip, &route->next_hop));
    path.local.inner_src = path.local.ip;
    expect_path_told_apart(
        t, &path, text_format("with the same discriminator from %s", ip_text(&path.local.ip).s).s);
}

static void selects_by_discriminator(struct tester *t)
{
    tail_bring_up(t);
    struct bfd_frame impostor = impostor_on(t, &t->config->path);
    impostor.bfd.my_disc = p2mp_service_pick_disc(t->tree->service, 0);
    impostor.bfd.your_disc = t->config->names_itself ? impostor.bfd.my_disc : 0;
    expect_told_apart(t, &impostor, 1, "with another discriminator", "");
}

static bool same_tunnel(const struct bfd_end *a, const struct bfd_end *b)
{
    return ip_equal(&a->ip, &b->ip) && a->transport_labels[0] == b->transport_labels[0];
}

/* A tree that takes the same head's packets to the device through another tunnel of the same kind,
 * or NULL. One on which the device has spoken is preferred. */
static const struct tree_peer *other_tree(const struct tester *t)
{
    const struct p2mp_config *own = t->config;
    const struct tree_peer *found = NULL;
    for (const struct tree_peer *peer = t->fixture->peers; peer < t->fixture->peers_end; peer++) {
        const struct p2mp_config *config = &peer->tree->config;
        if (!tree_peer_is_head(peer) && peer->tree->interface == t->tree->interface &&
            config->path.encap == own->path.encap &&
            ip_equal(&config->route.src, &own->route.src) &&
            ip_equal(&config->route.dst, &own->route.dst) &&
            !same_tunnel(&config->path.remote, &own->path.remote) && (!found || peer->heard))
            found = peer;
    }
    return found;
}

/* A documentation group (RFC 6676), or a label from the top of the range. */
static struct bfd_end unused_tunnel(const struct bfd_path *path)
{
    struct bfd_end tunnel = path->remote;
    for (unsigned i = 1; same_tunnel(&tunnel, &path->remote); i++) {
        if (path->encap == ENCAP_MPLS)
            tunnel.transport_labels[0] = MAX_LABEL - i;
        else
            tunnel.ip = ip_add(
                ip_literal(tunnel.ip.family == IPV4 ? "233.252.0.250" : "ff3e::db8:ffff:0"), i);
    }
    return tunnel;
}

/* Only the group or the LSP differs. A data plane may drop that for its VNI or BUM label before BFD
 * sees it, so a second impostor has those of the other tree. */
static void selects_by_tree(struct tester *t)
{
    const struct tree_peer *other = other_tree(t);
    struct bfd_path path = t->config->path;
    struct bfd_end tunnel = other ? other->tree->config.path.remote : unused_tunnel(&path);
    path.remote.ip = tunnel.ip;
    path.remote.transport_labels[0] = tunnel.transport_labels[0];
    tail_bring_up(t);
    struct bfd_frame impostors[] = {impostor_on(t, &path),
                                    impostor_on(t, other ? &other->tree->config.path : &path)};
    struct text what = path.encap == ENCAP_MPLS
                           ? text_format("on LSP %u", tunnel.transport_labels[0])
                           : text_format("to group %s", ip_text(&tunnel.ip).s);
    expect_told_apart(t, impostors, other ? 2 : 1, what.s,
                      other && other->heard ? ""
                                            : "; for a stricter test, add a second tree of this "
                                              "kind on which the device is an active tail");
}

static void unknown_service(struct tester *t)
{
    struct bfd_path path = t->config->path;
    uint32_t unused = (path.encap == ENCAP_MPLS ? MAX_LABEL : MAX_VNI) - 1;
    path.remote.service = path.remote.service == unused ? unused - 1 : unused;
    expect_path_told_apart(t, &path,
                           text_format("with %s %u", path.encap == ENCAP_MPLS ? "BUM label" : "VNI",
                                       path.remote.service)
                               .s);
}

const struct test p2mp_selection_tests[] = {
    {&rule_p2mp_tail_selects_by_source, ACTIVE_TAIL, .run = selects_by_source},
    {&rule_p2mp_tail_selects_by_disc, ACTIVE_TAIL, .run = selects_by_discriminator},
    {&rule_p2mp_tail_selects_by_tree, ACTIVE_TAIL, .run = selects_by_tree},
    {&rule_p2mp_tail_unknown_service, ACTIVE_TAIL | EVPN_FORM, .run = unknown_service},
    {0},
};
