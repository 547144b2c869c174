/* Runs a lab, and between its packets serves the clients of the control socket.
 *
 * No descriptor blocks, one turn answers at most one request, and on the real clock each turn is
 * followed by a longer rest. So a client can make other clients wait, but no packet. */
#include <errno.h>
#include <poll.h>
#include <sys/epoll.h>
#include <sys/socket.h>
#include <unistd.h>

#include "control/client.h"

#define PACE (10 * MILLISECOND)
#define LONGEST_STEP (100 * MILLISECOND)
#define LONGEST_REST (100 * MILLISECOND)
#define LONGEST_BETWEEN_TURNS (500 * MILLISECOND)
/* For an interrupted test to shut its sessions down. */
#define LONGEST_TEST_SHUTDOWN (10 * SECOND)

enum { MOST_CLIENTS = 16, LISTENER = 2 * MOST_CLIENTS, REST_FACTOR = 3 };

struct slot {
    struct client *client;
    uint32_t awaited; /* 0 while it is not in the epoll set */
    bool job_awaited;
};

struct server {
    struct host *host;
    struct server_options options;
    struct slot slots[MOST_CLIENTS];
    size_t turn;
    struct loop_watch watch; /* on the epoll descriptor, which stands for all the others */
    unsigned watching;       /* the number of the lab whose loop has the watch, from 1 */
    bool has_work;
    bool is_ending;
    int64_t rest_until_ns;
    int64_t paced_ns; /* the wall clock when virtual time last followed it */
};

static void await(const struct server *server, int operation, int fd, uint32_t events, size_t tag)
{
    epoll_ctl(server->watch.fd, operation, fd, &(struct epoll_event){events, {.u64 = tag}});
}

static void update_interest(struct server *server, size_t index)
{
    struct slot *slot = &server->slots[index];
    const struct connection *connection = &slot->client->connection;
    /* A hang-up is reported for ever, so it is awaited only until it has been seen. */
    uint32_t wanted = (connection_has_room(connection) ? EPOLLIN : 0) |
                      (connection->output.size ? EPOLLOUT : 0) |
                      (connection->has_hung_up ? 0 : EPOLLHUP);
    if (wanted != slot->awaited)
        await(server,
              !wanted         ? EPOLL_CTL_DEL
              : slot->awaited ? EPOLL_CTL_MOD
                              : EPOLL_CTL_ADD,
              connection->fd, wanted, index);
    slot->awaited = wanted;
    if (slot->client->job.pid && !slot->job_awaited)
        await(server, EPOLL_CTL_ADD, slot->client->job.fd, EPOLLIN, MOST_CLIENTS + index);
    slot->job_awaited = slot->client->job.pid;
}

static void admit(struct server *server, int fd)
{
    static const char refusal[] =
        "{\"ok\":false,\"error\":\"too many clients are attached\",\"status\":3}\n";
    for (size_t i = 0; i < MOST_CLIENTS; i++) {
        if (!server->slots[i].client) {
            server->slots[i] = (struct slot){.client = client_create(server->host, fd)};
            update_interest(server, i);
            return;
        }
    }
    send(fd, refusal, sizeof refusal - 1, MSG_DONTWAIT | MSG_NOSIGNAL);
    close(fd);
}

static void read_job(struct server *server, struct slot *slot)
{
    struct job *job = &slot->client->job;
    if (!job_read(job))
        return;
    await(server, EPOLL_CTL_DEL, job->fd, 0, 0);
    close(job->fd);
    slot->job_awaited = false;
    client_finish_job(slot->client);
}

static void take_event(struct server *server, const struct epoll_event *event)
{
    size_t tag = event->data.u64;
    if (tag == LISTENER) {
        int fd = accept4(server->options.listener, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);
        if (fd >= 0)
            admit(server, fd);
    } else if (tag >= MOST_CLIENTS) {
        read_job(server, &server->slots[tag - MOST_CLIENTS]);
    } else {
        struct connection *connection = &server->slots[tag].client->connection;
        connection->has_hung_up |= (event->events & (EPOLLHUP | EPOLLERR)) != 0;
        connection_read(connection);
    }
}

static void settle(struct server *server, size_t index)
{
    struct slot *slot = &server->slots[index];
    struct client *client = slot->client;
    size_t unsent = client->connection.output.size;
    connection_write(&client->connection);
    server->has_work |=
        client->connection.output.size < unsent && (client->has_next || client->events_lost);
    server->is_ending |= client->call.stops_the_run;
    if (!client_is_over(client)) {
        update_interest(server, index);
        return;
    }
    server->is_ending |= client->connection.fd == server->options.owner;
    await(server, EPOLL_CTL_DEL, client->connection.fd, 0, 0);
    client_destroy(client);
    slot->client = NULL;
}

