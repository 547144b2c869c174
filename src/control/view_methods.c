/* Looking at the lab, and waiting for it. */
#include "control/method.h"

#define USUAL_TIMEOUT (30 * SECOND)
#define SHORTEST_CHECK (10 * MILLISECOND)

enum { USUAL_ROWS = 1000, MOST_ROWS = 10000, CHECKS_PER_DOUBLING = 50 };

static bool has_name(const struct view *view, json_t *row, const char *name)
{
    struct text key;
    for (const char *keys = view->names; text_next_word(&keys, &key);)
        if (strcasecmp(row_string(row, key.s), name) == 0 ||
            strcmp(row_string(row, key.s), row_spelling(name).s) == 0)
            return true;
    return false;
}

/* Those that "view", "name" and "where" pick. NULL on an error. */
static json_t *pick_rows(struct call *call, const struct view **view)
{
    const char *name = call_string(call, "name");
    *view = view_find(call_string(call, "view"), &call->error);
    if (!*view)
        return NULL;
    json_t *all = view_rows(*view, call->host);
    json_t *picked = json_array();
    for (size_t i = 0; i < json_array_size(all); i++) {
        json_t *row = json_array_get(all, i);
        if (row_meets(row, json_object_get(call->request, "where"), &call->error) &&
            (!name || has_name(*view, row, name)))
            json_array_append(picked, row);
    }
    json_decref(all);
    if (!call->error.status)
        return picked;
    json_decref(picked);
    return NULL;
}

static json_t *show(struct call *call)
{
    const struct view *view = NULL;
    uint64_t offset = call_number(call, "offset", 0);
    uint64_t limit = call_number(call, "limit", USUAL_ROWS);
    if (limit > MOST_ROWS)
        return call_refuse(call, "\"limit\" is at most %d; \"offset\" gives the rest", MOST_ROWS);
    json_t *rows = pick_rows(call, &view);
    if (!rows)
        return NULL;
    json_t *page = json_array();
    for (size_t i = offset; i < json_array_size(rows) && i - offset < limit; i++)
        json_array_append(page, json_array_get(rows, i));
    json_t *answer =
        json_pack("{s:I, s:o}", "total", (json_int_t)json_array_size(rows), "rows", page);
    json_decref(rows);
    return answer;
}

static json_t *time_out(struct call *call, size_t matching, size_t total, json_t *mismatch)
{
    bad_input(&call->error,
              "timed out after %s: ", duration_text(call->now_ns - call->started_ns).s);
    call->error.status = STATUS_FAILED;
    ERROR_APPEND(
        &call->error, "%s",
        total ? text_format("%zu of %zu row%s met the condition", matching, total, plural(total)).s
              : "there is no such row");
    return json_pack("{s:O*}", "example", mismatch);
}

static json_t *wait_for(struct call *call)
{
    const struct view *view = NULL;
    json_t *rows = pick_rows(call, &view);
    json_t *mismatch = NULL;
    size_t total = json_array_size(rows);
    size_t matching = 0;
    for (size_t i = 0; i < total; i++) {
        if (row_meets(json_array_get(rows, i), json_object_get(call->request, "until"),
                      &call->error))
            matching++;
        else if (!mismatch)
            mismatch = json_array_get(rows, i);
    }
    int64_t waited_ns = call->now_ns - call->started_ns;
    int64_t timeout_ns = call_time(call, "timeout", USUAL_TIMEOUT);
    bool met = matching == call_number(call, "count", total ? total : 1);
    json_t *answer = NULL;
    if (!call->error.status && met)
        answer = json_pack("{s:I, s:I}", "waited_us", (json_int_t)(waited_ns / MICROSECOND),
                           "count", (json_int_t)matching);
    else if (!call->error.status && waited_ns >= timeout_ns)
        answer = time_out(call, matching, total, mismatch);
    call->retry_ns =
        call->started_ns +
        min_i64(timeout_ns, waited_ns + max_i64(SHORTEST_CHECK, waited_ns / CHECKS_PER_DOUBLING));
    json_decref(rows);
    return answer;
}

static json_t *sleep_for(struct call *call)
{
    call->retry_ns = call->started_ns + call_time(call, "time", 0);
    return call->now_ns < call->retry_ns ? NULL : json_object();
}

static json_t *summary(struct call *call)
{
    return run_log_json(&call->host->log);
}

static json_t *subscribe(struct call *call)
{
    call->subscribed = true;
    return json_object();
}

static json_t *unsubscribe(struct call *call)
{
    call->subscribed = false;
    return json_object();
}

/* The server has acted on it already, while the request before it was waiting. */
static json_t *cancel(UNUSED struct call *call)
{
    return json_object();
}

static json_t *describe(UNUSED struct call *call)
{
    json_t *methods = json_object();
    json_t *views = json_object();
    for (size_t i = 0; method_at(i); i++)
        json_object_set_new(methods, method_at(i)->name, json_string(method_at(i)->parameters));
    for (size_t i = 0; view_at(i); i++)
        json_object_set_new(views, view_at(i)->name, json_string(view_at(i)->summary));
    return json_pack("{s:o, s:o}", "methods", methods, "views", views);
}

const struct method view_methods[] = {
    {"describe", "", ANY_TIME, describe},
    {"show", "view:string name:string? where:list? offset:number? limit:number?", READ_ONLY, show},
    {"wait", "view:string name:string? where:list? until:list? count:number? timeout:time?",
     READ_ONLY, wait_for},
    {"sleep", "time:time", ANY_TIME, sleep_for},
    {"cancel", "", ANY_TIME, cancel},
    {"summary", "", READ_ONLY, summary},
    {"subscribe", "", ANY_TIME, subscribe},
    {"unsubscribe", "", ANY_TIME, unsubscribe},
    {0},
};
