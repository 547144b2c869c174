#include "lab/failure.h"

#include <ctype.h>

#include <stdlib.h>

#include "base/duration.h"

/* Returns the largest number in the list, or 0 if it is no list. */
static uint64_t scan_numbers(const char *list, uint64_t wanted, bool *listed)
{
    struct text copy = text_format("%s", list);
    uint64_t largest = 0;
    *listed = false;
    for (char *rest = copy.s, *item; (item = strsep(&rest, ","));) {
        const char *from = strsep(&item, "-");
        uint64_t first = 0;
        uint64_t last = 0;
        if (!parse_number(from, &first) || !parse_number(item ? item : from, &last) || first == 0 ||
            last < first)
            return 0;
        *listed |= wanted >= first && wanted <= last;
        largest = last > largest ? last : largest;
    }
    return largest;
}

static bool includes(const struct failure *failure, size_t number)
{
    bool listed = true;
    if (*failure->numbers.s)
        scan_numbers(failure->numbers.s, number, &listed);
    return listed;
}

static size_t count_members(const struct profile *profile, struct suggestion *name)
{
    size_t count = 0;
    for (const struct node_config *node = profile->nodes;
         node < profile->nodes + profile->node_count; node++)
        for (size_t i = 0; i < node->session_count; i++)
            count += strcmp(node->sessions[i].entry->name, name->typed) == 0;
    for (const struct bfd_entry *entry = profile->entries; entry; entry = entry->next)
        suggestion_offer(name, entry->name);
    return count;
}

static const struct p2mp_config *find_tree(const struct profile *profile, struct suggestion *name)
{
    for (size_t n = 0; n < profile->node_count; n++) {
        for (size_t i = 0; i < profile->nodes[n].tree_count; i++) {
            const struct p2mp_config *tree = &profile->nodes[n].trees[i];
            if (strcmp(tree->name, name->typed) == 0)
                return tree;
            suggestion_offer(name, tree->name);
        }
    }
    return NULL;
}

static bool parse_paths(struct failure *failure, const struct p2mp_config *tree, char *list,
                        struct error *error)
{
    static const char *const words[] = {"tree", "forward", "reverse", NULL};
    if (!tree)
        return !list || bad_input(error, "only an entry under 'p2mp' has paths to choose from");
    failure->paths = list ? 0 : PATH_TREE;
    for (const char *word; (word = strsep(&list, ","));) {
        int index = word_index(words, word);
        if (index < 0)
            return bad_input(error, "expected %s after the '/', got %s", words_text(words).s,
                             text_quoted(word).s);
        failure->paths |= 1U << index;
    }
    if (tree->role == P2MP_HEAD && failure->paths & PATH_TREE && *failure->numbers.s)
        return bad_input(
            error,
            "a head can cut only the whole tree; for some tails, choose /forward or /reverse");
    return true;
}

static bool parse_times(struct failure *failure, char *times, struct error *error)
{
    const char *start = strsep(&times, "+");
    failure->length_ns = NEVER;
    if (!duration_parse(start, &failure->start_ns))
        return bad_input(error, "%s", duration_advice(start).s);
    return !times || duration_parse(times, &failure->length_ns) ||
           bad_input(error, "%s", duration_advice(times).s);
}

/* NODE or NODE/PORT. An entry of the same name comes first. */
static bool find_equipment(struct failure *failure, const char *name, const struct profile *profile)
{
    struct suggestion entry = {.typed = name};
    if (find_tree(profile, &entry) || count_members(profile, &entry))
        return false;
    for (const struct node_config *node = profile->nodes;
         node < profile->nodes + profile->node_count; node++) {
        *failure = (struct failure){.name = text_format("%s", name), .node = node};
        if (strcmp(node->name, name) == 0)
            return true;
        for (failure->port = node->ports; failure->port < node->ports + node->port_count;
             failure->port++)
            if (strcmp(text_format("%s/%s", node->name, failure->port->name).s, name) == 0)
                return true;
    }
    return false;
}

static void suggest_equipment(const struct profile *profile, struct suggestion *name)
{
    for (size_t n = 0; n < profile->node_count; n++)
        suggestion_offer(name, profile->nodes[n].name);
}

