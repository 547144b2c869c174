#include "analysis/tree_history.h"

#include <stdlib.h>

#include "base/memory.h"

enum { MOST_TREES = 100000, MOST_TAILS = 500000, MOST_TREE_EVENTS = 10000 };

static void add_event(struct tree_history *tree, struct tree_event event)
{
    if (tree->event_count == MOST_TREE_EVENTS) {
        tree->events_dropped++;
        return;
    }
    /* A silence is known only after later frames, and goes back to its place. */
    tree->events = grow_array(tree->events, tree->event_count, sizeof *tree->events);
    size_t place = tree->event_count++;
    for (; place > 0 && tree->events[place - 1].time_ns > event.time_ns; place--)
        tree->events[place] = tree->events[place - 1];
    tree->events[place] = event;
}

static struct tail_history *first_in(const struct tail_link *ring)
{
    return ring->next == ring ? NULL : (struct tail_history *)ring->next;
}

/* To the end of that ring, or with NULL out of any. */
static void move_tail(struct tail_history *tail, struct tail_link *ring)
{
    struct tail_link *link = &tail->link;
    link->previous->next = link->next;
    link->next->previous = link->previous;
    *link = ring ? (struct tail_link){ring->previous, ring} : (struct tail_link){link, link};
    link->previous->next = link->next->previous = link;
}

/* The head's own state machine decides, so a capture gives the events that our head would. */
static void expire_tails(struct tree_history *tree, const struct moment *now)
{
    static const struct p2mp_head head = {.mode = P2MP_MULTIPOINT_POLL};
    /* The answers may be among the frames that are left out. */
    for (struct tail_history *tail;
         (tail = first_in(&tree->awaited)) && now->last_gap > tail->unanswered_frame;) {
        tail->client.deadline_ns = NEVER;
        move_tail(tail, &tree->answered);
    }
    for (struct tail_history *tail;
         (tail = first_in(&tree->awaited)) && tail->client.deadline_ns <= now->time_ns;) {
        add_event(tree, (struct tree_event){TREE_TAIL_VIEW, tail->unanswered_frame,
                                            tail->client.deadline_ns, tail, TAIL_UNKNOWN, 0, 0});
        p2mp_client_expire(&tail->client, &head, now->time_ns);
        move_tail(tail, NULL);
    }
}

static void note_silence(struct tree_history *tree, const struct moment *now, bool to_the_end)
{
    int64_t gap_ns = now->time_ns - tree->seen.time_ns;
    if (tree->last.state == BFD_UP && now->last_gap <= tree->seen.frame &&
        gap_ns > from_us(tree->last.desired_tx_us) * tree->last.detect_mult)
        add_event(tree, (struct tree_event){.kind = TREE_HEAD_QUIET,
                                            .frame = tree->seen.frame,
                                            .time_ns = tree->seen.time_ns,
                                            .length_ns = to_the_end ? NEVER : gap_ns});
}

/* Much shorter is a copy from another branch, and much longer a lost packet. */
static void measure_gap(struct tree_history *tree, int64_t gap_ns)
{
    int64_t interval_ns = from_us(tree->last.desired_tx_us);
    if (gap_ns < interval_ns / 8 || gap_ns > interval_ns * 7 / 5)
        return;
    tree->shortest_ns = tree->gaps++ ? min_i64(tree->shortest_ns, gap_ns) : gap_ns;
    tree->longest_ns = max_i64(tree->longest_ns, gap_ns);
}

static void follow_head(struct tree_history *tree, const struct bfd_control *bfd,
                        const struct moment *now)
{
    struct tree_event event = {.frame = now->frame,
                               .time_ns = now->time_ns,
                               .to = bfd->state,
                               .diag = bfd->diag,
                               .length_ns = from_us(bfd->desired_tx_us)};
    note_silence(tree, now, false);
    if (!tree->packets || bfd->state != tree->last.state) {
        add_event(tree, event);
    } else if (bfd->desired_tx_us != tree->last.desired_tx_us) {
        event.kind = TREE_HEAD_INTERVAL;
        add_event(tree, event);
        tree->gaps = 0;
        tree->longest_ns = 0;
    } else if (bfd->state == BFD_UP && !tree->last.poll) {
        measure_gap(tree, now->time_ns - tree->seen.time_ns);
    }
    if (bfd->state == BFD_UP && bfd->required_rx_us && tree->mode < P2MP_NOTIFY)
        tree->mode = P2MP_NOTIFY;
    if (bfd->poll && bfd->required_rx_us && tree->mode < P2MP_MULTIPOINT_POLL)
        tree->mode = P2MP_MULTIPOINT_POLL;
    if (bfd->state == BFD_UP)
        tree->last_up = *bfd;
    tree->last = *bfd;
    tree->seen = *now;
    tree->packets++;
}

