#include "report/html/evidence.h"

#include <stdlib.h>

#include "base/memory.h"

enum { MOST_EVIDENCE_LANES = 10 };

static bool is_among(uint64_t frame, const struct frame_set *set, size_t most)
{
    for (size_t i = 0; i < min_size(set->count, most); i++)
        if (set->first[i] == frame)
            return true;
    return false;
}

static bool is_key_frame(const struct evidence *evidence, uint64_t frame)
{
    for (size_t i = 0; i < evidence->key_frame_count; i++)
        if (evidence->key_frames[i].frame == frame)
            return true;
    return false;
}

struct evidence *evidence_create(const struct frame_set *cited)
{
    struct evidence *evidence = allocate(1, sizeof *evidence);
    evidence->cited = cited;
    evidence->only_bfd = true;
    /* A few cited frames are one exchange. Many repeat one fault, so the first stands for all. */
    size_t count = cited->count <= MOST_KEY_FRAMES ? cited->count : 1;
    for (size_t i = 0; i < count; i++)
        if (!is_key_frame(evidence, cited->first[i]))
            evidence->key_frames[evidence->key_frame_count++].frame = cited->first[i];
    return evidence;
}

struct field_table {
    FILE *out;
    bool in_row;
};

static void on_layer(void *context, const char *name)
{
    struct field_table *table = context;
    HTML(table->out, "[{in_row}</td></tr>\n]<tr><th>{name}</th><td>", fact_text("name", name),
         fact_flag("in_row", table->in_row));
    table->in_row = true;
}

static void on_field(void *context, const char *name, const char *value)
{
    struct field_table *table = context;
    page_field(table->out, name, value);
}

static char *decode(struct stored_frame *stored)
{
    char *markup = NULL;
    struct field_table table = {memory_stream_open(&markup), false};
    on_layer(&table, "Frame");
    on_field(&table, "Time", text_format("%.6f s", (double)stored->time_ns / SECOND).s);
    on_field(&table, "Length", text_format("%zu", stored->frame->frame.wire_size).s);
    struct frame_words words = {.on_layer = on_layer, .on_field = on_field, .context = &table};
    frame_describe(stored->frame, stored->codepoints, &stored->facts, &words);
    fputs("</td></tr>", table.out);
    fclose(table.out);
    return markup;
}

void evidence_scan(struct evidence *evidence, struct stored_frame *stored)
{
    for (struct key_frame *key = evidence->key_frames;
         key < evidence->key_frames + evidence->key_frame_count; key++) {
        if (key->found)
            frame_learn_peer(&key->facts, &stored->facts);
        if (key->frame != stored->frame->number || key->found)
            continue;
        key->found = true;
        key->facts = stored->facts;
        key->fields = decode(stored);
        evidence->only_bfd &= key->facts.topic == TOPIC_BFD;
        evidence->last_key_frame = key->frame;
        evidence->chart.moments_ns[evidence->chart.moment_count++] = stored->time_ns;
    }
}

void evidence_plan(struct evidence *evidence, int64_t end_ns)
{
    struct chart *chart = &evidence->chart;
    if (chart->moment_count == 0)
        return;
    int64_t first_ns = NEVER;
    int64_t last_ns = 0;
    for (size_t i = 0; i < chart->moment_count; i++) {
        first_ns = min_i64(first_ns, chart->moments_ns[i]);
        last_ns = max_i64(last_ns, chart->moments_ns[i]);
    }
    bool on_traffic = evidence->key_frames[0].facts.topic == TOPIC_TRAFFIC;
    int64_t margin_ns = max_i64((last_ns - first_ns) / 2, on_traffic ? SECOND / 4 : 2 * SECOND);
    chart->start_ns = max_i64(0, first_ns - margin_ns);
    chart->end_ns = min_i64(end_ns, last_ns + margin_ns);
    chart->most_lanes = MOST_EVIDENCE_LANES;
}

static bool is_related(const struct evidence *evidence, const struct frame_facts *facts)
{
    for (const struct key_frame *key = evidence->key_frames;
         key < evidence->key_frames + evidence->key_frame_count; key++)
        if (key->found && frames_are_related(&key->facts, facts))
            return true;
    return false;
}

