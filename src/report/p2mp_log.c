#include "report/p2mp_log.h"

#include <stdlib.h>

#include "node/p2mp/tails.h"

enum { TAILS_NAMED = 20 };

static void on_view_changed(void *context, const struct p2mp_report *report, enum tail_view before)
{
    const struct p2mp_client *client = &report->client;
    struct text tree = p2mp_config_text(&report->tree->config);
    if (run_log_keeps_events(context))
        run_log_event(context, "p2mp-view",
                      json_pack("{s:o, s:s, s:s, s:s, s:i}", "tree", json_text(tree.s), "tail",
                                ip_text(&report->ip).s, "from", tail_view_words[before], "to",
                                tail_view_words[client->view], "remote_diag", client->remote_diag));
    if (client->view == TAIL_REPORTED_DOWN)
        run_log_say(context, "%s  tail %s reported Down: %s", tree.s, ip_text(&report->ip).s,
                    bfd_diag_name(client->remote_diag));
    else
        run_log_say(context, "%s  tail %s %s", tree.s, ip_text(&report->ip).s,
                    client->view == TAIL_UP ? "is up"
                                            : "stopped answering, so its state is unknown");
}

static void on_member_changed(void *context, const struct p2mp_member *member)
{
    const struct p2mp_tail *tail = &member->tail;
    const struct p2mp_config *config = &member->source->tree->config;
    struct ip_addr address = p2mp_tail_address(config, member->index);
    if (run_log_keeps_events(context))
        run_log_event(context, "p2mp-tail",
                      json_pack("{s:o, s:s, s:s, s:I, s:s, s:i}", "tree",
                                json_text(p2mp_config_text(config).s), "tail", ip_text(&address).s,
                                "head", ip_text(&member->source->ip).s, "head_disc",
                                (json_int_t)member->source->disc, "to",
                                bfd_state_words[tail->state], "diag", tail->diag));
    run_log_say(context, "%s  tail %s of head %s -> %s%s%s", p2mp_config_text(config).s,
                ip_text(&address).s, ip_text(&member->source->ip).s, bfd_state_name(tail->state),
                tail->diag ? ": " : "", tail->diag ? bfd_diag_name(tail->diag) : "");
}

static void on_limit(void *context, const struct p2mp_tree *tree, const char *message)
{
    struct run_log *log = context;
    struct text name = p2mp_config_text(&tree->config);
    if (run_log_keeps_events(log))
        run_log_event(log, "p2mp-limit",
                      json_pack("{s:o, s:s}", "tree", json_text(name.s), "message", message));
    terminal_progress(&log->terminal, NULL);
    fprintf(stderr, "%s: %s\n", name.s, message);
}

