#include "check/live.h"

#include <stdarg.h>
#include <stdlib.h>

#include "base/memory.h"
#include "check/protocol.h"
#include "report/json.h"

void live_note(struct live *live, const char *check, const char *subject, enum outcome outcome,
               const char *format, ...)
{
    static const char *const words[] = {"ok", "skip", "warn", "fail"};
    va_list arguments;
    va_start(arguments, format);
    json_t *detail = check_line(format, arguments);
    va_end(arguments);
    live->failures += outcome == OUTCOME_FAIL;
    json_array_append_new(live->results, json_pack("{s:s, s:o, s:s, s:o, s:n}", "check", check,
                                                   "subject", json_text(subject), "result",
                                                   words[outcome], "detail", detail, "cure"));
}

void live_cure(struct live *live, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    json_t *cure = check_line(format, arguments);
    va_end(arguments);
    json_object_set_new(json_array_get(live->results, json_array_size(live->results) - 1), "cure",
                        cure);
}

void live_note_error(struct live *live, const char *check, const char *subject,
                     const struct error *error)
{
    size_t length = strcspn(error->message, "\n");
    const char *rest = error->message + length;
    live_note(live, check, subject, OUTCOME_FAIL, "%.*s", (int)length, error->message);
    if (*rest)
        live_cure(live, "%s", rest + strspn(rest, "\n "));
}

struct live_link *live_link_of(const struct live *live, const struct port_config *port)
{
    struct live_link *link = live->links;
    while (strcmp(link->name, port_config_cable(port)) != 0)
        link++;
    return link;
}

static void ask(void *context)
{
    struct live_question *question = context;
    struct loop *loop = question->live->loop;
    question->ask(question->listener.context);
    timer_set(loop->timers, &question->timer, loop->now_ns + question->interval_ns);
}

void live_question_start(struct live *live, struct live_question *question, struct port *port)
{
    question->live = live;
    question->timer = (struct timer){.fire = ask, .context = question};
    port_listen(port, &question->listener);
    timer_set(live->loop->timers, &question->timer, live->loop->now_ns);
    live->pending++;
}

void live_question_answered(struct live_question *question)
{
    question->answered = true;
    question->live->pending--;
    timer_cancel(&question->timer);
}

json_t *live_check(const struct wiring *wiring, int64_t wait_ns,
                   const volatile sig_atomic_t *interrupts, bool *ready)
{
    struct live live = {
        .wiring = wiring, .loop = loop_create(false), .wait_ns = wait_ns, .results = json_array()};
    struct loop *loop = live.loop;
    loop->interrupts = interrupts;
    live_check_links(&live);
    live_check_host(&live);
    loop->now_ns = loop_clock(loop); /* opening the ports took time */
    void **probes = allocate(check_protocol_count, sizeof *probes);
    for (size_t i = 0; i < check_protocol_count; i++)
        if (check_protocols[i]->start_probes)
            probes[i] = check_protocols[i]->start_probes(&live);
    void *neighbors = live_neighbors_start(&live);
    int64_t start_ns = loop->now_ns;
    while (live.pending && loop->now_ns < start_ns + wait_ns && !loop_interrupts(loop))
        loop_step(loop, start_ns + wait_ns);
    if (!loop_interrupts(loop))
        live_check_loops(&live);
    if (loop_interrupts(loop)) {
        live.wait_ns = loop->now_ns - start_ns;
        live_note(&live, "wait", "the check", OUTCOME_FAIL,
                  "interrupted, so answers may be missing");
    }
    /* Closing BGP steps the loop again, and no frame may then reach a probe that is freed. */
    for (size_t i = 0; i < loop->port_count; i++)
        loop->ports[i]->listeners = NULL;
    live_neighbors_finish(&live, neighbors);
    for (size_t i = check_protocol_count; i-- > 0;)
        if (check_protocols[i]->finish_probes)
            check_protocols[i]->finish_probes(&live, probes[i]);
    loop_destroy(loop);
    free(probes);
    free(live.links);
    *ready = !live.failures;
    return live.results;
}
