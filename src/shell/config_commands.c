/* The commands about the configuration. A line is a path of words into the profile, and then keys
 * with their values; the tree tells where the one ends. */
#include <errno.h>
#include <stdlib.h>
#include <sys/stat.h>

#include "control/config_tree.h"
#include "io/output_file.h"
#include "shell/command.h"

static json_t *fetch_config(struct shell *shell, bool secrets)
{
    return shell_ask(shell, json_pack("{s:s, s:b}", "method", "get-config", "secrets", secrets));
}

static void shift(struct words *words, json_t *path)
{
    json_array_append_new(path, json_text(words->at[0]));
    words->at++;
    words->count--;
}

/* Moves the words that lead to a branch onto the path, and returns that branch. */
static json_t *descend(json_t *branch, struct words *words, json_t *path)
{
    while (words->count > 2 && config_tree_is_branch(config_tree_step(branch, words->at[0]))) {
        branch = config_tree_step(branch, words->at[0]);
        shift(words, path);
    }
    return branch;
}

/* `prefix` may be NULL. NULL unless the words pair up. */
static json_t *values_of(struct words words, const char *prefix)
{
    json_t *values = words.count && words.count % 2 == 0 ? json_object() : NULL;
    for (size_t i = 0; values && i < words.count; i += 2) {
        json_t *key = json_text(
            text_format("%s%s%s", prefix ? prefix : "", prefix ? "." : "", words.at[i]).s);
        json_object_set_new(values, json_string_value(key), json_text(words.at[i + 1]));
        json_decref(key);
    }
    return values;
}

/* Takes over the path and the values. */
static void change(struct shell *shell, const char *operation, json_t *path, json_t *values)
{
    if (!shell->error.status && !values && strcmp(operation, "delete") != 0)
        shell_misused(shell);
    json_t *request = json_pack("{s:s, s:[{s:s, s:o, s:o*}]}", "method", "configure", "changes",
                                "op", operation, "path", path, "values", values);
    if (shell->error.status)
        json_decref(request);
    else
        shell_do(shell, request);
}

static void set(struct shell *shell, struct words words)
{
    json_t *reply = fetch_config(shell, false);
    json_t *path = json_array();
    json_t *branch = descend(json_object_get(reply, "config"), &words, path);
    const char *prefix = NULL;
    if (json_is_array(branch) && words.count > 2) {
        shift(&words, path); /* no item has that name, and the lab will say which have */
    } else if (words.count % 2 && words.count > 2 && !json_object_get(branch, words.at[0])) {
        prefix = *words.at++; /* a branch that is not there yet, such as `auth` */
        words.count--;
    }
    change(shell, "set", path, values_of(words, prefix));
    json_decref(reply);
}

static void add(struct shell *shell, struct words words)
{
    json_t *reply = fetch_config(shell, false);
    json_t *path = json_array();
    descend(json_object_get(reply, "config"), &words, path);
    while (words.count % 2 || (words.count && !json_array_size(path)))
        shift(&words, path);
    change(shell, "add", path, values_of(words, NULL));
    json_decref(reply);
}

static void delete_path(struct shell *shell, struct words words)
{
    json_t *path = json_array();
    if (!words.count)
        shell_misused(shell);
    while (words.count)
        shift(&words, path);
    change(shell, "delete", path, NULL);
}

/* A profile with `nodes` needs the first word to name one. */
static json_t *path_to_routes(struct shell *shell, struct words *words)
{
    json_t *reply = fetch_config(shell, false);
    json_t *path = json_array();
    if (words->count && row_get(reply, "config.nodes")) {
        json_array_append_new(path, json_string("nodes"));
        if (json_is_array(row_get(reply, "config.nodes"))) {
            shift(words, path);
        } else {
            words->at++;
            words->count--;
        }
    }
    json_array_append_new(path, json_string("bgp"));
    json_array_append_new(path, json_string("routes"));
    json_decref(reply);
    return path;
}

static void advertise(struct shell *shell, struct words words)
{
    json_t *path = path_to_routes(shell, &words);
    json_t *rest =
        words.count ? values_of((struct words){words.at + 1, words.count - 1}, NULL) : NULL;
    json_t *values = rest ? json_pack("{s:o}", "type", json_text(words.at[0])) : NULL;
    json_object_update_new(values, rest);
    change(shell, "add", path, values);
}

