#include "report/evidence/excerpt.h"

#include <stdlib.h>

#include "base/memory.h"

enum {
    ROOM = 768 << 10, /* of 1 MiB; the rest is for the cited frames' comments and the interfaces */
    NEIGHBORS = 24,   /* on each side of a cited frame, even outside the test */
    BFD_START = 8,    /* frames on each side of the moment when the session came Up */
    BGP_OPENING = 8,  /* the handshake, the OPENs and the first KEEPALIVEs */
    FIRST_ROUTES = 24,
};

static int by_number(const void *number, const void *frame)
{
    uint64_t a = *(const uint64_t *)number, b = ((const struct indexed_frame *)frame)->number;
    return (a > b) - (a < b);
}

const struct indexed_frame *frame_index_find(const struct frame_index *index, uint64_t number)
{
    return index->count
               ? bsearch(&number, index->frames, index->count, sizeof *index->frames, by_number)
               : NULL;
}

/* The frames that a result cites, with what later frames tell of their peers. */
struct citations {
    struct indexed_frame frames[FRAMES_KEPT];
    size_t count;
    bool only_bfd;
};

static struct citations citations_of(const struct frame_index *index, const struct result *result)
{
    struct citations cited = {.only_bfd = true};
    for (size_t i = 0; i < min_size(result->frames.count, FRAMES_KEPT); i++) {
        const struct indexed_frame *frame = frame_index_find(index, result->frames.first[i]);
        if (!frame)
            continue;
        struct indexed_frame *copy = &cited.frames[cited.count++];
        *copy = *frame;
        cited.only_bfd &= frame->facts.topic == TOPIC_BFD;
        for (; frame < index->frames + index->count && frame_lacks_peer(&copy->facts); frame++)
            frame_learn_peer(&copy->facts, &frame->facts);
    }
    return cited;
}

static bool is_related(const struct citations *cited, const struct indexed_frame *frame)
{
    for (size_t i = 0; i < cited->count; i++)
        if (cited->frames[i].lab == frame->lab &&
            frames_are_related(&cited->frames[i].facts, &frame->facts))
            return true;
    return false;
}

/* Silences */

/* The device's nearest frame before or after this one. Without `cited`, of any conversation. */
static const struct indexed_frame *device_frame(const struct frame_index *index,
                                                const struct citations *cited,
                                                const struct indexed_frame *from, int step)
{
    for (size_t i = (size_t)(from - index->frames) + (size_t)step;
         i < index->count && index->frames[i].lab == from->lab; i += (size_t)step) {
        const struct indexed_frame *frame = &index->frames[i];
        if (frame->from_device && !frame->facts.idle && (!cited || is_related(cited, frame)))
            return frame;
    }
    return NULL;
}

static void cite(struct recorder *recorder, struct result *result,
                 const struct indexed_frame *frame, const char *role, size_t slot_if_full)
{
    struct frame_set *set = &result->frames;
    if (!frame)
        return;
    if (!recorder_find_remark(recorder, frame->number, REMARK_ROLE, result->rule))
        recorder_remark(recorder, frame->number, REMARK_ROLE, result->rule, role);
    if (frame_set_has(set, frame->number))
        return;
    if (set->count >= FRAMES_KEPT)
        set->first[slot_if_full] = frame->number;
    frame_set_add(set, frame->number);
}

static void cite_silence(const struct frame_index *index, struct recorder *recorder,
                         struct result *result)
{
    struct citations cited = citations_of(index, result);
    const struct indexed_frame *stimulus = NULL, *before = NULL;
    bool cites_device = false;
    for (const struct indexed_frame *copy = cited.frames; copy < cited.frames + cited.count;
         copy++) {
        const struct indexed_frame *frame = frame_index_find(index, copy->number);
        cites_device |= frame->from_device;
        if (!frame->from_device && (!stimulus || frame > stimulus))
            stimulus = frame;
        if (recorder_find_remark(recorder, frame->number, REMARK_SILENCE, result->rule))
            before = frame;
    }
    if (!before && (cites_device || !stimulus))
        return;
    bool is_silence = before;
    if (is_silence) {
        cited = (struct citations){{*before}, 1, false};
    }
    /* The test may have passed over the frames that came before its stimulus. */
    const struct indexed_frame *latest =
        stimulus ? device_frame(index, &cited, stimulus, -1) : NULL;
    if (!before || (latest && latest > before))
        before = latest;
    const struct indexed_frame *after = device_frame(index, &cited, before ? before : stimulus, 1);
    if (!before)
        before = device_frame(index, NULL, stimulus, -1);
    if (!after && !cites_device)
        after = device_frame(index, NULL, stimulus, 1);
    cite(recorder, result, before,
         is_silence ? "the device's last frame before the silence"
                    : "the device's last frame before the stimulus",
         FRAMES_KEPT - 2);
    cite(recorder, result, after,
         is_silence ? "the device's first frame after the silence"
                    : "the device's first frame after the stimulus",
         FRAMES_KEPT - 1);
}