static void take_turn(struct server *server)
{
    struct epoll_event event;
    int64_t start_ns = loop_real_clock();
    /* Level-triggered descriptors take turns. */
    if (epoll_wait(server->watch.fd, &event, 1, 0) == 1)
        take_event(server, &event);
    server->has_work = false;
    for (size_t i = 0; i < MOST_CLIENTS && !server->has_work; i++) {
        struct client *client = server->slots[server->turn++ % MOST_CLIENTS].client;
        server->has_work = client && client_work(client);
    }
    for (size_t i = 0; i < MOST_CLIENTS; i++) {
        if (server->slots[i].client) {
            settle(server, i);
            host_yield(server->host);
        }
    }
    job_reap_all();
    int64_t end_ns = loop_real_clock();
    server->rest_until_ns = end_ns + min_i64(LONGEST_REST, (end_ns - start_ns) * REST_FACTOR);
}

static int64_t next_due(const struct server *server)
{
    int64_t due_ns = NEVER;
    for (size_t i = 0; i < MOST_CLIENTS; i++)
        if (server->slots[i].client)
            due_ns = min_i64(due_ns, client_due(server->slots[i].client));
    return due_ns;
}

static void on_ready(void *context, UNUSED short events)
{
    struct server *server = context;
    server->has_work = true;
    server->watch.events = 0;
}

static void on_event(void *context, const char *line, size_t size)
{
    struct server *server = context;
    for (size_t i = 0; i < MOST_CLIENTS; i++) {
        if (server->slots[i].client && server->slots[i].client->call.subscribed) {
            client_send_event(server->slots[i].client, line, size);
            server->has_work = true;
        }
    }
}

static void run_live(struct server *server, int64_t deadline_ns)
{
    struct loop *loop = server->host->lab->loop;
    if (server->watching != server->host->restarts + 1)
        loop_add_watch(loop, &server->watch);
    server->watching = server->host->restarts + 1;
    int64_t due_ns = next_due(server);
    do {
        int64_t turn_ns = max_i64(server->has_work ? 0 : due_ns, server->rest_until_ns);
        server->watch.events = server->has_work ? 0 : POLLIN;
        loop_step(loop, min_i64(turn_ns, deadline_ns));
    } while (loop->now_ns < min_i64(deadline_ns, max_i64(server->has_work ? 0 : due_ns,
                                                         server->rest_until_ns)) &&
             !loop_interrupts(loop));
}

static void pause_for(const struct server *server, int64_t longest_ns)
{
    if (!server->has_work)
        poll(&(struct pollfd){.fd = server->watch.fd, .events = POLLIN}, 1,
             (int)(longest_ns / MILLISECOND));
}

static void run_virtual(struct server *server, int64_t deadline_ns)
{
    struct host *host = server->host;
    int64_t now_ns = host_time(host);
    int64_t until_ns = server->has_work ? now_ns : next_due(server);
    if (until_ns == NEVER) {
        pause_for(server, server->options.still ? LONGEST_STEP : PACE);
        until_ns = now_ns;
    }
    int64_t wall_ns = loop_real_clock();
    if (!server->options.still)
        until_ns = max_i64(until_ns, now_ns + wall_ns - server->paced_ns);
    server->paced_ns = wall_ns;
    loop_run_until(host->lab->loop, min_i64(min_i64(until_ns, now_ns + LONGEST_STEP), deadline_ns) -
                                        host->earlier_ns);
}

static void close_client(struct client *client)
{
    job_interrupt(&client->job);
    for (int64_t end_ns = loop_real_clock() + LONGEST_TEST_SHUTDOWN;
         client->holds_the_lab && client->job.pid && loop_real_clock() < end_ns;) {
        poll(&(struct pollfd){.fd = client->job.fd, .events = POLLIN}, 1,
             LONGEST_STEP / MILLISECOND);
        if (job_read(&client->job))
            close(client->job.fd);
    }
    connection_write(&client->connection);
    client_destroy(client);
}

bool server_run(struct host *host, const struct server_options *options, struct error *error)
{
    struct server server = {.host = host,
                            .options = *options,
                            .watch = {epoll_create1(EPOLL_CLOEXEC), POLLIN, on_ready, &server},
                            .paced_ns = loop_real_clock()};
    if (server.watch.fd < 0)
        return no_verdict(error, "cannot wait for clients: %s", strerror(errno));
    if (options->listener >= 0)
        await(&server, EPOLL_CTL_ADD, options->listener, EPOLLIN, LISTENER);
    if (options->owner >= 0)
        admit(&server, options->owner);
    host->journal.tell = on_event;
    host->journal.context = &server;

    int64_t deadline_ns =
        options->duration_ns == NEVER ? NEVER : host_time(host) + options->duration_ns;
    while (!server.is_ending && !host->fatal_error.status && !*host->options.interrupts &&
           host_time(host) < deadline_ns) {
        if (!host->lab)
            pause_for(&server, PACE);
        else if (host->options.simulated)
            run_virtual(&server, deadline_ns);
        else
            run_live(&server, min_i64(deadline_ns, host_time(host) + LONGEST_BETWEEN_TURNS));
        take_turn(&server);
        host_trim_history(host);
        if (host->lab && host->lab->links.deleted)
            break;
    }

    host->journal.tell = NULL;
    for (size_t i = 0; i < MOST_CLIENTS; i++)
        if (server.slots[i].client)
            close_client(server.slots[i].client);
    if (host->lab)
        loop_remove_watch(host->lab->loop, &server.watch);
    close(server.watch.fd);
    if (host->fatal_error.status)
        *error = host->fatal_error;
    return !host->fatal_error.status;
}
