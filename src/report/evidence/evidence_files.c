#include "report/evidence/evidence_files.h"

#include <stdlib.h>

#include "analysis/analysis.h"
#include "base/memory.h"
#include "io/output_file.h"
#include "report/cite.h"
#include "report/evidence/excerpt.h"

/* A packet block with the comments on a gap and on a session's start. */
enum { BLOCK_OVERHEAD = 48 + 2 * 100, OPTION_OVERHEAD = 8 };

struct text evidence_files_name(const struct rule *rule)
{
    return text_format(FAILURES_FOLDER "/%.100s.pcapng", rule->id);
}

struct review {
    struct test_run *run;
    struct recorder *recorder;
    struct table spoiled;        /* each such frame's first rule */
    struct table wanted;         /* the frames that the index must have */
    struct table discs;          /* of the cited BFD sessions */
    struct frame_comments marks; /* on spoiled frames and gaps, which any capture must keep */
    struct frame_index index;
};

static bool is_problem(const struct result *result)
{
    return result->verdict >= VERDICT_WARN;
}

/* A set of numbers. */
static void include(struct table *table, uint64_t number)
{
    if (number && !table_find(table, number))
        table_insert(table, number, table);
}

/* A frame of ours that breaks a rule while a test runs is that test's doing. */
static bool excuse(void *context, uint64_t frame, const char *detail)
{
    struct review *review = context;
    const struct recorded_test *test = recorder_test_at(review->recorder, frame);
    if (!test || recorder_is_from_device(review->recorder, frame))
        return false;
    recorder_remark(review->recorder, frame, REMARK_SPOILED, test->rule, detail);
    return true;
}

static void note_cited_session(struct review *review, struct table *unpaired,
                               const struct captured_frame *frame)
{
    bool is_cited = table_find(&review->wanted, frame->number);
    struct frame_facts facts;
    if (!is_cited && !unpaired->count)
        return;
    frame_describe(frame, &review->run->profile->codepoints, &facts, NULL);
    if (facts.topic != TOPIC_BFD || !(is_cited || table_find(unpaired, facts.stream)))
        return;
    include(&review->discs, facts.bonds[0]);
    include(&review->discs, facts.bonds[1]);
    if (frame_lacks_peer(&facts))
        include(unpaired, facts.stream);
    else if (table_find(unpaired, facts.stream))
        table_remove(unpaired, facts.stream, unpaired);
}

/* Reads the capture as `analyze` will. */
static void find_spoiled_frames(struct review *review, struct capture_reader *reader)
{
    struct table gaps = {0}, unpaired = {0};
    const struct recorder *recorder = review->recorder;
    for (size_t i = 0; i < recorder->remark_count; i++) {
        if (recorder->remarks[i].kind == REMARK_SPOILED)
            include(&review->spoiled, recorder->remarks[i].frame);
        else if (recorder->remarks[i].kind == REMARK_GAP)
            include(&gaps, recorder->remarks[i].frame);
    }
    struct analysis *analysis =
        analysis_create(NULL, &review->run->profile->codepoints, &(struct bfd_keys){0});
    analysis->verdicts.excuse = excuse;
    analysis->verdicts.excuse_context = review;
    for (struct captured_frame frame; capture_next(reader, &frame);) {
        frame.spoiled = table_find(&review->spoiled, frame.number);
        frame.follows_gap = table_find(&gaps, frame.number);
        analysis_take(analysis, &frame);
        note_cited_session(review, &unpaired, &frame);
    }
    analysis_finish(analysis);
    analysis_destroy(analysis);
    table_clear(&gaps);
    table_clear(&unpaired);
}

/* Its neighbors from the device may be all that the device sent. */
static void want_frame(struct review *review, uint64_t number, bool with_neighbors)
{
    const struct recorder *recorder = review->recorder;
    include(&review->wanted, number);
    for (int step = -1; with_neighbors && step <= 1; step += 2) {
        uint64_t near = number;
        while (near && near <= recorder->frames && !recorder_is_from_device(recorder, near))
            near += (uint64_t)step;
        include(&review->wanted, near);
    }
}

