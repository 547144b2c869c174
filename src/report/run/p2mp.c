/* What `run` shows of multipoint trees. */
#include <stdlib.h>

#include "node/p2mp/tails.h"
#include "report/run/run_log.h"

enum { TAILS_NAMED = 20 };

static void on_view_changed(void *context, const struct p2mp_report *report, enum tail_view before)
{
    static const char *const sentences[TAIL_VIEW_COUNT] = {
        [TAIL_UP] = "{tree}  tail {tail} is up\n",
        [TAIL_REPORTED_DOWN] = "{tree}  tail {tail} reported Down: {remote_diag}\n",
        [TAIL_UNKNOWN] = "{tree}  tail {tail} stopped answering, so its state is unknown\n",
    };
    const struct p2mp_client *client = &report->client;
    RUN_LOG_EVENT(context, "p2mp-view", sentences[client->view],
                  fact_text("tree", p2mp_config_text(&report->tree->config).s),
                  fact_text("tail", ip_text(&report->ip).s),
                  fact_text("from", tail_view_words[before]),
                  fact_text("to", tail_view_words[client->view]),
                  fact_bfd_diag("remote_diag", client->remote_diag));
}

static void on_member_changed(void *context, const struct p2mp_member *member)
{
    const struct p2mp_source *source = member->source;
    struct ip_addr address = p2mp_tail_address(&source->tree->config, member->index);
    RUN_LOG_EVENT(context, "p2mp-tail", "{tree}  tail {tail} of head {head} -> {to}[: {diag}]\n",
                  fact_text("tree", p2mp_config_text(&source->tree->config).s),
                  fact_ip("tail", &address), fact_text("head", ip_text(&source->ip).s),
                  fact_count("head_disc", source->disc), fact_bfd_state("to", member->tail.state),
                  fact_bfd_diag("diag", member->tail.diag));
}

static void on_limit(void *context, const struct p2mp_tree *tree, const char *message)
{
    struct run_log *log = context;
    struct record event = run_log_begin_event(log, "p2mp-limit", false);
    terminal_progress(&log->terminal, NULL);
    event.out = stderr;
    RECORD(event, "{tree}: {message}\n", fact_text("tree", p2mp_config_text(&tree->config).s),
           fact_text("message", message));
    run_log_end_event(log, event);
}

static void *start(struct run_log *log)
{
    lab_watch_p2mp(log->lab, (struct p2mp_watcher){.view_changed = on_view_changed,
                                                   .member_changed = on_member_changed,
                                                   .limit_reached = on_limit,
                                                   .context = log});
    return NULL;
}

static void stop(struct run_log *log, UNUSED void *state)
{
    lab_watch_p2mp(log->lab, (struct p2mp_watcher){0});
}

/* Adds a head's table, or the tails' own sessions, to the counts. */
static void count_views(const struct p2mp_tree *tree, size_t counts[TAIL_VIEW_COUNT])
{
    for (size_t i = 0; i < tree->report_count; i++)
        counts[tree->reports[i]->client.view]++;
    if (tree->config.role == P2MP_HEAD)
        return;
    size_t up = p2mp_tails_up(tree);
    counts[TAIL_UP] += up;
    counts[TAIL_REPORTED_DOWN] +=
        (tree->source_count ? tree->source_count : 1) * tree->config.tail_count - up;
}

static struct text tick(struct run_log *log, UNUSED void *state)
{
    const struct lab *lab = log->lab;
    size_t counts[TAIL_VIEW_COUNT] = {0};
    for (size_t i = 0; i < lab->tree_count; i++)
        count_views(lab->trees[i], counts);
    return lab->tree_count ? text_format("  tails %zu up, %zu down, %zu unknown", counts[TAIL_UP],
                                         counts[TAIL_REPORTED_DOWN], counts[TAIL_UNKNOWN])
                           : (struct text){""};
}

static bool never_came_up(const struct p2mp_tree *tree)
{
    return tree->config.role == P2MP_TAIL && !tree->has_been_up;
}

static bool came_up(const struct lab *lab)
{
    for (size_t i = 0; i < lab->tree_count; i++)
        if (never_came_up(lab->trees[i]))
            return false;
    return true;
}

