#include "cli/lab_request.h"
#include "report/analysis/analysis_report.h"
#include "report/analysis/route_list.h"
#include "report/html/report.h"
#include "report/test/test_report.h"

enum {
    ANALYZE_PROFILE,
    ANALYZE_FILTER,
    ANALYZE_KEY,
    ANALYZE_KEY_HEX,
    ANALYZE_CODE_POINT,
    ANALYZE_ALL,
    ANALYZE_ROUTES,
    ANALYZE_HTML,
    ANALYZE_LIST_RULES,
    ANALYZE_JSON
};

static const struct option_spec specs[] = {
    {"profile", "PROFILE", "take keys, dialects, labels, SIDs and code points from there", 0},
    {"filter", "BPF", "read only the frames that match, as tcpdump would", 'f'},
    {"key", "TEXT", "verify authentication with this key; may be repeated", 0},
    {"key-hex", "HEX", "the same in hexadecimal", 0},
    {"code-point", "NAME=VALUE", "change a code point, such as ach-type=0x7ff9", 0},
    {"all", NULL, "tell every session and event, not only the first", 0},
    {"routes", NULL, "list every BGP route with its attributes", 0},
    {"html", "FILE", "write a report with diagrams and plots too", 0},
    {"list-rules", NULL, "list every rule that a finding or a test can name", 0},
    {"json", NULL, "print one JSON object", 0},
};

struct request {
    const char *values[COUNT_OF(specs)];
    const char *capture;
    char **words;
    struct lab_request lab; /* for its profile and code points */
    struct bfd_keys keys;
};

static bool take(void *context, int option, const char *value, struct error *error)
{
    struct request *request = context;
    switch (option) {
    case ARGUMENT_OPERAND:
        if (request->capture)
            return bad_input(
                error, "expected one capture, got %s as well; a BPF filter goes after --filter",
                text_quoted(value).s);
        request->capture = value;
        return true;
    case ANALYZE_PROFILE:
        return lab_request_take(&request->lab, ARGUMENT_OPERAND, value, error);
    case ANALYZE_KEY:
    case ANALYZE_KEY_HEX:
        if (request->keys.count == BFD_MAX_KEYS)
            return bad_input(error, "--key: at most %d keys; a profile takes more", BFD_MAX_KEYS);
        return option_key(value, option == ANALYZE_KEY_HEX,
                          &request->keys.keys[request->keys.count++], error);
    case ANALYZE_CODE_POINT:
        return lab_request_take(&request->lab, OPTION_CODE_POINT, value, error);
    default:
        return true;
    }
}

/* Returns false if it was interrupted. */
static bool read_all(struct capture_reader *reader, struct analysis *analysis,
                     struct frame_store *store, struct terminal *terminal)
{
    enum { FRAMES_BETWEEN_UPDATES = 1 << 16 };
    /* In a pipeline the first Ctrl-C is for the writer, whose last frames are still to come. */
    int patience = capture_percent_read(reader) < 0 ? 2 : 1;
    const volatile sig_atomic_t *interrupts = command_count_interrupts();
    for (struct captured_frame frame; *interrupts < patience && capture_next(reader, &frame);) {
        analysis_take(analysis, &frame);
        frame_store_keep(store, &frame);
        if (analysis->frames % FRAMES_BETWEEN_UPDATES != 1)
            continue;
        int percent = capture_percent_read(reader);
        terminal_progress(terminal, text_format("%s%llu frames, %llu of them BFD",
                                                percent < 0 ? "" : text_format("%d%%  ", percent).s,
                                                (unsigned long long)analysis->frames,
                                                (unsigned long long)analysis->bfd_packets)
                                        .s);
    }
    terminal_progress(terminal, NULL);
    return *interrupts < patience;
}