static void want_cited_frames(struct review *review, bool with_neighbors)
{
    const struct test_run *run = review->run;
    for (const struct result *result = run->results; result < run->results + run->result_count;
         result++)
        for (size_t i = 0; is_problem(result) && i < min_size(result->frames.count, FRAMES_KEPT);
             i++)
            want_frame(review, result->frames.first[i], with_neighbors);
}

static void list_marks(struct review *review)
{
    const struct recorder *recorder = review->recorder;
    table_clear(&review->spoiled);
    for (const struct remark *remark = recorder->remarks;
         remark < recorder->remarks + recorder->remark_count; remark++) {
        if (remark->kind == REMARK_GAP)
            frame_comments_add(&review->marks, remark->frame, COMMENT_GAP);
        if (remark->kind != REMARK_SPOILED || table_find(&review->spoiled, remark->frame))
            continue;
        frame_comments_add(&review->marks, remark->frame, COMMENT_SPOILED " by %s: %s",
                           remark->rule->id, remark->words);
        table_insert(&review->spoiled, remark->frame,
                     review->marks.items[review->marks.count - 1].text);
    }
}

/* The BFD packets of other sessions are most of a capture, and no excerpt has them. */
static void build_index(struct review *review, struct capture_reader *reader)
{
    struct frame_index *index = &review->index;
    for (struct captured_frame frame; capture_next(reader, &frame);) {
        const char *mark = table_find(&review->spoiled, frame.number);
        struct indexed_frame entry = {
            .number = frame.number,
            .lab = frame.lab,
            .is_spoiled = mark,
            .cost = frame.frame.size + BLOCK_OVERHEAD + (mark ? strlen(mark) + OPTION_OVERHEAD : 0),
            .from_device = recorder_is_from_device(review->recorder, frame.number)};
        frame_describe(&frame, &review->run->profile->codepoints, &entry.facts, NULL);
        if (entry.facts.topic == TOPIC_BFD && !table_find(&review->wanted, frame.number) &&
            !table_find(&review->discs, entry.facts.bonds[0]) &&
            !table_find(&review->discs, entry.facts.bonds[1]))
            continue;
        index->frames = grow_array(index->frames, index->count, sizeof entry);
        index->frames[index->count++] = entry;
    }
}

static bool read_capture(struct review *review,
                         void (*read)(struct review *review, struct capture_reader *reader),
                         struct error *error)
{
    struct capture_reader *reader = capture_open(review->recorder->path, NULL, error);
    if (reader)
        read(review, reader);
    capture_close(reader);
    return reader;
}

static void add_breach(struct frame_comments *comments, uint64_t frame, const struct rule *rule,
                       const char *detail)
{
    frame_comments_add(comments, frame, "%s: %s [%s section %s, %s]", rule->id, detail, rule->spec,
                       rule->section, rule_level_words(rule));
}

static void add_marks(struct frame_comments *comments, const struct review *review)
{
    for (size_t i = 0; i < review->marks.count; i++)
        frame_comments_add(comments, review->marks.items[i].frame, "%s",
                           review->marks.items[i].text);
}

/* A frame that the run found in breach has its own words for that. */
static void add_citations(struct frame_comments *comments, const struct recorder *recorder,
                          const struct result *result, bool in_excerpt)
{
    const struct rule *rule = result->rule;
    for (size_t i = 0; i < min_size(result->frames.count, FRAMES_KEPT); i++) {
        uint64_t frame = result->frames.first[i];
        /* One segment may have several BGP messages in breach. */
        if (i > 0 && frame == result->frames.first[i - 1])
            continue;
        const char *breach = recorder_find_remark(recorder, frame, REMARK_BREACH, rule);
        const char *role = recorder_find_remark(recorder, frame, REMARK_ROLE, rule);
        if (in_excerpt || !breach)
            add_breach(comments, frame, rule, breach ? breach : result->frames.detail);
        if (role)
            frame_comments_add(comments, frame, "%s: %s", rule->id, role);
        if (in_excerpt)
            frame_comments_add(comments, frame, "Frame %llu of evidence.pcapng",
                               (unsigned long long)frame);
    }
}