void excerpt_complete_citations(const struct frame_index *index, struct recorder *recorder,
                                struct result *result)
{
    cite_silence(index, recorder, result);
    struct citations cited = citations_of(index, result);
    uint64_t first_stimulus = UINT64_MAX;
    for (size_t i = 0; i < cited.count; i++)
        if (!cited.frames[i].from_device && cited.frames[i].number < first_stimulus)
            first_stimulus = cited.frames[i].number;
    for (const struct indexed_frame *frame = cited.frames; frame < cited.frames + cited.count;
         frame++)
        cite(recorder, result, frame,
             !frame->from_device              ? "the tester's stimulus"
             : frame->number > first_stimulus ? "the device's answer"
                                              : "the device's frame",
             0);
}

/* The excerpt */

struct candidate {
    const struct indexed_frame *frame;
    bool is_cited, is_chosen, starts_session;
};

struct choice {
    struct candidate *candidates; /* the frames that bear on the result, in order */
    size_t count;
    size_t room;
    struct recorded_test test;
};

static bool is_traffic(const struct candidate *candidate)
{
    return candidate->frame->facts.topic == TOPIC_TRAFFIC;
}

static void choose(struct choice *choice, struct candidate *candidate)
{
    if (candidate->is_chosen || candidate->frame->cost > choice->room)
        return;
    candidate->is_chosen = true;
    choice->room -= candidate->frame->cost;
}

static bool is_bfd(const struct candidate *candidate, bool up)
{
    const struct frame_facts *facts = &candidate->frame->facts;
    return facts->topic == TOPIC_BFD && (facts->health == HEALTH_UP) == up;
}

/* A tree has no handshake. Its tails' packets pass for point-to-point ones until its head, which
 * is Up and names no peer, has been seen. False if the frames are not a tree's. */
static bool choose_tree_start(struct choice *choice)
{
    struct candidate *head = choice->candidates, *end = head + choice->count;
    while (head < end && !(is_bfd(head, true) && frame_lacks_peer(&head->frame->facts)))
        head++;
    if (head == end)
        return false;
    choose(choice, head);
    size_t taken = 0;
    for (struct candidate *next = choice->candidates; next < end && taken < BFD_START; next++) {
        if (next->frame->facts.topic == TOPIC_BFD) {
            next->starts_session = taken++ == 0;
            choose(choice, next);
        }
    }
    return true;
}

/* The handshake that last brought the session Up before this frame, or else its first frames. */
static void choose_bfd_start(struct choice *choice, size_t cited)
{
    struct candidate *all = choice->candidates;
    size_t up = cited;
    while (up > 0 && (!is_bfd(&all[up], true) || all[up].frame->number >= choice->test.first))
        up--;
    while (up > 0 && !is_bfd(&all[up], false))
        up--;
    struct candidate *first = NULL;
    for (size_t i = up + 1, taken = 0; i-- > 0 && taken < BFD_START && !is_bfd(&all[i], true);)
        if (is_bfd(&all[i], false)) {
            choose(choice, first = &all[i]);
            taken++;
        }
    for (size_t i = up, taken = 0; i < choice->count && taken < BFD_START; i++)
        if (all[i].frame->facts.topic == TOPIC_BFD) {
            first = first ? first : &all[i];
            choose(choice, &all[i]);
            taken++;
        }
    if (first)
        first->starts_session = true;
}

struct connection {
    uint64_t last_frame;
    size_t taken;
};

/* Without the OPENs, no decoder knows the size of AS numbers or whether there are path IDs. */
static void choose_bgp_starts(struct choice *choice, uint64_t first, uint64_t last, size_t depth)
{
    struct table connections = {0};
    struct candidate *end = choice->candidates + choice->count;
    for (struct candidate *candidate = end; candidate-- > choice->candidates;) {
        const struct indexed_frame *frame = candidate->frame;
        if (frame->facts.topic == TOPIC_BGP && !table_find(&connections, frame->facts.connection))
            table_insert(
                &connections, frame->facts.connection,
                copy_memory(&(struct connection){frame->number, 0}, sizeof(struct connection)));
    }
    for (struct candidate *candidate = choice->candidates; candidate < end; candidate++) {
        const struct indexed_frame *frame = candidate->frame;
        struct connection *connection = table_find(&connections, frame->facts.connection);
        /* It explains the flaw in a route that the device passes on later. */
        if (connection && connection->last_frame >= first && frame->is_spoiled &&
            frame->number < last)
            choose(choice, candidate);
        if (!connection || connection->last_frame < first || connection->taken == depth ||
            (frame->number > last && (!connection->taken || connection->taken >= BGP_OPENING)))
            continue;
        candidate->starts_session |= connection->taken++ == 0;
        choose(choice, candidate);
    }
    table_free(&connections, free);
}

