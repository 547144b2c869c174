#include <stdlib.h>
#include <unistd.h>

#include "base/memory.h"
#include "cli/lab_request.h"
#include "io/live_port.h"
#include "report/replay_report.h"
#include "report/terminal.h"

#define DEFAULT_WAIT (10 * SECOND)

enum { MOST_LOOPS = 1000000000, LAST_VLAN = 4094, MOST_CHANGES_KEPT = 100000 };

enum {
    REPLAY_INTERFACE,
    REPLAY_WRITE,
    REPLAY_SPEED,
    REPLAY_PPS,
    REPLAY_TOPSPEED,
    REPLAY_MAX_GAP,
    REPLAY_LOOP,
    REPLAY_IO,
    REPLAY_JSON,
    REPLAY_FILTER,
    REPLAY_FROM,
    REPLAY_UNWRAP,
    REPLAY_FOLLOW,
    REPLAY_WAIT,
    REPLAY_FIRST_MAP, /* one for each enum layout_kind, in its order */
    REPLAY_SRC_MAC = REPLAY_FIRST_MAP + LAYOUT_KINDS,
    REPLAY_DST_MAC,
    REPLAY_STRIP_VLAN,
    REPLAY_SET_VLAN,
    REPLAY_ADD_VLAN,
    REPLAY_FINISH_CHECKSUMS,
    REPLAY_KEY,
    REPLAY_KEY_HEX,
    REPLAY_CODE_POINT
};

static const struct option_spec specs[] = {
    {"interface", "NAME", "send on this interface", 'i'},
    {"write", "FILE", "write a capture instead: pcapng for *.pcapng; - is stdout", 'w'},
    {"speed", "X", "play X times as fast as recorded (default 1)", 0},
    {"pps", "N", "send N frames a second", 0},
    {"topspeed", NULL, "send as fast as the interface takes them", 0},
    {"max-gap", "TIME", "shorten longer pauses to this", 0},
    {"loop", "N", "play the capture N times", 0},
    IO_OPTION,
    {"json", NULL, "print the result as one JSON object", 0},
    {"filter", "BPF", "take only the frames that match", 0},
    {"from", "ADDRESS|MAC", "take only this sender's frames; may be repeated", 0},
    {"unwrap", NULL, "take the frames out of a GRE or ERSPAN mirror", 0},
    {"follow", NULL, "fit the recorded BFD to the live device, and report its states", 0},
    {"wait", "TIME", "how long --follow waits for the device (default 10s)", 0},
    {"mac", "OLD=NEW", "change a MAC address", 0},
    {"ip", "OLD=NEW", "change an IPv4 or IPv6 address", 0},
    {"vlan", "OLD=NEW", "change a VLAN id", 0},
    {"label", "OLD=NEW", "change an MPLS label", 0},
    {"vni", "OLD=NEW", "change a VNI", 0},
    {"disc", "OLD=NEW", "change a BFD discriminator", 0},
    {"src-mac", "MAC", "set the outer source of every frame", 0},
    {"dst-mac", "MAC", "set the outer destination of every frame", 0},
    {"strip-vlan", NULL, "remove the outer frame's tags", 0},
    {"set-vlan", "ID", "set the outermost tag, adding one if there is none", 0},
    {"add-vlan", "ID", "add a new outermost tag", 0},
    {"finish-checksums", NULL, "finish offloaded checksums in unchanged frames too", 0},
    {"key", "TEXT", "sign changed BFD packets with this key", 0},
    {"key-hex", "HEX", "the same in hexadecimal", 0},
    {"code-point", "NAME=VALUE", "change a code point", 0},
};

struct request {
    const char *capture;
    const char *values[COUNT_OF(specs)]; /* the last of each option; NULL if it was not given */
    enum io_path io;
    struct rewrite rewrite;
    struct follow_options follow;
    struct player player;
    struct terminal terminal;
    json_t *changes;
    json_t *warnings;
};