static void take_from_head(struct tree_history *tree, const struct bfd_control *bfd,
                           const struct moment *now)
{
    struct tail_history *tail = NULL;
    expire_tails(tree, now);
    follow_head(tree, bfd, now);
    /* A head that leaves Up awaits no answer (RFC 8563 section 6.12). */
    while (bfd->state != BFD_UP && (tail = first_in(&tree->awaited))) {
        tail->client.deadline_ns = NEVER;
        move_tail(tail, &tree->answered);
    }
    while (bfd->state == BFD_UP && bfd->poll && bfd->required_rx_us &&
           (tail = first_in(&tree->answered))) {
        tail->unanswered_frame = now->frame;
        p2mp_client_solicit(&tail->client, bfd, now->time_ns);
        move_tail(tail, &tree->awaited);
    }
}

/* A head's discriminator names its tree in both directions of the unicast path. A packet without
 * IP has no address for the head. */
static struct tree_history *tree_of(const struct tree_histories *trees, uint32_t disc,
                                    const struct ip_addr *head)
{
    return table_find(&trees->by_disc, ip_hash(head, disc));
}

static void index_by_disc(struct tree_histories *trees, struct tree_history *tree, uint32_t disc,
                          const struct ip_addr *head)
{
    if (!tree_of(trees, disc, head))
        table_insert(&trees->by_disc, ip_hash(head, disc), tree);
}

/* Without a BUM label the last one is the LSP's, which differs from hop to hop. So a packet on a
 * new label is a copy, unless its timers show another LSP with the same discriminator. */
static struct tree_history *find_upstream(const struct tree_histories *trees,
                                          const struct bfd_frame *frame)
{
    struct tree_history *tree = tree_of(trees, frame->bfd.my_disc, &frame->ip.src);
    return tree && tree->form && tree->last.desired_tx_us == frame->bfd.desired_tx_us &&
                   tree->last.detect_mult == frame->bfd.detect_mult
               ? tree
               : NULL;
}

static struct tree_history *find_tree(struct tree_histories *trees,
                                      const struct codepoints *codepoints,
                                      const struct bfd_frame *frame)
{
    bool mpls = frame->encap == ENCAP_MPLS;
    bool lsp_alone = mpls && !frame->has_inner;
    const struct ip_addr *group = mpls ? &(struct ip_addr){0} : &bfd_frame_pe_header(frame)->dst;
    uint32_t disc = frame->bfd.my_disc;
    uint32_t service = mpls ? mpls_label_at(&frame->labels, mpls_find_roles(&frame->labels).last)
                            : frame->vxlan.vni;
    uint64_t name =
        ip_hash(group, ip_hash(&frame->ip.src, (uint64_t)disc << 32 | service << 2 | frame->encap));
    struct tree_history *tree = table_find(&trees->by_name, name);
    if (!tree && lsp_alone)
        tree = find_upstream(trees, frame);
    if (tree || trees->count == MOST_TREES)
        return tree;
    tree = allocate(1, sizeof *tree);
    *tree = (struct tree_history){
        .encap = frame->encap,
        .form = lsp_alone ? mpls_form_words[frame->has_ip ? FORM_IP : FORM_NON_IP] : NULL,
        .head = frame->ip.src,
        .group = *group,
        .service = service,
        .stream.tunnel = {.codepoints = codepoints, .recorded = true, .inferred = true},
        .answered = {&tree->answered, &tree->answered},
        .awaited = {&tree->awaited, &tree->awaited},
    };
    trees->trees = grow_array(trees->trees, trees->count, sizeof(struct tree_history *));
    trees->trees[trees->count++] = tree;
    table_insert(&trees->by_name, name, tree);
    index_by_disc(trees, tree, disc, &tree->head);
    if (lsp_alone)
        index_by_disc(trees, tree, disc, &(struct ip_addr){0});
    return tree;
}

