/* The words that Tab offers. */
#include "control/config_tree.h"
#include "shell/command.h"
#include "suites/suite.h"
#include "wire/frame_field.h"

static void offer(json_t *choices, const char *word)
{
    for (size_t i = 0; i < json_array_size(choices); i++)
        if (strcmp(json_string_value(json_array_get(choices, i)), word) == 0)
            return;
    if (*word)
        json_array_append_new(choices, json_text(word));
}

static void offer_words(json_t *choices, const char *list)
{
    for (struct text word; text_next_word(&list, &word);)
        offer(choices, word.s);
}

/* The values of some keys in a view's rows. The condition may be NULL. */
static void offer_picked(struct shell *shell, const char *view, const char *condition,
                         const char *keys, json_t *choices)
{
    json_t *reply = shell_peek(
        shell, json_pack("{s:s, s:s, s:[s*]}", "method", "show", "view", view, "where", condition));
    json_t *rows = json_object_get(reply, "rows");
    for (struct text key; text_next_word(&keys, &key);)
        for (size_t i = 0; i < json_array_size(rows); i++)
            offer(choices, row_string(json_array_get(rows, i), key.s));
    json_decref(reply);
}

static void offer_values(struct shell *shell, const char *view, const char *keys, json_t *choices)
{
    offer_picked(shell, view, NULL, keys, choices);
}

void complete_view(struct shell *shell, struct words before, json_t *choices)
{
    if (!before.count)
        offer_values(shell, shell->view->name, shell->view->names, choices);
    offer(choices, "detail");
}

void complete_wait(struct shell *shell, struct words before, json_t *choices)
{
    if (!before.count)
        offer_values(shell, shell->view->name, shell->view->names, choices);
    offer_words(choices, shell->view->states);
    offer_words(choices, "count timeout");
}

void complete_target(struct shell *shell, struct words before, json_t *choices)
{
    if (before.count)
        return;
    offer_values(shell, "failures", "target", choices);
    offer_values(shell, "links", "node link", choices);
    offer_picked(shell, "bfd", "learnt=false", "name", choices);
    offer_values(shell, "trees", "name", choices);
}

static void offer_children(json_t *branch, json_t *choices)
{
    for (void *at = json_object_iter(branch); at; at = json_object_iter_next(branch, at))
        offer(choices, json_object_iter_key(at));
    for (size_t i = 0; i < json_array_size(branch); i++)
        offer(choices, config_tree_item_label(branch, i).s);
}

static json_t *peek_config(struct shell *shell)
{
    return shell_peek(shell, json_pack("{s:s}", "method", "get-config"));
}

void complete_path(struct shell *shell, struct words before, json_t *choices)
{
    json_t *reply = peek_config(shell);
    json_t *branch = json_object_get(reply, "config");
    size_t depth = 0;
    if (!before.count && json_is_array(json_object_get(branch, "nodes")))
        offer_children(json_object_get(branch, "nodes"), choices);
    while (depth < before.count &&
           config_tree_is_branch(config_tree_step(branch, before.at[depth])))
        branch = config_tree_step(branch, before.at[depth++]);
    /* After the path come keys and values in turn. */
    if (depth == before.count || (json_is_object(branch) && (before.count - depth) % 2 == 0))
        offer_children(branch, choices);
    json_decref(reply);
}

void complete_node(struct shell *shell, struct words before, json_t *choices)
{
    json_t *reply = peek_config(shell);
    json_t *nodes = row_get(reply, "config.nodes");
    for (size_t i = 0; !before.count && i < json_array_size(nodes); i++)
        if (json_object_get(json_array_get(nodes, i), "bgp"))
            offer(choices, row_string(json_array_get(nodes, i), "name"));
    if (before.count == (nodes != NULL))
        offer_words(choices, "mac-ip imet per-evi-ad per-es-ad es ip-prefix vpnv4 vpnv6");
    json_decref(reply);
}

void complete_route(struct shell *shell, struct words before, json_t *choices)
{
    json_t *reply = peek_config(shell);
    json_t *owner = json_object_get(reply, "config");
    if (!before.count && json_object_get(owner, "nodes"))
        complete_node(shell, before, choices);
    else if (before.count <= 1)
        offer_children(
            row_get(before.count ? config_tree_step(owner, before.at[0]) : owner, "bgp.routes"),
            choices);
    json_decref(reply);
}

void complete_flow(struct shell *shell, struct words before, json_t *choices)
{
    if (before.count)
        return;
    offer_values(shell, "flows", "name", choices);
    offer(choices, "all");
}

void complete_neighbor(struct shell *shell, struct words before, json_t *choices)
{
    if (!before.count)
        offer_values(shell, "bgp", "name address", choices);
}

void complete_link(struct shell *shell, struct words before, json_t *choices)
{
    if (!before.count)
        offer_values(shell, "links", "link", choices);
}

void complete_packet(struct shell *shell, struct words before, json_t *choices)
{
    if (!before.count)
        offer_values(shell, "bfd", "name", choices);
    for (size_t i = 0; before.count % 2 && i < frame_field_count; i++)
        offer(choices, frame_fields[i].name);
}

void complete_fault(UNUSED struct shell *shell, struct words before, json_t *choices)
{
    const char *suite = NULL;
    for (size_t i = 0; !before.count && fault_at(KIND_FAULT, i, &suite); i++)
        offer(choices, fault_at(KIND_FAULT, i, &suite)->name);
}

void complete_test(UNUSED struct shell *shell, UNUSED struct words before, json_t *choices)
{
    offer(choices, "all");
    const struct suite *suite = NULL;
    for (size_t n = 0; (suite = suite_at(n)); n++) {
        offer(choices, suite->name);
        for (size_t i = 0; suite_rule_at(suite, i); i++)
            offer(choices, suite_rule_at(suite, i)->id);
    }
}
