/* A run that takes commands: `run --control`, and the lab behind `shell`. */
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "cli/lab_request.h"
#include "control/config_tree.h"
#include "control/host.h"
#include "control/rows.h"
#include "control/socket_file.h"

/* A single value counts as a list of one. */
static json_t *item_at(json_t *owner, const char *key, size_t index)
{
    json_t *value = json_object_get(owner, key);
    return json_is_array(value) ? json_array_get(value, index) : index == 0 ? value : NULL;
}

static void write_port_options(json_t *port, const struct port_config *config,
                               const struct lab_request *request, bool has_name)
{
    if (request->io_given)
        row_set(port, "io", io_path_words[config->io]);
    if (!*config->interface || strcmp(config->interface, row_string(port, "interface")) == 0)
        return;
    if (has_name)
        row_set(port, "name", config->name);
    row_set(port, "interface", config->interface);
}

static bool lists_its_ports(json_t *config)
{
    return json_object_get(config, "nodes") || json_object_get(config, "local");
}

/* Puts the command's options into the configuration, so that a profile written from it gives the
 * same lab without them. */
static void write_options(json_t *config, const struct profile *profile,
                          const struct controlled_run *run)
{
    bool has_nodes = json_object_get(config, "nodes");
    for (size_t n = 0; lists_its_ports(config) && n < profile->node_count; n++) {
        json_t *node = has_nodes ? item_at(config, "nodes", n) : config;
        for (size_t i = 0; i < profile->nodes[n].port_count; i++)
            write_port_options(has_nodes ? item_at(node, "ports", i) : config,
                               &profile->nodes[n].ports[i], run->lab, has_nodes);
        for (size_t i = 0; run->respond && item_at(node, "bfd", i); i++) {
            row_set(item_at(node, "bfd", i), run->reference ? "dut-role" : "role", "passive");
            json_object_del(item_at(node, "bfd", i), run->reference ? "role" : "dut-role");
        }
    }
    for (size_t i = 0; i < run->lab->codepoint_count; i++) {
        const char *assignment = run->lab->codepoints[i];
        size_t length = strcspn(assignment, "=");
        if (!json_object_get(config, "code-points"))
            json_object_set_new(config, "code-points", json_object());
        row_set(json_object_get(config, "code-points"),
                text_format("%.*s", (int)length, assignment).s, assignment + length + 1);
    }
}

/* The terminal belongs to the shell's process. */
static void leave_terminal(void)
{
    int nowhere = open("/dev/null", O_RDWR | O_CLOEXEC);
    if (nowhere < 0)
        return;
    for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++)
        dup2(nowhere, fd);
    close(nowhere);
}

static bool serve(const struct controlled_run *run, struct host *host, int listener,
                  struct error *error)
{
    for (size_t i = 0; i < run->failure_count; i++)
        if (!host_schedule_failure(host, run->failures[i], error))
            return option_blame("fail", error);
    if (!run->socket)
        leave_terminal();
    /* A client may restart the lab, cut its links, write files and run tests. */
    lab_guard(host->lab, NEED_SOCKETS | NEED_LINKS | NEED_FILES | NEED_PROGRAMS);
    host->log.terminal.out = host->options.out = run->lab->json ? stderr : stdout;
    if (!server_run(host,
                    &(struct server_options){listener, run->socket ? -1 : run->owner, run->still,
                                             run->duration_ns},
                    error))
        return false;
    if (!host->lab)
        return no_verdict(error, "the run ended during a test");
    lab_finish_flows(host->lab);
    terminal_progress(&host->log.terminal, NULL);
    run_log_print_summary(&host->log, run->lab->json, stdout);
    return link_health_check(&host->lab->links, error) &&
           (!run->socket || run_log_all_came_up(host->lab));
}

static bool open_and_serve(const struct controlled_run *run, const struct profile *profile,
                           int listener, FILE *events, struct error *error)
{
    const struct lab_request *request = run->lab;
    struct host_options options = {
        .source = profile->source,
        .simulated = request->simulated,
        .reference = run->reference,
        .seed = request->seed,
        .fault = request->fault,
        .pcap = run->pcap,
        .events = events,
        .out = request->json ? stderr : stdout,
        .interrupts = command_count_interrupts(),
    };
    json_t *config = config_tree_parse(profile->source, profile->text, profile->text_size, error);
    if (!config)
        return false;
    if (!lists_its_ports(config) && (request->interface || request->io_given || run->respond)) {
        json_decref(config);
        return bad_input(error,
                         "%s makes its own nodes, so --interface, --io and --respond could not be "
                         "part of its running configuration",
                         profile->source);
    }
    write_options(config, profile, run);
    struct host *host = host_open(config, &options, error);
    if (!host)
        return false;
    bool came_up = serve(run, host, listener, error);
    return host_close(host, error) && came_up;
}

bool controlled_run_serve(const struct controlled_run *run, const struct profile *profile,
                          struct error *error)
{
    struct socket_file listener = {.fd = -1};
    if (run->socket && !socket_file_listen(&listener, run->socket, error))
        return false;
    FILE *events = NULL;
    bool came_up = event_log_open(run->events, &events, error) &&
                   open_and_serve(run, profile, listener.fd, events, error);
    event_log_close(run->events, events, error);
    socket_file_close(&listener);
    return !error->status && (came_up || command_exit(STATUS_NO_VERDICT, error));
}