static void add_arrow(struct ladder *ladder, const struct arrow *arrow)
{
    if (ladder->count < MOST_ARROWS)
        ladder->arrows[ladder->count++] = *arrow;
}

static void add_recent_arrows(struct evidence *evidence)
{
    uint64_t first = evidence->recent_count - min_size(evidence->recent_count, ARROWS_BEFORE);
    evidence->recent[first % ARROWS_BEFORE].left_out = evidence->ladder.count ? first : 0;
    for (uint64_t i = first; i < evidence->recent_count; i++)
        add_arrow(&evidence->ladder, &evidence->recent[i % ARROWS_BEFORE]);
    evidence->recent_count = 0;
}

static void add_to_ladder(struct evidence *evidence, struct stored_frame *stored, bool is_key)
{
    uint64_t number = stored->frame->number;
    if (number > evidence->last_key_frame && !evidence->arrows_to_follow)
        return;
    struct arrow arrow = {number,
                          stored->time_ns,
                          stored->frame->interface,
                          stored->facts.from,
                          stored->facts.to,
                          stored_frame_words(stored)->summary,
                          is_among(number, evidence->cited, FRAMES_KEPT),
                          0};
    if (is_key) {
        add_recent_arrows(evidence);
        evidence->arrows_to_follow = 1 + ARROWS_AFTER;
    }
    if (evidence->arrows_to_follow) {
        evidence->arrows_to_follow--;
        add_arrow(&evidence->ladder, &arrow);
    } else {
        evidence->recent[evidence->recent_count++ % ARROWS_BEFORE] = arrow;
    }
}

void evidence_gather(struct evidence *evidence, struct stored_frame *stored)
{
    if (!evidence->last_key_frame)
        return;
    const struct frame_facts *facts = &stored->facts;
    bool is_key = is_key_frame(evidence, stored->frame->number);
    bool related = is_key || (!facts->idle && is_related(evidence, facts));
    /* Routes, links and traffic act on each other, so each is shown beside the others. */
    bool is_context = !evidence->only_bfd && facts->topic != TOPIC_BFD;
    if (related || is_context)
        chart_take(&evidence->chart, stored);
    if (related || (is_context && facts->notable))
        add_to_ladder(evidence, stored, is_key);
}

static void write_filters(FILE *out, const struct evidence *evidence)
{
    fputs("<h4>Wireshark filters: the cited frames, and the diagram's</h4><pre "
          "class='copy'>frame.number in {",
          out);
    for (size_t i = 0; i < min_size(evidence->cited->count, FRAMES_KEPT); i++)
        if (!is_among(evidence->cited->first[i], evidence->cited, i))
            fprintf(out, "%s%llu", i ? ", " : "", (unsigned long long)evidence->cited->first[i]);
    fputs("}</pre>\n", out);
    if (evidence->ladder.count == 0)
        return;
    fputs("<pre class='copy'>frame.number in {", out);
    for (size_t i = 0; i < evidence->ladder.count; i++)
        fprintf(out, "%s%llu", i ? ", " : "", (unsigned long long)evidence->ladder.arrows[i].frame);
    fputs("}</pre>\n", out);
}

static void write_key_frame(FILE *out, const struct key_frame *key)
{
    HTML(out, "<h4>Frame {frame}[<span class='soft'>: {role}</span>]</h4>",
         fact_count("frame", key->frame), fact_text("role", key->role));
    fprintf(out, "<table class='fields'>%s</table>\n", key->fields);
}

void evidence_write(FILE *out, const struct evidence *evidence, const struct page_names *names)
{
    if (evidence->ladder.count)
        ladder_draw(out, &evidence->ladder, names);
    chart_draw(out, &evidence->chart, names);
    for (const struct key_frame *key = evidence->key_frames;
         key < evidence->key_frames + evidence->key_frame_count; key++)
        if (key->fields)
            write_key_frame(out, key);
    write_filters(out, evidence);
}

void evidence_destroy(struct evidence *evidence)
{
    for (size_t i = 0; i < evidence->key_frame_count; i++)
        free(evidence->key_frames[i].fields);
    chart_clear(&evidence->chart);
    free(evidence);
}
