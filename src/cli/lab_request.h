/* What the commands with a lab share: which profile, and where and how it runs. */
#ifndef EVPNPROBE_CLI_LAB_REQUEST_H
#define EVPNPROBE_CLI_LAB_REQUEST_H

#include "cli/commands.h"
#include "faults/fault.h"
#include "io/privilege.h"
#include "lab/lab.h"

enum { MOST_CODEPOINT_OPTIONS = 32 };

/* A command's own options are numbered from LAB_OPTION_COUNT. */
enum {
    OPTION_INTERFACE,
    OPTION_IO,
    OPTION_SIMULATE,
    OPTION_FAULT,
    OPTION_VARIANT,
    OPTION_CODE_POINT,
    OPTION_SEED,
    OPTION_JSON,
    LAB_OPTION_COUNT
};

#define LAB_OPTION_SPECS                                                                           \
    {"interface", "NAME", "use this interface instead of the profile's", 'i'}, IO_OPTION,          \
        {"simulate", NULL, "face the reference PE in virtual time, and send nothing", 0},          \
        {"fault", "NAME", "give the reference PE a fault", 0},                                     \
        {"variant", "NAME", "have the reference PE make another lawful choice", 0},                \
        {"code-point", "NAME=VALUE", "change a code point, such as ach-type=0x7ff9", 0},           \
        {"seed", "N", "repeat the random choices of an earlier run", 0},                           \
    {                                                                                              \
        "json", NULL, "print one JSON object", 0                                                   \
    }

struct lab_request {
    const char *profile;
    const char *interface;
    bool io_given;
    enum io_path io;
    bool simulated;
    bool json;
    bool seed_given;
    uint64_t seed;
    const struct fault *fault; /* or variant */
    const char *codepoints[MOST_CODEPOINT_OPTIONS];
    size_t codepoint_count;
};

/* Takes a shared option, or the operand that names the profile. */
bool lab_request_take(struct lab_request *request, int option, const char *value,
                      struct error *error);
/* Loads the profile, or the built-in one, applies the options to it, and settles the seed. */
struct profile *lab_request_load(struct lab_request *request, struct error *error);
bool option_io(const char *value, enum io_path *io, struct error *error);
/* NAME=VALUE */
bool option_codepoint(const char *assignment, struct codepoints *codepoints, struct error *error);

/* Call it after opening sockets and files, and before the first frame. It drops every privilege but
 * for these needs and the lab's own, and keeps a live lab from ever waiting for its output. */
void lab_guard(const struct lab *lab, unsigned needs);

/* The file of --events. Without a path, *events is NULL, which may be closed too. */
bool event_log_open(const char *path, FILE **events, struct error *error);
bool event_log_close(const char *path, FILE *events, struct error *error);

struct controlled_run {
    const struct lab_request *lab;
    const char *socket; /* to listen on; if NULL, `owner` is the one client */
    int owner;
    bool still; /* see server_options */
    bool respond;
    bool reference;
    int64_t duration_ns;
    const char *pcap;
    const char *events;
    const char *const *failures;
    size_t failure_count;
};

/* The profile is the one that lab_request_load gave. */
bool controlled_run_serve(const struct controlled_run *run, const struct profile *profile,
                          struct error *error);

#endif