static bool take_rate(const char *name, const char *value, double most, double *rate,
                      struct error *error)
{
    static const double least = 0.001;
    char *end = NULL;
    *rate = strtod(value, &end);
    return (!*end && *rate >= least && *rate <= most) ||
           bad_input(error, "--%s: expected a number from %g to %.0f, got %s", name, least, most,
                     text_quoted(value).s);
}

static bool take_mac(const char *name, const char *value, struct mac_addr *mac, struct error *error)
{
    return mac_parse(value, mac) ||
           bad_input(error, "--%s: expected a MAC address, got %s", name, text_quoted(value).s);
}

static bool take_vlan(const char *name, const char *value, uint16_t *id, struct error *error)
{
    uint64_t number = 0;
    bool good = option_number(name, value, 1, LAST_VLAN, &number, error);
    *id = (uint16_t)number;
    return good;
}

static bool take(void *context, int option, const char *value, struct error *error)
{
    struct request *request = context;
    if (option == ARGUMENT_OPERAND) {
        if (request->capture)
            return bad_input(error, "unexpected %s; replay takes one capture",
                             text_quoted(value).s);
        request->capture = value;
        return true;
    }
    struct rewrite *rewrite = &request->rewrite;
    struct pace *pace = &request->player.pace;
    const char *name = specs[option].name;
    if (option >= REPLAY_FIRST_MAP && option < REPLAY_FIRST_MAP + LAYOUT_KINDS)
        return rewrite_add_map(rewrite, (enum layout_kind)(option - REPLAY_FIRST_MAP), value,
                               error) ||
               option_blame(name, error);
    switch (option) {
    case REPLAY_SPEED:
        return take_rate(name, value, 1e6, &pace->speed, error);
    case REPLAY_PPS:
        pace->kind = PACE_FIXED_RATE;
        return take_rate(name, value, 1e9, &pace->frames_per_second, error);
    case REPLAY_TOPSPEED:
        pace->kind = PACE_TOP_SPEED;
        return true;
    case REPLAY_MAX_GAP:
        return option_duration(name, value, &pace->longest_gap_ns, error);
    case REPLAY_LOOP:
        return option_number(name, value, 1, MOST_LOOPS, &request->player.passes, error);
    case REPLAY_IO:
        return option_io(value, &request->io, error);
    case REPLAY_FROM:
        return side_add(&rewrite->side, value, error) || option_blame(name, error);
    case REPLAY_WAIT:
        return option_duration(name, value, &request->follow.patience_ns, error);
    case REPLAY_SRC_MAC:
        return take_mac(name, value, &rewrite->src_mac, error);
    case REPLAY_DST_MAC:
        return take_mac(name, value, &rewrite->dst_mac, error);
    case REPLAY_SET_VLAN:
        return take_vlan(name, value, &rewrite->vlans.set, error);
    case REPLAY_ADD_VLAN:
        return take_vlan(name, value, &rewrite->vlans.add, error);
    case REPLAY_KEY:
    case REPLAY_KEY_HEX:
        return option_key(value, option == REPLAY_KEY_HEX, &rewrite->key, error);
    case REPLAY_CODE_POINT:
        return option_codepoint(value, &rewrite->codepoints, error);
    default:
        return true;
    }
}

static bool given(const struct request *request, int option)
{
    return request->values[option] != NULL;
}

static void set_flags(struct request *request)
{
    struct rewrite *rewrite = &request->rewrite;
    rewrite->has_src_mac = given(request, REPLAY_SRC_MAC);
    rewrite->has_dst_mac = given(request, REPLAY_DST_MAC);
    rewrite->vlans.strip = given(request, REPLAY_STRIP_VLAN);
    rewrite->unwrap_mirrors = given(request, REPLAY_UNWRAP);
    rewrite->finish_checksums = given(request, REPLAY_FINISH_CHECKSUMS);
}

static bool is_dash(const char *path)
{
    return path && strcmp(path, "-") == 0;
}