static bool write_excerpt(const struct review *review, struct result *result, const char *folder,
                          struct error *error)
{
    const struct rule *rule = result->rule;
    struct excerpt excerpt = excerpt_choose(&review->index, review->recorder, result);
    struct text name = evidence_files_name(rule), url = cite_url(rule);
    char *path = format_string("%s/%s", folder, name.s);
    char *title = format_string("%s is %s: %s\n%s: %s\n%s", rule->id, verdict_name(result->verdict),
                                result->frames.detail, cite_clause(rule).s, rule->sentence, url.s);
    struct frame_comments comments = {0};
    add_citations(&comments, review->recorder, result, true);
    for (size_t i = 0; i < excerpt.comments.count; i++)
        frame_comments_add(&comments, excerpt.comments.items[i].frame, "%s",
                           excerpt.comments.items[i].text);
    add_marks(&comments, review);
    bool written = capture_copy(review->recorder->path, path,
                                &(struct capture_part){excerpt.frames, excerpt.count, title},
                                &comments, error);
    if (written)
        result->evidence = name;
    frame_comments_clear(&comments);
    excerpt_clear(&excerpt);
    free(title);
    free(path);
    return written;
}

static bool write_excerpts(struct review *review, const char *folder, struct error *error)
{
    struct test_run *run = review->run;
    if (!test_run_count(run, VERDICT_FAIL) && !test_run_count(run, VERDICT_WARN))
        return true;
    want_cited_frames(review, true);
    char *failures = format_string("%s/" FAILURES_FOLDER, folder);
    bool written = read_capture(review, build_index, error) && output_make_folder(failures, error);
    free(failures);
    for (struct result *result = run->results; written && result < run->results + run->result_count;
         result++) {
        if (!is_problem(result))
            continue;
        excerpt_complete_citations(&review->index, review->recorder, result);
        written = write_excerpt(review, result, folder, error);
    }
    return written;
}

static bool annotate(const struct review *review, struct error *error)
{
    const struct test_run *run = review->run;
    const struct recorder *recorder = review->recorder;
    struct frame_comments comments = {0};
    for (const struct remark *remark = recorder->remarks;
         remark < recorder->remarks + recorder->remark_count; remark++)
        if (remark->kind == REMARK_BREACH)
            add_breach(&comments, remark->frame, remark->rule, remark->words);
    for (size_t i = 0; i < run->result_count; i++)
        if (is_problem(&run->results[i]))
            add_citations(&comments, recorder, &run->results[i], false);
    add_marks(&comments, review);
    /* Written through a link, the file would be emptied before it is read. */
    char *path = realpath(recorder->path, NULL);
    bool written = !comments.count || !path || capture_copy(path, path, NULL, &comments, error);
    free(path);
    frame_comments_clear(&comments);
    return written;
}

/* A failure that cites nothing gets the last frame of its test. */
static void cite_something(struct test_run *run)
{
    const struct recorder *recorder = &run->recorder;
    for (struct result *result = run->results; result < run->results + run->result_count; result++)
        for (size_t i = recorder->test_count;
             is_problem(result) && !result->frames.count && i-- > 0;)
            if (recorder->tests[i].rule == result->rule && recorder->tests[i].last)
                frame_set_add(&result->frames, recorder->tests[i].last);
}

bool evidence_files_write(struct test_run *run, const char *folder, struct error *error)
{
    struct review review = {.run = run, .recorder = &run->recorder};
    cite_something(run);
    want_cited_frames(&review, false);
    bool written = read_capture(&review, find_spoiled_frames, error);
    if (written) {
        list_marks(&review);
        written = write_excerpts(&review, folder, error);
        written &= annotate(&review, error);
    }
    table_clear(&review.spoiled);
    table_clear(&review.wanted);
    table_clear(&review.discs);
    frame_comments_clear(&review.marks);
    free(review.index.frames);
    return written;
}
