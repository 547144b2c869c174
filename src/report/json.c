#include "report/json.h"

#include <stdlib.h>

#include "base/memory.h"
#include "report/printable.h"

json_t *json_text(const char *text)
{
    json_t *value = json_string(text);
    if (value)
        return value;
    char *valid = copy_string(text);
    for (char *c = valid; *c; c += utf8_size(c))
        if (utf8_size(c) == 0)
            *c = '?';
    value = json_string(valid);
    free(valid);
    return value;
}

const char *json_text_at(const json_t *object, const char *key)
{
    const char *text = json_string_value(json_object_get(object, key));
    return text ? text : "";
}

json_t *json_document(void)
{
    return json_pack("{s:i, s:s}", "format", RESULTS_FORMAT, "evpnprobe", EVPNPROBE_VERSION);
}

void json_print(json_t *value, FILE *out)
{
    /* In ASCII, no character can act on a terminal. */
    json_dumpf(value, out, JSON_INDENT(2) | JSON_ENSURE_ASCII);
    fputc('\n', out);
    json_decref(value);
}