static bool check_request(const struct request *request, struct error *error)
{
    const char *file = request->values[REPLAY_WRITE];
    if (given(request, REPLAY_INTERFACE) == (file != NULL))
        return bad_input(error, "choose one of -i INTERFACE and -w FILE");
    if (given(request, REPLAY_SPEED) + given(request, REPLAY_PPS) +
            given(request, REPLAY_TOPSPEED) >
        1)
        return bad_input(error, "choose one of --speed, --pps and --topspeed");
    if (given(request, REPLAY_MAX_GAP) && request->player.pace.kind != PACE_RECORDED)
        return bad_input(error, "--max-gap shortens recorded pauses, which --pps and --topspeed "
                                "do not use");
    if (given(request, REPLAY_WAIT) && !given(request, REPLAY_FOLLOW))
        return bad_input(error, "--wait needs --follow");
    if (!file)
        return true;
    if (given(request, REPLAY_FOLLOW))
        return bad_input(error, "--follow needs a live device: give -i INTERFACE");
    if (is_dash(file) && given(request, REPLAY_JSON))
        return bad_input(error, "-w - and --json both need standard output");
    if (is_dash(file) && isatty(STDOUT_FILENO))
        return bad_input(error, "standard output is a terminal; pipe the capture or name a file");
    return !output_overwrites(file, request->capture) ||
           bad_input(error, "-w %s is the capture that is being read; write to another file", file);
}

static void show_progress(void *context, const struct replay_counts *counts)
{
    struct request *request = context;
    terminal_progress(
        &request->terminal,
        text_format("Sent %llu frame%s", (unsigned long long)counts->frames, plural(counts->frames))
            .s);
}

static void show_change(void *context, const struct state_change *change)
{
    struct request *request = context;
    bool json = given(request, REPLAY_JSON);
    terminal_progress(&request->terminal, NULL);
    struct record record = record_of_text(json ? stderr : stdout);
    if (json && json_array_size(request->changes) < MOST_CHANGES_KEPT) {
        record.json = json_object();
        json_array_append_new(request->changes, record.json);
    }
    replay_report_change(record, change);
    fflush(record.out);
}

static void warn(struct request *request, const char *warning)
{
    fprintf(stderr, "evpnprobe: warning: %s\n", warning);
    json_array_append_new(request->warnings, json_text(warning));
}

static void give_warnings(struct request *request)
{
    const struct rewrite *rewrite = &request->rewrite;
    const struct player *player = &request->player;
    if (replay_input_warning(player->input))
        warn(request, replay_input_warning(player->input));
    bool saw_all = player->follower || (player->counts.passes && player->counts.frames);
    for (size_t i = 0; saw_all && i < rewrite->map_count; i++) {
        const struct value_map *map = &rewrite->maps[i];
        if (!map->matched)
            warn(request, text_format("--%s %s matched nothing",
                                      specs[REPLAY_FIRST_MAP + map->old.kind].name, map->typed)
                              .s);
    }
    if (rewrite->left_stale_digest)
        warn(request, rewrite->key.size
                          ? "changed BFD packets keep their old digest: the key is too long for "
                            "their type, or their authentication section is malformed"
                          : "changed BFD packets keep their old digest, and a router will discard "
                            "them; give --key or --key-hex");
}

static void report(struct request *request)
{
    const char *file = request->values[REPLAY_WRITE];
    struct record record =
        record_begin(given(request, REPLAY_JSON), is_dash(file) ? stderr : stdout);
    replay_report_summary(record, &request->player, file ? file : request->values[REPLAY_INTERFACE],
                          file);
    json_object_set(json_object_get(record.json, "follow"), "changes", request->changes);
    json_object_set(record.json, "warnings", request->warnings);
    record_end(record, stdout);
}