static void take_from_tail(struct tree_histories *trees, struct tree_history *tree,
                           const struct bfd_frame *frame, const struct moment *now)
{
    const struct bfd_control *bfd = &frame->bfd;
    uint32_t label =
        frame->has_ip ? 0 : mpls_label_at(&frame->labels, mpls_find_roles(&frame->labels).last);
    struct tail_history *tail = table_find(&tree->tail_by_name, ip_hash(&frame->ip.src, label));
    if (!tail && trees->tail_count == MOST_TAILS)
        return;
    if (!tail) {
        tail = allocate(1, sizeof *tail);
        *tail = (struct tail_history){.link = {&tail->link, &tail->link},
                                      .ip = frame->ip.src,
                                      .label = label,
                                      .client = p2mp_client_new()};
        tree->tails = grow_array(tree->tails, tree->tail_count, sizeof(struct tail_history *));
        tree->tails[tree->tail_count++] = tail;
        table_insert(&tree->tail_by_name, ip_hash(&frame->ip.src, label), tail);
        trees->tail_count++;
    }
    enum tail_view before = tail->client.view;
    p2mp_client_receive(&tail->client, bfd);
    move_tail(tail, tail->client.view == TAIL_UP ? &tree->answered : NULL);
    tail->answers += bfd->final;
    tail->notifications += !bfd->final && bfd->state != BFD_UP;
    if (tail->client.view != before)
        add_event(tree, (struct tree_event){TREE_TAIL_VIEW, now->frame, now->time_ns, tail,
                                            tail->client.view, bfd->diag, 0});
}

static void take_to_tail(struct tree_history *tree, const struct bfd_frame *frame)
{
    struct tail_history *tail = table_find(&tree->tail_by_name, ip_hash(&frame->ip.dst, 0));
    if (frame->bfd.poll)
        tree->mode = P2MP_COMPOSITE_POLL;
    if (tail) {
        tail->finals += frame->bfd.final;
        tail->unicast_polls += frame->bfd.poll;
    }
}

/* A head that takes no packets may share its discriminator with a point-to-point session (RFC 8562
 * section 5.6). */
static struct tree_history *listening_tree(const struct tree_histories *trees,
                                           const struct bfd_frame *frame, uint32_t disc,
                                           const struct ip_addr *head)
{
    bool multihop = frame->udp.dst_port != BFD_SINGLE_HOP_PORT;
    struct tree_history *tree = tree_of(trees, disc, head);
    return tree && (tree->mode != P2MP_NONE || (!tree->last_up.version && multihop)) ? tree : NULL;
}

bool tree_histories_take(struct tree_histories *trees, struct verdicts *verdicts,
                         const struct codepoints *codepoints, const struct bfd_frame *frame,
                         const struct moment *now)
{
    const struct bfd_control *bfd = &frame->bfd;
    struct tree_history *tree = NULL;
    if (p2mp_is_from_head(frame, codepoints)) {
        tree = find_tree(trees, codepoints, frame);
        if (!tree)
            return false;
        if (now->last_gap > tree->seen.frame)
            tree->stream.tunnel.has_previous = false;
        p2mp_judge_head(&verdicts->findings, &tree->stream, frame);
        p2mp_observe_head(&verdicts->findings, &tree->stream, frame, now->time_ns);
        if (verdicts->spoiled)
            tree->stream.tunnel.has_previous = false;
        if (!verdicts->spoiled || !tree->packets)
            take_from_head(tree, bfd, now);
        return true;
    }
    bool bare = !frame->has_ip && frame->ach.type == ACH_BARE_BFD;
    /* In an MPLS core, packets between loopbacks have a transport label. */
    bool routed = frame->encap == ENCAP_UDP || (frame->encap == ENCAP_MPLS && frame->has_ip &&
                                                !frame->has_ach && !frame->has_inner);
    if (!trees->count || (!routed && !bare))
        return false;
    tree =
        listening_tree(trees, frame, bfd->your_disc, bare ? &(struct ip_addr){0} : &frame->ip.dst);
    if (tree) {
        p2mp_judge_tail(&verdicts->findings, frame, bfd->your_disc);
        take_from_tail(trees, tree, frame, now);
        return true;
    }
    tree = bare ? NULL : listening_tree(trees, frame, bfd->my_disc, &frame->ip.src);
    if (tree)
        take_to_tail(tree, frame);
    return tree;
}

void tree_histories_finish(struct tree_histories *trees, const struct moment *end)
{
    for (; trees->finished < trees->count; trees->finished++) {
        expire_tails(trees->trees[trees->finished], end);
        note_silence(trees->trees[trees->finished], end, true);
    }
    table_clear(&trees->by_name);
    table_clear(&trees->by_disc);
}

void tree_histories_clear(struct tree_histories *trees)
{
    for (size_t i = 0; i < trees->count; i++) {
        struct tree_history *tree = trees->trees[i];
        for (size_t j = 0; j < tree->tail_count; j++)
            free(tree->tails[j]);
        table_clear(&tree->tail_by_name);
        free(tree->tails);
        free(tree->events);
        free(tree);
    }
    table_clear(&trees->by_name);
    table_clear(&trees->by_disc);
    free(trees->trees);
}