struct p2mp_watcher p2mp_log_watcher(struct run_log *log)
{
    return (struct p2mp_watcher){.view_changed = on_view_changed,
                                 .member_changed = on_member_changed,
                                 .limit_reached = on_limit,
                                 .context = log};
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

struct text p2mp_log_status(const struct lab *lab)
{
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

void p2mp_log_print_diagnoses(const struct lab *lab, FILE *out)
{
    for (size_t i = 0; i < lab->tree_count; i++) {
        if (!never_came_up(lab->trees[i]))
            continue;
        char *reason = p2mp_tails_diagnose(lab->trees[i]);
        fprintf(out, "%s is not Up: %s\n", p2mp_config_text(&lab->trees[i]->config).s, reason);
        free(reason);
    }
}

static void name_tails(const struct p2mp_tree *tree, enum tail_view view, size_t count, FILE *out)
{
    size_t named = 0;
    for (size_t i = 0; i < tree->report_count && named < TAILS_NAMED; i++)
        if (tree->reports[i]->client.view == view)
            fprintf(out, "%s %s",
                    named++                ? ","
                    : view == TAIL_UNKNOWN ? "  unknown:"
                                           : "  reported down:",
                    ip_text(&tree->reports[i]->ip).s);
    if (named)
        fprintf(out, "%s\n", named < count ? text_format(" and %zu more", count - named).s : "");
}

static void print_tree(const struct p2mp_tree *tree, FILE *out)
{
    size_t counts[TAIL_VIEW_COUNT] = {0};
    count_views(tree, counts);
    fprintf(out, "%s: ", p2mp_config_text(&tree->config).s);
    if (tree->config.role == P2MP_HEAD)
        fprintf(out, "head, mode %s; tails %zu up, %zu reported down, %zu unknown",
                p2mp_mode_words[tree->head.mode], counts[TAIL_UP], counts[TAIL_REPORTED_DOWN],
                counts[TAIL_UNKNOWN]);
    else
        fprintf(out, "%zu tail%s; sessions %zu Up, %zu Down; %llu timeout%s",
                tree->config.tail_count, plural(tree->config.tail_count), counts[TAIL_UP],
                counts[TAIL_REPORTED_DOWN], (unsigned long long)tree->timeouts,
                plural(tree->timeouts));
    const struct {
        uint64_t count;
        const char *what;
    } extras[] = {{tree->discarded, "discarded"},
                  {tree->rate_limited, "over the rate limit"},
                  {tree->refused, "over the limit on sessions"}};
    fprintf(out, "; %llu sent, %llu received", (unsigned long long)tree->tx,
            (unsigned long long)tree->rx);
    for (size_t i = 0; i < COUNT_OF(extras); i++)
        if (extras[i].count)
            fprintf(out, ", %llu %s", (unsigned long long)extras[i].count, extras[i].what);
    fputc('\n', out);
    name_tails(tree, TAIL_REPORTED_DOWN, counts[TAIL_REPORTED_DOWN], out);
    /* Without polls, a healthy tail is always unknown. */
    if (tree->config.mode >= P2MP_MULTIPOINT_POLL)
        name_tails(tree, TAIL_UNKNOWN, counts[TAIL_UNKNOWN], out);
}

void p2mp_log_print_totals(const struct lab *lab, FILE *out)
{
    p2mp_log_print_diagnoses(lab, out);
    for (size_t i = 0; i < lab->tree_count; i++)
        print_tree(lab->trees[i], out);
}

static json_t *tails_json(const struct p2mp_tree *tree)
{
    json_t *tails = json_array();
    for (size_t i = 0; i < tree->report_count; i++) {
        const struct p2mp_report *report = tree->reports[i];
        json_array_append_new(tails,
                              json_pack("{s:s, s:s, s:I}", "address", ip_text(&report->ip).s,
                                        "state", tail_view_words[report->client.view],
                                        "discriminator", (json_int_t)report->client.remote_disc));
    }
    for (const struct p2mp_source *source = tree->sources; source; source = source->next) {
        for (size_t i = 0; i < tree->config.tail_count; i++) {
            struct ip_addr address = p2mp_tail_address(&tree->config, i);
            const struct p2mp_tail *tail = &source->members[i].tail;
            json_array_append_new(
                tails, json_pack("{s:s, s:s, s:I, s:s}", "address", ip_text(&address).s, "state",
                                 bfd_state_words[tail->state], "discriminator",
                                 (json_int_t)tail->disc, "head", ip_text(&source->ip).s));
        }
    }
    return tails;
}

json_t *p2mp_log_json(const struct lab *lab)
{
    json_t *trees = json_array();
    for (size_t i = 0; i < lab->tree_count; i++) {
        const struct p2mp_tree *tree = lab->trees[i];
        size_t counts[TAIL_VIEW_COUNT] = {0};
        count_views(tree, counts);
        char *reason = never_came_up(tree) ? p2mp_tails_diagnose(tree) : NULL;
        json_array_append_new(
            trees,
            json_pack(
                "{s:o, s:s, s:s, s:I, s:I, s:I, s:I, s:I, s:I, s:I, s:I, s:I, s:s?, s:o}", "name",
                json_text(tree->config.name), "role", p2mp_role_words[tree->config.role], "mode",
                p2mp_mode_words[tree->config.mode], "up", (json_int_t)counts[TAIL_UP], "down",
                (json_int_t)counts[TAIL_REPORTED_DOWN], "unknown", (json_int_t)counts[TAIL_UNKNOWN],
                "timeouts", (json_int_t)tree->timeouts, "tx", (json_int_t)tree->tx, "rx",
                (json_int_t)tree->rx, "discarded", (json_int_t)tree->discarded, "rate_limited",
                (json_int_t)tree->rate_limited, "refused", (json_int_t)tree->refused, "not_up",
                reason, "tails", tails_json(tree)));
        free(reason);
    }
    return trees;
}