/* Outwards from the cited frames, so that a lack of room costs the farthest ones. */
static void choose_around(struct choice *choice, bool traffic)
{
    struct walk {
        size_t at, step, taken;
    } walks[2 * FRAMES_KEPT];
    size_t count = 0;
    for (size_t i = 0; i < choice->count; i++) {
        if (choice->candidates[i].is_cited) {
            walks[count++] = (struct walk){i, 1, 0};
            walks[count++] = (struct walk){i, SIZE_MAX, 0};
        }
    }
    for (size_t turn = 0; count > 0; turn++) {
        struct walk *walk = &walks[turn % count];
        walk->at += walk->step;
        struct candidate *next = walk->at < choice->count ? &choice->candidates[walk->at] : NULL;
        bool in_test = next && next->frame->number >= choice->test.first &&
                       next->frame->number <= choice->test.last;
        if (!next || next->frame->cost > choice->room || (!in_test && walk->taken >= NEIGHBORS)) {
            *walk = walks[--count];
            continue;
        }
        walk->taken++;
        if (is_traffic(next) == traffic)
            choose(choice, next);
    }
}

/* The routes in force may date from long before the test. */
static void choose_history_if_it_fits(struct choice *choice, uint64_t last)
{
    size_t cost = 0, end = 0;
    for (; end < choice->count && choice->candidates[end].frame->number <= last; end++)
        if (!choice->candidates[end].is_chosen && !is_traffic(&choice->candidates[end]))
            cost += choice->candidates[end].frame->cost;
    for (size_t i = 0; cost <= choice->room / 2 && i < end; i++)
        if (!is_traffic(&choice->candidates[i])) {
            cost -= choice->candidates[i].is_chosen ? 0 : choice->candidates[i].frame->cost;
            choose(choice, &choice->candidates[i]);
        }
}

/* A gap lies between two chosen frames of one BGP connection, or else of one protocol. */
static struct excerpt list_chosen(const struct choice *choice, const struct rule *rule)
{
    struct excerpt excerpt = {.frames = allocate(choice->count + 1, sizeof *excerpt.frames)};
    struct table gaps = {0}; /* of bool */
    for (const struct candidate *candidate = choice->candidates;
         candidate < choice->candidates + choice->count; candidate++) {
        const struct indexed_frame *frame = candidate->frame;
        uint64_t conversation = frame->facts.connection + frame->facts.topic;
        bool *gap = table_find(&gaps, conversation);
        if (candidate->is_chosen) {
            excerpt.frames[excerpt.count++] = frame->number;
            if (candidate->starts_session)
                frame_comments_add(&excerpt.comments, frame->number,
                                   "%s: the start of the %s session", rule->id,
                                   frame->facts.topic == TOPIC_BGP ? "BGP" : "BFD");
            if (!gap)
                table_insert(&gaps, conversation, gap = allocate(1, sizeof *gap));
            if (*gap)
                frame_comments_add(&excerpt.comments, frame->number, COMMENT_GAP);
        }
        if (gap)
            *gap = !candidate->is_chosen;
    }
    table_free(&gaps, free);
    return excerpt;
}

struct excerpt excerpt_choose(const struct frame_index *index, const struct recorder *recorder,
                              const struct result *result)
{
    struct citations cited = citations_of(index, result);
    struct choice choice = {.candidates = allocate(index->count + 1, sizeof *choice.candidates),
                            .room = ROOM};
    uint64_t first = UINT64_MAX, last = 0;
    for (const struct indexed_frame *frame = index->frames;
         cited.count && frame < index->frames + index->count; frame++) {
        bool is_cited = frame_set_has(&result->frames, frame->number);
        /* Routes, links and traffic act on each other. */
        bool is_context =
            !cited.only_bfd && frame->facts.topic != TOPIC_BFD && frame->lab == cited.frames[0].lab;
        if (is_cited || is_context || is_related(&cited, frame))
            choice.candidates[choice.count++] = (struct candidate){frame, is_cited, false, false};
        if (!is_cited)
            continue;
        choose(&choice, &choice.candidates[choice.count - 1]);
        first = last ? first : frame->number;
        last = frame->number;
        const struct recorded_test *test = recorder_test_at(recorder, frame->number);
        if (test && test->rule == result->rule)
            choice.test = *test;
    }
    if (!choice.test.rule)
        choice.test = (struct recorded_test){result->rule, first, first};
    first = first < choice.test.first ? first : choice.test.first;
    for (size_t i = 0; i < choice.count; i++) {
        if (choice.candidates[i].is_cited && choice.candidates[i].frame->facts.topic == TOPIC_BFD) {
            if (!choose_tree_start(&choice))
                choose_bfd_start(&choice, i);
            break;
        }
    }
    choose_bgp_starts(&choice, first, last, BGP_OPENING);
    size_t kept_for_traffic = choice.room / 3;
    choice.room -= kept_for_traffic;
    choose_around(&choice, false);
    choose_bgp_starts(&choice, first, last, FIRST_ROUTES);
    if (!cited.only_bfd)
        choose_history_if_it_fits(&choice, last);
    choice.room += kept_for_traffic;
    choose_around(&choice, true);
    struct excerpt excerpt = list_chosen(&choice, result->rule);
    free(choice.candidates);
    return excerpt;
}

void excerpt_clear(struct excerpt *excerpt)
{
    free(excerpt->frames);
    frame_comments_clear(&excerpt->comments);
}
