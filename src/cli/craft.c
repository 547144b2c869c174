#include "cli/craft.h"

#include <stdio.h>
#include <stdlib.h>

#include "base/duration.h"
#include "base/memory.h"

#define MOST_FRAMES UINT64_C(4294967296)
#define DEFAULT_GAP MILLISECOND

static const struct craft_kind *const kinds[] = {
    &craft_bfd,
    &craft_bgp,
    &craft_lacp,
    &craft_bypass,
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

void craft_add_option(struct craft_job *job, struct option_spec spec)
{
    job->specs = grow_array(job->specs, job->spec_count, sizeof *job->specs);
    job->specs[job->spec_count++] = spec;
}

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

static void print_help(const struct craft_job *job)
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
    options_print(job->specs, COMMON_OPTIONS);
    if (job->kind->print_options)
        job->kind->print_options(job->specs + COMMON_OPTIONS, job->spec_count - COMMON_OPTIONS);
    for (size_t i = 0; job->kind->settings && i < *job->kind->setting_count; i++) {
        if (job->kind->headings && job->kind->headings[i])
            printf("\n%s:\n", job->kind->headings[i]);
        options_print(&job->specs[COMMON_OPTIONS + i], 1);
    }
    puts(job->kind->epilogue);
}

static bool take(void *context, int option, const char *value, struct error *error)
{
    struct craft_job *job = context;
    switch (option) {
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
    case CRAFT_INTERFACE:
    case CRAFT_HEX:
        return true;
    case CRAFT_COUNT:
        return option_number("count", value, 1, MOST_FRAMES, &job->count, error);
    case CRAFT_GAP:
        return option_duration("gap", value, &job->gap_ns, error);
    case CRAFT_IO:
        return option_io(value, &job->io, error);
    case CRAFT_TRUNCATE:
        return option_number("truncate", value, 1, MAX_FRAME_SIZE, &job->truncate, error);
    case CRAFT_CODE_POINT:
        return option_codepoint(value, &job->codepoints, error);
    default:
        if (job->kind->take)
            return job->kind->take(job, option - COMMON_OPTIONS, value, error);
        return settings_add(&job->recipe->settings, option - COMMON_OPTIONS, value, error) ||
               option_blame(job->specs[option].name, error);
    }
}

static size_t build(const void *context, uint64_t index, uint8_t *bytes, struct error *error)
{
    const struct craft_job *job = context;
    size_t size = job->kind->settings ? job->kind->build(job->recipe, index, bytes, error)
                                      : bfd_recipe_build(&job->bfd, index, bytes, error);
    return job->truncate ? min_size(size, job->truncate) : size;
}

static bool check(struct craft_job *job, struct error *error)
{
    if (!job->named)
        return bad_input(error, "craft needs the kind of frame: %s (see 'evpnprobe craft --help')",
                         kinds_text().s);
    if (!!job->values[CRAFT_WRITE] + !!job->values[CRAFT_INTERFACE] + !!job->values[CRAFT_HEX] != 1)
        return bad_input(error, "choose one of -w FILE, -i INTERFACE and --hex");
    uint64_t length = 0;
    job->recipe->codepoints = job->codepoints;
    if (!job->kind->check(job, &length, error))
        return false;
    if (!job->count)
        job->count = length;
    if (job->count > MOST_FRAMES ||
        (job->gap_ns && job->count > (uint64_t)(UINT32_MAX * SECOND / job->gap_ns)))
        return bad_input(error,
                         "that is too many frames, or too long a time; lower --count or --gap");
    uint8_t bytes[MAX_FRAME_SIZE];
    return build(job, 0, bytes, error);
}

static bool send_frames(struct craft_job *job, const struct frame_source *source,
                        struct error *error)
{
    struct loop *loop = loop_create(false);
    loop->interrupts = command_count_interrupts();
    struct port *port = live_port_open(loop, job->values[CRAFT_INTERFACE], job->io, 0, error);
    privilege_drop(0);
    bool good = port && job->kind->aim(job, port, error);
    if (good) {
        uint64_t sent = 0;
        good = frame_sink_port(source, port, &sent, error);
        printf("Sent %llu frame%s on %s\n", (unsigned long long)sent, plural(sent), port->name);
    }
    loop_destroy(loop);
    return good;
}

static bool craft(struct craft_job *job, char **words, struct error *error)
{
    struct text command =
        job->kind == kinds[0] ? text_format("craft") : text_format("craft %s", job->kind->name);
    struct command_syntax syntax = {.name = command.s,
                                    .specs = job->specs,
                                    .spec_count = job->spec_count,
                                    .take = take,
                                    .help = HELP_BY_COMMAND};
    if (!options_read(&syntax, words, job->values, job, error))
        return false;
    if (job->help) {
        print_help(job);
        return true;
    }
    if (!check(job, error))
        return false;
    struct frame_source source = {build, job, job->count, job->gap_ns};
    if (job->values[CRAFT_INTERFACE])
        return send_frames(job, &source, error);
    return job->values[CRAFT_WRITE] ? frame_sink_file(&source, job->values[CRAFT_WRITE], error)
                                    : frame_sink_hex(&source, error);
}

bool command_craft(char **words, struct error *error)
{
    const struct craft_kind *kind = find_kind(words);
    struct recipe recipe = recipe_for(kind->settings);
    struct craft_job job = {.kind = kind,
                            .gap_ns = DEFAULT_GAP,
                            .codepoints = codepoints_default(),
                            .recipe = &recipe,
                            .bfd = bfd_recipe_default()};
    for (size_t i = 0; i < COMMON_OPTIONS; i++)
        craft_add_option(&job, common_specs[i]);
    for (size_t i = 0; kind->settings && i < *kind->setting_count; i++) {
        const struct setting_spec *spec = &kind->settings[i];
        craft_add_option(&job, (struct option_spec){spec->name, spec->value, spec->help, 0});
    }
    if (kind->add_options)
        kind->add_options(&job);
    job.values = allocate(job.spec_count, sizeof *job.values);

    bool good = craft(&job, words, error);
    recipe_clear(&recipe);
    bfd_recipe_clear(&job.bfd);
    free(job.values);
    free(job.specs);
    return good;
}