static bool play(struct request *request, struct loop *loop, struct error *error)
{
    struct player *player = &request->player;
    if (given(request, REPLAY_WRITE))
        return player_to_file(player, request->values[REPLAY_WRITE], error);
    struct port *port =
        live_port_open(loop, request->values[REPLAY_INTERFACE], request->io, 0, error);
    if (!port)
        return false;
    privilege_drop(NEED_FILES); /* each pass opens the capture again */
    if (given(request, REPLAY_FOLLOW)) {
        player->follower =
            follower_create(player->input, &request->rewrite, port, &request->follow, error);
        if (!player->follower)
            return false;
    }
    return player_to_port(player, port, error);
}

static bool check_outcome(const struct player *player, struct error *error)
{
    uint64_t unsent = replay_counts_unsent(&player->counts);
    if (unsent)
        return no_verdict(error, "%llu frame%s could not be replayed", (unsigned long long)unsent,
                          plural(unsent));
    return !player->follower || follower_check(player->follower, error);
}

/* A restarted read of a silent pipe would outlast Ctrl-C. */
static void let_interrupts_end_reads(void)
{
    static const int signals[] = {SIGINT, SIGTERM, SIGHUP};
    for (size_t i = 0; i < COUNT_OF(signals); i++) {
        struct sigaction action;
        sigaction(signals[i], NULL, &action);
        action.sa_flags &= ~SA_RESTART;
        sigaction(signals[i], &action, NULL);
    }
}

static bool replay(struct request *request, struct error *error)
{
    struct player *player = &request->player;
    if (!request->capture)
        return bad_input(error, "replay needs a capture (see 'evpnprobe replay --help')");
    if (!check_request(request, error))
        return false;
    set_flags(request);
    struct loop *loop = loop_create(false);
    loop->interrupts = command_count_interrupts();
    if (!replay_input_can_reopen(request->capture))
        let_interrupts_end_reads();
    player->input = replay_input_open(
        request->capture, request->values[REPLAY_FILTER], &request->rewrite,
        player->passes > 1 || given(request, REPLAY_FOLLOW), loop->interrupts, error);
    bool good = player->input && play(request, loop, error);
    terminal_progress(&request->terminal, NULL);
    if (player->input)
        give_warnings(request);
    if (good || player->follower || (player->counts.frames && !given(request, REPLAY_WRITE)))
        report(request);
    fflush(stdout);
    good = good && check_outcome(player, error);
    follower_destroy(player->follower);
    replay_input_close(player->input);
    loop_destroy(loop);
    return good;
}

static const struct command_syntax syntax = {
    .name = "replay",
    .usage = "Usage: evpnprobe replay CAPTURE (-i INTERFACE | -w FILE) [OPTIONS]\n\n"
             "Sends a capture again, with its recorded timing. CAPTURE may be - for stdin. OLD=NEW "
             "maps\n"
             "may be repeated, and reach inside tunnels. Checksums are mended.\n",
    .specs = specs,
    .spec_count = COUNT_OF(specs),
    .epilogue =
        "\nExamples:\n"
        "  evpnprobe replay outage.pcap -i eth1 --from 192.0.2.1 --follow\n"
        "  evpnprobe replay field.pcapng --ip 198.51.100.7=192.0.2.2 --vni 5000=100 -w lab.pcap\n"
        "  evpnprobe replay load.pcap -i eth1 --topspeed --loop 1000",
    .take = take,
};

bool command_replay(char **words, struct error *error)
{
    struct request *request = allocate(1, sizeof *request);
    request->rewrite.codepoints = codepoints_default();
    request->follow = (struct follow_options){DEFAULT_WAIT, show_change, request};
    request->player.pace = (struct pace){.speed = 1, .longest_gap_ns = NEVER};
    request->player.passes = 1;
    request->player.progress = show_progress;
    request->player.context = request;
    request->terminal = terminal_open(stdout);
    request->changes = json_array();
    request->warnings = json_array();
    bool good =
        options_read(&syntax, words, request->values, request, error) && replay(request, error);
    json_decref(request->changes);
    json_decref(request->warnings);
    rewrite_clear(&request->rewrite);
    free(request);
    return good;
}