static bool analyze(const struct request *request, const struct profile *profile,
                    struct error *error)
{
    const char *filter = request->values[ANALYZE_FILTER], *html = request->values[ANALYZE_HTML];
    struct codepoints codepoints = profile ? profile->codepoints : codepoints_default();
    for (size_t i = 0; i < request->lab.codepoint_count; i++)
        if (!option_codepoint(request->lab.codepoints[i], &codepoints, error))
            return false;
    struct capture_reader *reader = capture_open(request->capture, filter, error);
    if (!reader)
        return false;
    struct frame_store store = {0};
    struct output_file page;
    /* Before the capture is read, so that a pipe is not used up in vain. */
    if (html && !(frame_store_open(&store, request->capture, filter, error) &&
                  option_open_page(html, &page, error))) {
        frame_store_close(&store);
        capture_close(reader);
        return false;
    }
    struct terminal terminal = terminal_open(stdout);
    struct analysis *analysis = analysis_create(profile, &codepoints, &request->keys);
    struct record record = record_begin(request->values[ANALYZE_JSON], stdout);
    record.all = request->values[ANALYZE_ALL];
    record.colour = terminal.colour;
    struct route_list routes;
    if (request->values[ANALYZE_ROUTES])
        route_list_begin(&routes, record, analysis);
    /* Progress would break into the list. */
    terminal.shows_progress &= !request->values[ANALYZE_ROUTES] || record.json;
    bool whole = read_all(reader, analysis, &store, &terminal);
    if (!filter)
        analysis->frames = capture_frames_read(reader);
    analysis_finish(analysis);
    const char *warning =
        whole ? capture_warning(reader) : "interrupted before the end of the capture";
    const char *name = strcmp(request->capture, "-") == 0 ? "standard input" : request->capture;
    analysis_report(record, analysis, name, warning);
    record_end(record, stdout);
    fflush(stdout);
    if (warning)
        fprintf(stderr, "evpnprobe: warning: %s; the results are for the frames that were read\n",
                warning);
    if (html) {
        struct invocation given = {request->words, profile ? profile->text : NULL,
                                   profile ? profile->text_size : 0};
        html_report_analysis(page.stream, analysis,
                             &(struct analyzed_capture){name, warning, profile, &store}, &given);
        frame_store_close(&store);
        whole &= output_file_commit(&page, error);
    }
    enum exit_status status = analysis_status(analysis);
    analysis_destroy(analysis);
    capture_close(reader);
    return command_exit(status == STATUS_OK && !whole ? STATUS_NO_VERDICT : status, error);
}

static const struct command_syntax syntax = {
    .name = "analyze",
    .usage = "Usage: evpnprobe analyze CAPTURE|- [OPTIONS]\n\n"
             "Tells what happened to the BFD and BGP sessions, the Ethernet Segments and the LACP\n"
             "ports in a capture, which packets looped or took a bypass, and which rules were "
             "broken\nby whom.\n"
             "Reads pcap and pcapng, also compressed with gzip.\n",
    .specs = specs,
    .spec_count = COUNT_OF(specs),
    .epilogue =
        "\nExamples:\n"
        "  evpnprobe analyze outage.pcapng\n"
        "  tcpdump -i eth1 -w - | evpnprobe analyze - --key secret\n\n"
        "Exit status: 0 no MUST is broken, 1 one is, 2 bad input, 3 no frame could be read.",
    .take = take,
};

bool command_analyze(char **words, struct error *error)
{
    privilege_drop(NEED_FILES);
    struct request request = {.words = words};
    if (!options_read(&syntax, words, request.values, &request, error))
        return false;
    if (request.values[ANALYZE_LIST_RULES]) {
        struct record record = record_begin(request.values[ANALYZE_JSON], stdout);
        test_report_all_rules(record);
        record_end(record, stdout);
        return true;
    }
    if (!request.capture)
        return bad_input(
            error,
            "analyze needs a capture, or - for standard input (see 'evpnprobe analyze --help')");
    struct profile *profile = request.lab.profile ? profile_load(request.lab.profile, error) : NULL;
    bool good = !error->status && analyze(&request, profile, error);
    profile_free(profile);
    return good;
}