static void withdraw(struct shell *shell, struct words words)
{
    json_t *path = path_to_routes(shell, &words);
    if (words.count != 1)
        shell_misused(shell);
    else if (strcmp(words.at[0], "all") != 0)
        shift(&words, path);
    change(shell, "delete", path, NULL);
}

static void show_config(struct shell *shell, struct words words)
{
    json_t *reply = fetch_config(shell, false);
    json_t *branch = json_object_get(reply, "config");
    for (size_t i = 0; branch && i < words.count; i++)
        if (!(branch = config_tree_step(branch, words.at[i])))
            bad_input(&shell->error, "the configuration has no %s there",
                      text_quoted(words.at[i]).s);
    if (branch && !(json_is_object(branch) || json_is_array(branch))) {
        shell_say(shell, "%s", json_string_value(branch));
    } else if (branch && !shell_print_json(shell, branch)) {
        char *text = config_tree_text(branch);
        shell_say(shell, "%s", text);
        free(text);
    }
    json_decref(reply);
}

static bool write_privately(const char *path, const char *text, struct error *error)
{
    struct output_file file;
    struct stat status;
    mode_t mask = umask(S_IRWXG | S_IRWXO);
    bool opened = output_file_open(&file, path, error);
    umask(mask);
    if (!opened)
        return false;
    /* Through a link, the file may be an older one with another mode. */
    int fd = fileno(file.stream);
    if (strcmp(path, "-") != 0 && fstat(fd, &status) == 0 && S_ISREG(status.st_mode) &&
        fchmod(fd, S_IRUSR | S_IWUSR) != 0) {
        no_verdict(error, "cannot make %s private: %s", path, strerror(errno));
        output_file_abandon(&file);
        return false;
    }
    fputs(text, file.stream);
    return output_file_commit(&file, error);
}

static void write_config(struct shell *shell, struct words words)
{
    static const char *const router_words[] = {"memory", "mem", "terminal", "term", NULL};
    if (words.count != 1 || word_index(router_words, words.at[0]) >= 0) {
        shell_misused(shell);
        return;
    }
    json_t *reply = fetch_config(shell, true);
    if (reply && write_privately(words.at[0], row_string(reply, "text"), &shell->error) &&
        !shell->json && strcmp(words.at[0], "-") != 0)
        shell_say(shell, "Wrote %s", words.at[0]);
    json_decref(reply);
}

static void configure(struct shell *shell, struct words words)
{
    words_take_flag(&words, "terminal", 1);
    if (words.count)
        shell_misused(shell);
    else
        cli_set_configmode(shell->cli, MODE_CONFIG, NULL);
}

const struct command config_commands[] = {
    {"configure", "[terminal]", "Enter configure mode, where each change takes effect at once",
     .run = configure},
    {"set", "PATH... KEY VALUE [KEY VALUE]...",
     "Set keys of the profile, as in 'set peer bfd vxlan interval 50ms'", .run = set,
     .needs_configure_mode = true, .complete = complete_path},
    {"add", "PATH... KEY VALUE [KEY VALUE]...",
     "Add an item to a list, as in 'add peer bfd encap vxlan vni 7'", .run = add,
     .needs_configure_mode = true, .complete = complete_path},
    {"delete", "PATH...", "Remove an item or a key", .run = delete_path,
     .needs_configure_mode = true, .complete = complete_path},
    {"no", "PATH...", "The same as delete", .run = delete_path, .needs_configure_mode = true,
     .complete = complete_path},
    {"advertise", "[NODE] TYPE KEY VALUE...", "Add a route, as in 'advertise peer imet vni 7'",
     .run = advertise, .complete = complete_node,
     .hints = "\vTYPE\tmac-ip, imet, per-evi-ad, per-es-ad, es, ip-prefix, vpnv4 or vpnv6\vKEY "
              "VALUE\tAs in "
              "evpnprobe-bgp(5)"},
    {"withdraw", "[NODE] ROUTE|all", "Remove a route of the configuration", .run = withdraw,
     .complete = complete_route,
     .hints = "\vROUTE\tIts MAC, prefix, ESI or type, or its number from 0"},
    {"show running-config", "[PATH]...", "The profile as it is now, without its secrets",
     .run = show_config, .complete = complete_path},
    {"write", "FILE", "Save the profile as it is now, with its secrets, in mode 0600",
     .run = write_config},
    {0},
};
