#include "check/printout.h"

#include <string.h>

#include "base/text.h"
#include "report/json.h"
#include "report/printable.h"

enum { NAME_WIDTH = 23, SUITE_WIDTH = 12 };

static void print_padded(FILE *out, const char *indent, const char *text, size_t width)
{
    print_between(out, indent, text, " ");
    size_t characters = 0;
    for (; *text; text++)
        characters += ((unsigned char)*text & 0xc0) != 0x80;
    for (; characters < width; characters++)
        fputc(' ', out);
}

static void print_list(FILE *out, const char *before, const json_t *list)
{
    for (size_t i = 0; i < json_array_size(list); i++) {
        const json_t *item = json_array_get(list, i);
        if (json_is_integer(item))
            fprintf(out, "%s%lld", i ? "." : before, (long long)json_integer_value(item));
        else
            print_between(out, i ? " and " : before, json_string_value(item), "");
    }
}

static void print_cables(FILE *out, const json_t *cables)
{
    fputs(json_array_size(cables) ? "\nCables, and the nodes that evpnprobe plays on each\n"
                                  : "\nEvery link is inside the process, so there is no device.\n",
          out);
    for (size_t i = 0; i < json_array_size(cables); i++) {
        const json_t *cable = json_array_get(cables, i);
        const json_t *ports = json_object_get(cable, "ports");
        print_between(out, "  ", json_text_at(cable, "name"),
                      *json_text_at(cable, "interface")
                          ? "\n"
                          : " (no interface is named, so this can only be simulated)\n");
        for (size_t k = 0; k < json_array_size(ports); k++) {
            const json_t *port = json_array_get(ports, k);
            const json_t *addresses = json_object_get(port, "addresses");
            print_padded(out, "    ", json_text_at(port, "node"), NAME_WIDTH);
            fputs(json_array_size(addresses) ? "" : "no address", out);
            print_list(out, "", addresses);
            print_list(out, ", VLAN ", json_object_get(port, "vlans"));
            print_list(out, ", gateway ", json_object_get(port, "gateways"));
            print_list(out, ", loopback ", json_object_get(port, "loopbacks"));
            if (*json_text_at(port, "bond"))
                print_between(out, ", in the bond ", json_text_at(port, "bond"), "");
            fputc('\n', out);
        }
    }
}

static void print_tasks(FILE *out, const json_t *tasks)
{
    if (json_array_size(tasks))
        fputs("\nThe device must do this. \"In\" is what it receives, and \"out\" what it sends.\n",
              out);
    for (size_t i = 0; i < json_array_size(tasks); i++) {
        const json_t *task = json_array_get(tasks, i);
        const json_t *values = json_object_get(task, "values");
        print_between(out, "  ", json_text_at(task, "task"), "\n");
        for (size_t k = 0; k < json_array_size(values); k++) {
            print_padded(out, "    ", json_text_at(json_array_get(values, k), "name"), NAME_WIDTH);
            print_between(out, "", json_text_at(json_array_get(values, k), "value"), "\n");
        }
    }
}

void printout_plan(FILE *out, const json_t *document)
{
    const json_t *host = json_object_get(document, "host");
    const json_t *suites = json_object_get(document, "suites");
    const json_t *hooks = json_object_get(document, "hooks");
    print_between(out, "", json_text_at(document, "profile"), " is a valid profile.\n");
    print_cables(out, json_object_get(document, "cables"));
    if (json_array_size(host))
        fputs("\nBGP runs on this host's own TCP, so the host needs\n", out);
    for (size_t i = 0; i < json_array_size(host); i++)
        print_between(out, "  ", json_text_at(json_array_get(host, i), "command"), "\n");
    print_tasks(out, json_object_get(document, "device"));
    fputs("\nSuites that 'evpnprobe test' runs with it\n", out);
    for (size_t i = 0; i < json_array_size(suites); i++) {
        const json_t *suite = json_array_get(suites, i);
        print_padded(out, "  ", json_text_at(suite, "name"), SUITE_WIDTH);
        if (json_is_true(json_object_get(suite, "runs")))
            fputs("yes\n", out);
        else
            print_between(out, "no: needs ", json_text_at(suite, "needs"), "\n");
    }
    print_list(out, "\nIts hooks, which 'test' runs as shell commands: ", hooks);
    fputs(json_array_size(hooks) ? "\n" : "", out);
}

void printout_live(FILE *out, const json_t *document)
{
    const json_t *checks = json_object_get(document, "live");
    size_t failed = 0;
    fputs("\nLinks and neighbors\n", out);
    for (size_t i = 0; i < json_array_size(checks); i++) {
        const json_t *check = json_array_get(checks, i);
        bool fails = strcmp(json_text_at(check, "result"), "fail") == 0;
        failed += fails;
        fprintf(out, "  %-5s ", fails ? "FAIL" : json_text_at(check, "result"));
        print_between(out, "", json_text_at(check, "subject"), ": ");
        print_between(out, "", json_text_at(check, "detail"), "\n");
        if (*json_text_at(check, "cure"))
            print_between(out, "        ", json_text_at(check, "cure"), "\n");
    }
    if (failed)
        fprintf(out, "\nThe lab is not ready: %zu check%s failed.\n", failed, plural(failed));
    else
        fputs("\nThe lab is ready.\n", out);
}