bool failure_parse(struct failure *failure, const char *string, const struct profile *profile,
                   struct error *error)
{
    struct text copy = text_format("%s", string);
    char *times = strrchr(copy.s, '@');
    if (!times || strcmp(copy.s, string) != 0)
        return bad_input(
            error,
            "expected NAME@START or NAME:NUMBERS@START+LENGTH, such as 'bfd[0]@5s+2s', got %s",
            text_quoted(string).s);
    *times++ = '\0';
    if (find_equipment(failure, copy.s, profile))
        return parse_times(failure, times, error);
    /* A name may hold a slash too. */
    char *paths = strrchr(copy.s, '/');
    if (paths && isalpha((unsigned char)paths[1]) && !strchr(paths, ':') &&
        !count_members(profile, &(struct suggestion){.typed = copy.s}))
        *paths++ = '\0';
    else
        paths = NULL;
    char *numbers = strrchr(copy.s, ':');
    if (numbers)
        *numbers++ = '\0';
    *failure = (struct failure){.name = copy, .numbers = text_format("%s", numbers ? numbers : "")};
    struct suggestion suggestion = {.typed = failure->name.s};
    const struct p2mp_config *tree = find_tree(profile, &suggestion);
    size_t members = tree ? tree->tail_count : count_members(profile, &suggestion);
    suggest_equipment(profile, &suggestion);
    if (!members)
        return bad_input(error,
                         "the profile has no entry named %s%s; one without a name goes by its "
                         "place, such as bfd[0], and a link is NODE/PORT",
                         text_quoted(copy.s).s, suggestion_text(&suggestion, "").s);
    bool unused = false;
    uint64_t largest = numbers ? scan_numbers(numbers, 0, &unused) : 1;
    if (largest == 0 || largest > members)
        return bad_input(error, "expected numbers from 1 to %zu, such as 1-3,7, got %s", members,
                         text_quoted(failure->numbers.s).s);
    return parse_paths(failure, tree, paths, error) && parse_times(failure, times, error);
}

static void toggle_tree(const struct failure *failure, struct p2mp_tree *tree)
{
    bool head = tree->config.role == P2MP_HEAD;
    if (head && failure->paths & PATH_TREE)
        tree->tree_cut = failure->active;
    for (size_t i = 0; i < (head ? tree->report_count : tree->config.tail_count); i++) {
        unsigned *cuts = head ? &tree->reports[i]->cuts : &tree->cuts[i];
        if (includes(failure, i + 1))
            *cuts = failure->active ? *cuts | failure->paths : *cuts & ~failure->paths;
    }
}

static void toggle_equipment(const struct failure *failure)
{
    struct node *node = lab_find_node(failure->lab, failure->node->name);
    if (failure->port)
        interface_hold(&node->interfaces[failure->port - failure->node->ports], HOLD_LINK_FAILED,
                       failure->active);
    else
        node_fail(node, failure->active);
}

static void toggle(void *context)
{
    struct failure *failure = context;
    struct lab *lab = failure->lab;
    failure->active = !failure->active;
    if (failure->node)
        toggle_equipment(failure);
    for (size_t i = 0; i < lab->tree_count; i++)
        if (strcmp(lab->trees[i]->config.name, failure->name.s) == 0)
            toggle_tree(failure, lab->trees[i]);
    size_t number = 0;
    for (size_t i = 0; i < lab->endpoint_count; i++)
        if (strcmp(lab->endpoints[i]->config->entry->name, failure->name.s) == 0 &&
            includes(failure, ++number))
            lab->endpoints[i]->muted = failure->active;
    if (failure->active && failure->length_ns != NEVER)
        timer_set(lab->loop->timers, &failure->timer, lab->loop->now_ns + failure->length_ns);
}

void failure_schedule(struct failure *failure, struct lab *lab)
{
    failure->lab = lab;
    failure->timer = (struct timer){.fire = toggle, .context = failure};
    timer_set(lab->loop->timers, &failure->timer, lab->loop->now_ns + failure->start_ns);
}

void failure_cancel(struct failure *failure)
{
    timer_cancel(&failure->timer);
}

void failure_set(struct failure *failure, struct lab *lab, bool active)
{
    failure_cancel(failure);
    failure->lab = lab;
    failure->active = !active;
    toggle(failure);
}
