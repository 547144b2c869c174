#include "cli/craft.h"

#include <stdio.h>
#include <stdlib.h>

#include "base/duration.h"
#include "base/memory.h"
#include "cli/commands.h"
#include "cli/lab_request.h"
#include "io/privilege.h"

#define MOST_FRAMES UINT64_C(4294967296)
#define DEFAULT_GAP MILLISECOND

static const struct craft_kind *const kinds[] = {
    &craft_bfd,
    &craft_bgp,
    &craft_lacp,
    &craft_bypass,
};

enum {
    CRAFT_WRITE,
    CRAFT_INTERFACE,
    CRAFT_HEX,
    CRAFT_COUNT,
    CRAFT_GAP,
    CRAFT_IO,
    CRAFT_TRUNCATE,
    CRAFT_CODE_POINT,
    COMMON_OPTIONS
};

static const struct option_spec common_specs[COMMON_OPTIONS] = {
    {"write", "FILE", "write a capture: pcapng for *.pcapng, else pcap; - is stdout", 'w'},
    {"interface", "NAME", "send on this interface", 'i'},
    {"hex", NULL, "print each frame as a line of hex", 0},
    {"count", "N", "how many frames (default: the longest range)", 0},
    {"gap", "TIME", "the time between frames (default 1ms; 0ms for none)", 0},
    IO_OPTION,
    {"truncate", "N", "cut each frame to N bytes", 0},
    {"code-point", "NAME=VALUE", "change a code point", 0},
};

struct job {
    struct craft_request request;
    const struct craft_kind *kind;
    void *recipe;
    struct option_spec *specs; /* the common ones, then the kind's */
    size_t spec_count;
    bool named;
    bool help;
};

bool craft_lacks_target(struct error *error)
{
    return bad_input(
        error, "there is no default target: with -i, give --dst (found by ARP or ND) or --dst-mac");
}

bool craft_find_mac(struct port *port, const struct vlan_stack *vlans, const struct ip_addr *src,
                    const struct ip_addr *dst, struct mac_addr *mac, struct error *error)
{
    /* Loopback has no MAC, and nobody to ask. */
    *mac = port->mac;
    return !mac_is_set(&port->mac) || frame_sink_resolve_mac(port, vlans, src, dst, mac, error);
}

void *craft_settings_create(const struct setting_spec *specs, size_t spec_count,
                            struct option_spec **options, size_t *count)
{
    *options = allocate(spec_count, sizeof **options);
    *count = spec_count;
    for (size_t i = 0; i < spec_count; i++)
        (*options)[i] = (struct option_spec){specs[i].name, specs[i].value, specs[i].help, 0};
    struct recipe *recipe = allocate(1, sizeof *recipe);
    *recipe = recipe_for(specs);
    return recipe;
}

void craft_settings_destroy(void *recipe)
{
    recipe_clear(recipe);
    free(recipe);
}

bool craft_settings_take(void *recipe, int option, const struct option_spec *spec,
                         const char *value, struct error *error)
{
    return settings_add(&((struct recipe *)recipe)->settings, option, value, error) ||
           blame_option(spec->name, error);
}

static struct text kinds_text(void)
{
    const char *names[COUNT_OF(kinds) + 1] = {NULL};
    for (size_t i = 0; i < COUNT_OF(kinds); i++)
        names[i] = kinds[i]->name;
    return words_text(names);
}

/* The kind may stand behind options. Without one, the first kind's options and help apply. */
static const struct craft_kind *find_kind(char **words)
{
    for (; *words; words++)
        for (size_t i = 0; i < COUNT_OF(kinds); i++)
            if (strcmp(*words, kinds[i]->name) == 0)
                return kinds[i];
    return kinds[0];
}

static void print_help(const struct job *job)
{
    if (!job->named) {
        puts("Usage: evpnprobe craft KIND [OPTIONS] (-w FILE | -i INTERFACE | --hex)\n");
        for (size_t i = 0; i < COUNT_OF(kinds); i++)
            printf("  %-8s %s\n", kinds[i]->name, kinds[i]->summary);
        printf("\n'evpnprobe craft KIND --help' gives a kind's options. These are %s's.\n\n",
               job->kind->name);
    }
    printf("Usage: evpnprobe craft %s [OPTIONS] (-w FILE | -i INTERFACE | --hex)\n\n%s\n"
           "Any field takes a list (1,5,9), a range (100..199), a range with a step (100..199+10)\n"
           "or a start and a step (100+2).\n\n",
           job->kind->name, job->kind->introduction);
    print_options(job->specs, COMMON_OPTIONS);
    job->kind->print_help(job->specs + COMMON_OPTIONS, job->spec_count - COMMON_OPTIONS);
}