static void diagnose(struct record record, const struct lab *lab)
{
    for (size_t i = 0; record.out && i < lab->tree_count; i++) {
        if (!never_came_up(lab->trees[i]))
            continue;
        char *reason = p2mp_tails_diagnose(lab->trees[i]);
        record_say(record, "%s is not Up: %s\n", p2mp_config_text(&lab->trees[i]->config).s,
                   reason);
        free(reason);
    }
}

static void name_tails(struct record record, const struct p2mp_tree *tree, enum tail_view view,
                       const char *title)
{
    struct record_list list = record_list(record, NULL, TAILS_NAMED);
    for (size_t i = 0; i < tree->report_count; i++)
        if (tree->reports[i]->client.view == view)
            RECORD(record_value(&list), list.count == 1 ? "  {title}: {tail}" : ", {tail}",
                   fact_text("title", title), fact_ip("tail", &tree->reports[i]->ip));
    record_more(&list, 0, " and {more} more");
    if (list.count)
        record_say(record, "\n");
}

void p2mp_log_tree(struct record record, const struct p2mp_tree *tree, const char *reason_key)
{
    const struct p2mp_config *config = &tree->config;
    size_t counts[TAIL_VIEW_COUNT] = {0};
    count_views(tree, counts);
    char *reason = record.json && never_came_up(tree) ? p2mp_tails_diagnose(tree) : NULL;
    RECORD(record,
           "{name}: [{_head}head, mode {mode}; tails {up} up, {down} reported down, {unknown} "
           "unknown|{_tails} tail{s}; sessions {up} Up, {down} Down; {timeouts} "
           "timeout{s}]; {tx} sent, {rx} received[, {discarded} discarded]"
           "[, {rate_limited} over the rate limit][, {refused} over the limit on sessions]\n",
           fact_worded(fact_text("name", config->name), p2mp_config_text(config).s),
           fact_text("role", p2mp_role_words[config->role]),
           fact_worded(fact_text("mode", p2mp_mode_words[config->mode]),
                       p2mp_mode_words[tree->head.mode]),
           fact_count("up", counts[TAIL_UP]), fact_count("down", counts[TAIL_REPORTED_DOWN]),
           fact_count("unknown", counts[TAIL_UNKNOWN]), fact_count("timeouts", tree->timeouts),
           fact_count("tx", tree->tx), fact_count("rx", tree->rx),
           fact_count("discarded", tree->discarded), fact_count("rate_limited", tree->rate_limited),
           fact_count("refused", tree->refused), fact_text(reason_key, reason),
           fact_flag("_head", config->role == P2MP_HEAD), fact_count("_tails", config->tail_count));
    free(reason);
    name_tails(record, tree, TAIL_REPORTED_DOWN, "reported down");
    /* Without polls, a healthy tail is always unknown. */
    if (config->mode >= P2MP_MULTIPOINT_POLL)
        name_tails(record, tree, TAIL_UNKNOWN, "unknown");
}

void p2mp_log_tails(struct record_list *tails, const struct p2mp_tree *tree)
{
    for (size_t i = 0; i < tree->report_count; i++) {
        const struct p2mp_report *report = tree->reports[i];
        RECORD(record_item(tails), "", fact_text("address", ip_text(&report->ip).s),
               fact_text("state", tail_view_words[report->client.view]),
               fact_count("discriminator", report->client.remote_disc));
    }
    for (const struct p2mp_source *source = tree->sources; source; source = source->next) {
        for (size_t i = 0; i < tree->config.tail_count; i++) {
            struct ip_addr address = p2mp_tail_address(&tree->config, i);
            const struct p2mp_tail *tail = &source->members[i].tail;
            RECORD(record_item(tails), "", fact_ip("address", &address),
                   fact_bfd_state("state", tail->state), fact_count("discriminator", tail->disc),
                   fact_text("head", ip_text(&source->ip).s));
        }
    }
}

static void summarize(struct record summary, const struct lab *lab)
{
    struct record_list trees = record_list(summary, "p2mp", NO_LIMIT);
    diagnose(summary, lab);
    for (size_t i = 0; i < lab->tree_count; i++) {
        struct record tree = record_item(&trees);
        p2mp_log_tree(tree, lab->trees[i], "not_up");
        struct record_list tails = record_list(tree, "tails", 0);
        p2mp_log_tails(&tails, lab->trees[i]);
    }
}

const struct protocol_log p2mp_log = {start, stop, tick, diagnose, came_up, summarize};
