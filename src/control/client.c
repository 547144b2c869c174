#include "control/client.h"

#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <unistd.h>

#include "base/memory.h"

#define JOB_RETRY (20 * MILLISECOND)

/* Beyond EVENT_BACKLOG events are dropped, and beyond REPLY_BACKLOG requests are left unread. */
enum { EVENT_BACKLOG = 256 * 1024, REPLY_BACKLOG = 512 * 1024, JOB_NICENESS = 5 };

struct client *client_create(struct host *host, int fd)
{
    struct client *client = allocate(1, sizeof *client);
    client->connection.fd = fd;
    client->call.host = host;
    return client;
}

void client_destroy(struct client *client)
{
    job_interrupt(&client->job);
    if (client->job.pid)
        close(client->job.fd);
    close(client->connection.fd);
    byte_queue_clear(&client->connection.output);
    byte_queue_clear(&client->job.output);
    json_decref(client->call.request);
    json_decref(client->next);
    free(client);
}

static void end_call(struct client *client)
{
    json_decref(client->call.request);
    client->call.request = NULL;
    client->cancelled = false;
}

static void reply(struct client *client, json_t *answer)
{
    char *line = call_reply(&client->call, answer);
    byte_queue_add(&client->connection.output, line, strlen(line));
    free(line);
    end_call(client);
}

/* The job writes an empty line if there is no answer yet. */
static void answer_in_job(void *context, int fd)
{
    struct call *call = context;
    if (call->method->place == READ_ONLY) {
        setpriority(PRIO_PROCESS, 0, getpriority(PRIO_PROCESS, 0) + JOB_NICENESS);
        signal(SIGTERM, SIG_DFL);
    }
    json_t *answer = call->method->answer(call);
    char *line = answer || call->error.status ? call_reply(call, answer) : copy_string("\n");
    dprintf(fd, "%s", line);
    free(line);
}

static void restart_lab(struct client *client)
{
    struct error error = {0};
    if (client->holds_the_lab && !host_start(client->call.host, &error))
        client->call.host->fatal_error = error;
    client->holds_the_lab = false;
}

static void start_job(struct client *client)
{
    struct call *call = &client->call;
    struct host *host = call->host;
    if (call->method->place == WITHOUT_THE_LAB && host->options.reference) {
        reply(client,
              call_refuse(call, "this run plays the device; start the test at the other end"));
        return;
    }
    loop_losses(host->lab->loop); /* the job has no sockets to read the kernel's counts from */
    if (call->method->place == WITHOUT_THE_LAB && !host->options.simulated) {
        host_log_action(host, "the lab stops for a test");
        host_stop(host);
        client->holds_the_lab = true;
    }
    if (job_start(&client->job, answer_in_job, call))
        return;
    no_verdict(&call->error, "cannot start a process: %s", strerror(errno));
    restart_lab(client);
    reply(client, NULL);
}

void client_finish_job(struct client *client)
{
    struct call *call = &client->call;
    struct byte_queue *output = &client->job.output;
    restart_lab(client);
    if (output->size == 1 && !client->cancelled) {
        call->retry_ns = host_time(call->host) + JOB_RETRY;
    } else if (output->size > 1 && client->job.is_whole) {
        byte_queue_move(&client->connection.output, output);
        end_call(client);
    } else {
        no_verdict(&call->error, "%s",
                   client->cancelled ? "cancelled"
                                     : "the process that worked on the answer was ended");
        reply(client, NULL);
    }
    byte_queue_clear(output);
}

static void attempt(struct client *client)
{
    struct call *call = &client->call;
    call->now_ns = host_time(call->host);
    if (client->cancelled)
        no_verdict(&call->error, "cancelled");
    else if (!call->error.status && !call->host->lab && call->method->place != ANY_TIME)
        no_verdict(&call->error, "the lab is stopped while a test has its interfaces");
    if (!call->error.status && call->host->lab && call_needs_job(call)) {
        start_job(client);
        return;
    }
    bool had_lab = call->host->lab;
    json_t *answer = call->error.status ? NULL : call->method->answer(call);
    if (had_lab && !call->host->lab)
        call->host->fatal_error = call->error;
    if (answer || call->error.status)
        reply(client, answer);
}

static bool read_ahead(struct client *client)
{
    const char *line = NULL;
    size_t size = 0;
    json_error_t problem = {0};
    enum line_kind kind = connection_take_line(&client->connection, &line, &size);
    if (kind == LINE_NONE || (kind == LINE_WHOLE && size <= 1 && (!size || *line == '\r')))
        return kind != LINE_NONE;
    client->has_next = true;
    client->next_error = (struct error){0};
    client->next =
        kind == LINE_WHOLE ? json_loadb(line, size, JSON_REJECT_DUPLICATES, &problem) : NULL;
    if (kind == LINE_TOO_LONG)
        bad_input(&client->next_error, "a request has at most %d bytes", LONGEST_REQUEST);
    else if (!client->next)
        bad_input(&client->next_error, "not JSON at byte %d: %s", problem.position, problem.text);
    return true;
}

static void begin_call(struct client *client)
{
    struct call *call = &client->call;
    *call = (struct call){.host = call->host,
                          .request = client->next ? client->next : json_object(),
                          .started_ns = host_time(call->host),
                          .error = client->next_error,
                          .subscribed = call->subscribed};
    client->has_next = false;
    client->next = NULL;
    if (!call->error.status)
        call_prepare(call);
    attempt(client);
}

static bool wants_cancelling(const struct client *client)
{
    return !client->cancelled && (client->connection.has_hung_up ||
                                  strcmp(row_string(client->next, "method"), "cancel") == 0);
}

static void report_lost_events(struct client *client)
{
    if (!client->events_lost || client->connection.output.size >= EVENT_BACKLOG / 2)
        return;
    struct text line = text_format("{\"event\":\"events-lost\",\"count\":%llu}\n",
                                   (unsigned long long)client->events_lost);
    byte_queue_add(&client->connection.output, line.s, strlen(line.s));
    client->events_lost = 0;
}

bool client_work(struct client *client)
{
    struct call *call = &client->call;
    report_lost_events(client);
    bool has_read = !client->has_next && read_ahead(client);
    if (!call->request) {
        if (!client->has_next || client->connection.output.size >= REPLY_BACKLOG)
            return has_read;
        begin_call(client);
        return true;
    }
    if (wants_cancelling(client)) {
        client->cancelled = true;
        job_interrupt(&client->job);
    }
    if (client->job.pid || (!client->cancelled && host_time(call->host) < call->retry_ns))
        return has_read;
    attempt(client);
    return true;
}

int64_t client_due(const struct client *client)
{
    return client->call.request && !client->job.pid ? client->call.retry_ns : NEVER;
}

bool client_is_over(const struct client *client)
{
    const struct connection *connection = &client->connection;
    bool listens = client->call.subscribed && !connection->has_hung_up;
    return connection->has_ended && connection->taken == connection->size && !client->has_next &&
           !client->call.request && !connection->output.size && !listens;
}

void client_send_event(struct client *client, const char *event, size_t size)
{
    if (!client->call.subscribed)
        return;
    report_lost_events(client);
    if (client->events_lost || client->connection.output.size >= EVENT_BACKLOG)
        client->events_lost++;
    else
        byte_queue_add(&client->connection.output, event, size);
}