static bool take(struct job *job, int option, const char *value, struct error *error)
{
    struct craft_request *request = &job->request;
    uint64_t number = 0;
    int index = 0;
    switch (option) {
    case ARGUMENT_ERROR:
        return false;
    case ARGUMENT_HELP:
        job->help = true;
        return true;
    case ARGUMENT_OPERAND:
        if (job->named || strcmp(value, job->kind->name) != 0)
            return bad_input(error, "%s %s; the kind of frame is %s",
                             job->named ? "unexpected" : "cannot craft", text_quoted(value).s,
                             job->named ? job->kind->name : kinds_text().s);
        job->named = true;
        return true;
    case CRAFT_WRITE:
        request->file = value;
        return true;
    case CRAFT_INTERFACE:
        request->interface = value;
        return true;
    case CRAFT_HEX:
        request->hex = true;
        return true;
    case CRAFT_COUNT:
        return option_number("count", value, 1, MOST_FRAMES, &request->count, error);
    case CRAFT_GAP:
        return option_duration("gap", value, &request->gap_ns, error);
    case CRAFT_IO:
        if (!option_word("io", value, io_path_words, &index, error))
            return false;
        request->io = (enum io_path)index;
        return true;
    case CRAFT_TRUNCATE:
        request->truncate =
            option_number("truncate", value, 1, MAX_FRAME_SIZE, &number, error) ? number : 0;
        return request->truncate;
    case CRAFT_CODE_POINT:
        return option_codepoint(value, &request->codepoints, error);
    default:
        return job->kind->take(job->recipe, option - COMMON_OPTIONS, &job->specs[option], value,
                               error);
    }
}

static size_t build(const void *context, uint64_t index, uint8_t *bytes, struct error *error)
{
    const struct job *job = context;
    size_t size = job->kind->build(job->recipe, index, bytes, error);
    return job->request.truncate ? min_size(size, job->request.truncate) : size;
}

static bool check(struct job *job, struct error *error)
{
    struct craft_request *request = &job->request;
    if (!job->named)
        return bad_input(error, "craft needs the kind of frame: %s (see 'evpnprobe craft --help')",
                         kinds_text().s);
    if ((request->file != NULL) + (request->interface != NULL) + request->hex != 1)
        return bad_input(error, "choose one of -w FILE, -i INTERFACE and --hex");
    uint64_t length = 0;
    if (!job->kind->check(job->recipe, request, &length, error))
        return false;
    if (!request->count)
        request->count = length;
    if (request->count > MOST_FRAMES ||
        (request->gap_ns && request->count > (uint64_t)(UINT32_MAX * SECOND / request->gap_ns)))
        return bad_input(error,
                         "that is too many frames, or too long a time; lower --count or --gap");
    uint8_t bytes[MAX_FRAME_SIZE];
    return build(job, 0, bytes, error);
}

static bool send_frames(const struct job *job, const struct frame_source *source,
                        struct error *error)
{
    struct loop *loop = loop_create(false);
    loop->interrupts = count_interrupts();
    struct port *port = live_port_open(loop, job->request.interface, job->request.io, 0, error);
    privilege_drop(0);
    bool good = port && job->kind->aim(job->recipe, port, error);
    if (good) {
        uint64_t sent = 0;
        good = frame_sink_port(source, port, &sent, error);
        printf("Sent %llu frame%s on %s\n", (unsigned long long)sent, plural(sent), port->name);
    }
    loop_destroy(loop);
    return good;
}

static bool craft(struct job *job, char **words, struct error *error)
{
    struct text command =
        job->kind == kinds[0] ? text_format("craft") : text_format("craft %s", job->kind->name);
    struct arguments arguments = {.next = words, .command = command.s};
    const char *value = NULL;
    for (int option; (option = next_argument(&arguments, job->specs, job->spec_count, &value,
                                             error)) != ARGUMENT_END;)
        if (!take(job, option, value, error))
            return false;
    if (job->help) {
        print_help(job);
        return true;
    }
    if (!check(job, error))
        return false;
    const struct craft_request *request = &job->request;
    struct frame_source source = {build, job, request->count, request->gap_ns};
    if (request->interface)
        return send_frames(job, &source, error);
    return request->file ? frame_sink_file(&source, request->file, error)
                         : frame_sink_hex(&source, error);
}

enum exit_status command_craft(char **words, struct error *error)
{
    struct job job = {.request = {.gap_ns = DEFAULT_GAP, .codepoints = codepoints_default()},
                      .kind = find_kind(words)};
    struct option_spec *own = NULL;
    size_t own_count = 0;
    job.recipe = job.kind->create(&own, &own_count);
    job.spec_count = COMMON_OPTIONS + own_count;
    job.specs = allocate(job.spec_count, sizeof *job.specs);
    memcpy(job.specs, common_specs, sizeof common_specs);
    memcpy(job.specs + COMMON_OPTIONS, own, own_count * sizeof *own);
    free(own);

    bool good = craft(&job, words, error);
    job.kind->destroy(job.recipe);
    free(job.specs);
    return good ? STATUS_OK : error->status;
}
