/* What a client writes to the control socket of a simulated lab. Every line must get one line of
 * JSON back. The first byte picks the lab, which lasts until an input changes its configuration. */
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

#include "control/client.h"
#include "control/config_tree.h"
#include "fuzz.h"

#define WARM_UP (20 * MILLISECOND)
#define LONGEST_WAIT (20 * MILLISECOND)

enum { INPUTS_PER_LAB = 200, MOST_TURNS = 100000 };

struct venue {
    struct host *host;
    json_t *config; /* as it began */
    unsigned uses;
};

static void open_venue(struct venue *venue, unsigned number)
{
    static const volatile sig_atomic_t no_interrupts;
    const struct profile *profile = fuzz_lab_profile(number);
    struct error error;
    if (!venue->config)
        venue->config = config_tree_parse("lab", profile->text, profile->text_size, &error);
    venue->host = host_open(
        json_deep_copy(venue->config),
        &(struct host_options){
            .source = "lab", .simulated = true, .out = fuzz_sink(), .interrupts = &no_interrupts},
        &error);
    if (!venue->host)
        fuzz_fail("%s", error.message);
    fuzz_lab_run(venue->host->lab, WARM_UP);
}

static void check_replies(int fd)
{
    static char text[IO_SLICE];
    static size_t size;
    static bool skipping;
    for (ssize_t got; (got = recv(fd, text + size, sizeof text - size, MSG_DONTWAIT)) > 0;) {
        size += (size_t)got;
        for (char *end; (end = memchr(text, '\n', size)); skipping = false) {
            size_t length = (size_t)(end - text) + 1;
            json_t *reply = skipping ? NULL : json_loadb(text, length, JSON_ALLOW_NUL, NULL);
            if (!skipping && !json_is_true(json_object_get(reply, "ok")) &&
                !json_string_length(json_object_get(reply, "error")))
                fuzz_fail("neither an answer nor a reason: %.*s", (int)length, text);
            json_decref(reply);
            memmove(text, end + 1, size -= length);
        }
        skipping |= size == sizeof text;
        size %= sizeof text;
    }
}

static void serve(struct host *host, const uint8_t *data, size_t size)
{
    int ends[2];
    if (socketpair(AF_UNIX, SOCK_STREAM, 0, ends) != 0 ||
        send(ends[1], data, size, MSG_DONTWAIT) != (ssize_t)size)
        fuzz_fail("cannot pass the requests on");
    shutdown(ends[1], SHUT_WR);
    struct client *client = client_create(host, ends[0]);
    for (int turn = 0; !client_is_over(client) && !host->fatal_error.status; turn++) {
        if (turn == MOST_TURNS)
            fuzz_fail("a request is never answered");
        connection_read(&client->connection);
        client_work(client);
        if (host->lab && client_due(client) != NEVER) {
            fuzz_lab_run(host->lab, LONGEST_WAIT / 2);
            client->cancelled |= host_time(host) - client->call.started_ns >= LONGEST_WAIT;
        }
        client->call.subscribed = false;
        connection_write(&client->connection);
        check_replies(ends[1]);
    }
    client_destroy(client);
    close(ends[1]);
}

static void take(const uint8_t *data, size_t size)
{
    static struct venue venues[FUZZ_LABS];
    if (size < 2)
        return;
    struct venue *venue = &venues[data[0] % FUZZ_LABS];
    if (!venue->host)
        open_venue(venue, data[0]);
    struct host *host = venue->host;
    serve(host, data + 1, size - 1);
    if (host->lab)
        fuzz_lab_run(host->lab, MILLISECOND);
    if (++venue->uses % INPUTS_PER_LAB && host->lab && !host->options.fault &&
        json_equal(host->config, venue->config))
        return;
    /* These would be a job's work. */
    for (size_t i = 0; host->lab && view_at(i); i++)
        if (view_at(i)->is_destructive)
            json_decref(view_rows(view_at(i), host));
    host_close(host, &(struct error){0});
    venue->host = NULL;
}

/* Each view in each lab, and each part of requests.txt from one "#" to the next. */
static void make_seeds(void)
{
    for (uint8_t number = 0; number < (uint8_t)FUZZ_LABS; number++) {
        for (size_t i = 0; view_at(i); i++) {
            struct text line =
                text_format("{\"method\": \"show\", \"view\": \"%s\"}\n", view_at(i)->name);
            fuzz_add_seed(&number, 1, line.s, strlen(line.s));
        }
    }
    FILE *file = fopen("tests/fuzz/requests.txt", "re");
    if (!file)
        fuzz_fail("cannot read tests/fuzz/requests.txt");
    char *paragraph = NULL;
    size_t capacity = 0;
    for (ssize_t size; (size = getdelim(&paragraph, &capacity, '#', file)) > 0;)
        fuzz_add_seed("", 0, paragraph, (size_t)size - (paragraph[size - 1] == '#'));
    free(paragraph);
    fclose(file);
}

const struct fuzz_target control_target = {"control", take, make_seeds, true};
