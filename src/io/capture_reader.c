#include "io/capture_reader.h"

#include <errno.h>
#include <fcntl.h>
#include <pcap/pcap.h>
#include <stdio_ext.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zlib.h>

#include "base/duration.h"
#include "base/memory.h"
#include "base/text.h"
#include "io/pcapng.h"
#include "wire/envelope.h"

enum { BUFFER_SIZE = 1 << 16, MAGIC_SIZE = 4, MOST_FILTERS = 16, SNAP_LENGTH = 262144 };

struct filter {
    uint32_t link_type;
    bool usable;
    struct bpf_program program;
};

struct capture_reader {
    gzFile source; /* zlib passes through what is not gzip */
    off_t file_size;
    uint8_t magic[MAGIC_SIZE];
    size_t magic_size;
    size_t magic_given;
    FILE *stream;
    pcap_t *classic;
    struct pcapng_reader blocks;
    uint64_t packets;
    bool ended;
    const char *expression;
    struct filter filters[MOST_FILTERS];
    size_t filter_count;
    char warning[512];
    char buffer[BUFFER_SIZE];
};

/* The first bytes were read to tell the format, and a pipe cannot go back for them. */
static ssize_t read_source(void *context, char *bytes, size_t size)
{
    struct capture_reader *reader = context;
    size_t replayed = min_size(size, reader->magic_size - reader->magic_given);
    if (!replayed)
        return gzread(reader->source, bytes, (unsigned)min_size(size, BUFFER_SIZE));
    memcpy(bytes, reader->magic + reader->magic_given, replayed);
    reader->magic_given += replayed;
    return (ssize_t)replayed;
}

/* A loopback header has the family in the numbering and byte order of the host that captured, and
 * libpcap would compile a filter for ours. So the filter sees only the IP packet behind it. */
static size_t hidden_from_filter(uint32_t link_type)
{
    return link_type == LINK_NULL || link_type == LINK_LOOPBACK ? sizeof(uint32_t) : 0;
}

static bool compile(const char *expression, struct filter *filter, struct text *problem)
{
    bool is_ip = filter->link_type == LINK_RAW_IP || hidden_from_filter(filter->link_type);
    pcap_t *model = pcap_open_dead(is_ip ? DLT_RAW : (int)filter->link_type, SNAP_LENGTH);
    filter->usable =
        model && pcap_compile(model, &filter->program, expression, 1, PCAP_NETMASK_UNKNOWN) == 0;
    *problem = text_format("%s", model ? pcap_geterr(model) : "out of memory");
    if (model)
        pcap_close(model);
    return filter->usable;
}

/* An expression that suits no kind of link is the user's mistake. */
static bool check_filter(const char *expression, struct error *error)
{
    struct filter filter = {.link_type = LINK_COOKED_V2};
    struct text problem;
    if (!compile(expression, &filter, &problem)) {
        filter.link_type = LINK_ETHERNET;
        if (!compile(expression, &filter, &problem))
            return bad_input(error, "the filter %s is not valid BPF: %s", text_quoted(expression).s,
                             problem.s);
    }
    pcap_freecode(&filter.program);
    return true;
}

static bool passes_filter(struct capture_reader *reader, const struct captured_frame *frame)
{
    struct filter *filter = reader->filters;
    while (filter < reader->filters + reader->filter_count && filter->link_type != frame->link_type)
        filter++;
    if (filter == reader->filters + MOST_FILTERS)
        return false;
    if (filter == reader->filters + reader->filter_count) {
        struct text problem;
        reader->filter_count++;
        filter->link_type = frame->link_type;
        if (!compile(reader->expression, filter, &problem))
            text_append(
                reader->warning, sizeof reader->warning,
                "%sframes of link type %u are left out, as the filter does not suit them (%s)",
                *reader->warning ? "; " : "", frame->link_type, problem.s);
    }
    size_t hidden = min_size(hidden_from_filter(frame->link_type), frame->frame.size);
    struct pcap_pkthdr header = {.caplen = (uint32_t)(frame->frame.size - hidden),
                                 .len = (uint32_t)frame->frame.wire_size};
    return filter->usable &&
           pcap_offline_filter(&filter->program, &header, frame->frame.data + hidden);
}

static const char *advice_for(const struct capture_reader *reader)
{
    static const struct {
        const char *magic;
        const char *advice;
    } formats[] = {
        {"PK\x03\x04", "it is a zip archive; unpack it first"},
        {"\xfd"
         "7zX",
         "it is compressed with xz; pipe it through xzcat"},
        {"\x28\xb5\x2f\xfd", "it is compressed with zstd; pipe it through zstdcat"},
        {"\x04\x22\x4d\x18", "it is compressed with lz4; pipe it through lz4cat"},
        {"BZh", "it is compressed with bzip2; pipe it through bzcat"},
        {"\xff\xfe", "it is UTF-16 text, which PowerShell's > makes of any output"},
    };
    for (size_t i = 0; i < COUNT_OF(formats); i++)
        if (memcmp(reader->magic, formats[i].magic, strlen(formats[i].magic)) == 0)
            return formats[i].advice;
    return reader->magic_size ? NULL : "it is empty";
}

/* So that a lack of memory in zlib or libpcap is not taken for damage to the file. */
static void check_memory(const struct capture_reader *reader, const char *problem)
{
    int code = Z_OK;
    gzerror(reader->source, &code);
    if (code == Z_MEM_ERROR || (problem && strcmp(problem, "out of memory") == 0))
        out_of_memory();
}

static bool start(struct capture_reader *reader, const char *name, struct error *error)
{
    int got = gzread(reader->source, reader->magic, MAGIC_SIZE);
    if (got < 0) {
        check_memory(reader, NULL);
        int code = 0;
        gzerror(reader->source, &code);
        return bad_input(error, "cannot read %s: %s", name,
                         code == Z_ERRNO ? strerror(errno) : "its gzip data is damaged");
    }
    reader->magic_size = (size_t)got;
    reader->stream = fopencookie(reader, "r", (cookie_io_functions_t){.read = read_source});
    if (!reader->stream)
        return no_verdict(error, "cannot read %s: %s", name, strerror(errno));
    setvbuf(reader->stream, reader->buffer, _IOFBF, sizeof reader->buffer);
    __fsetlocking(reader->stream, FSETLOCKING_BYCALLER);
    char problem[PCAP_ERRBUF_SIZE] = "";
    if (memcmp(reader->magic, "\n\r\r\n", MAGIC_SIZE) == 0) {
        reader->blocks.stream = reader->stream;
        if (pcapng_start(&reader->blocks))
            return true;
        snprintf(problem, sizeof problem, "%s", reader->blocks.damage);
    } else {
        reader->classic = pcap_fopen_offline_with_tstamp_precision(
            reader->stream, PCAP_TSTAMP_PRECISION_NANO, problem);
    }
    check_memory(reader, problem);
    return reader->classic || bad_input(error, "%s is not a capture in pcap or pcapng format: %s",
                                        name, advice_for(reader) ? advice_for(reader) : problem);
}

struct capture_reader *capture_open(const char *path, const char *filter, struct error *error)
{
    bool piped = strcmp(path, "-") == 0;
    if (filter && !check_filter(filter, error))
        return NULL;
    if (piped && isatty(STDIN_FILENO)) {
        bad_input(error, "standard input is a terminal; pipe a capture in, as from 'tcpdump -w -'");
        return NULL;
    }
    int fd = piped ? dup(STDIN_FILENO) : open(path, O_RDONLY | O_CLOEXEC);
    gzFile source = fd < 0 ? NULL : gzdopen(fd, "rb");
    if (!source) {
        bad_input(error, "cannot read %s: %s", path, strerror(errno));
        return NULL;
    }
    struct stat status;
    struct capture_reader *reader = allocate(1, sizeof *reader);
    reader->source = source;
    reader->expression = filter;
    reader->file_size = fstat(fd, &status) == 0 && S_ISREG(status.st_mode) ? status.st_size : 0;
    if (start(reader, piped ? "standard input" : path, error))
        return reader;
    capture_close(reader);
    return NULL;
}

void capture_close(struct capture_reader *reader)
{
    if (!reader)
        return;
    if (reader->classic)
        pcap_close(reader->classic); /* and its stream */
    else if (reader->stream)
        fclose(reader->stream);
    for (size_t i = 0; i < reader->filter_count; i++)
        if (reader->filters[i].usable)
            pcap_freecode(&reader->filters[i].program);
    pcapng_clear(&reader->blocks);
    gzclose(reader->source);
    free(reader);
}

static bool next_classic(struct capture_reader *reader, struct captured_frame *frame,
                         const char **damage)
{
    struct pcap_pkthdr *header = NULL;
    const uint8_t *data = NULL;
    int result = pcap_next_ex(reader->classic, &header, &data);
    if (result == PCAP_ERROR)
        *damage = feof(reader->stream) ? "it ends in the middle of a frame"
                                       : pcap_geterr(reader->classic);
    if (result != 1)
        return false;
    int type = pcap_datalink(reader->classic);
    /* The file's seconds are unsigned, and libpcap may hand them over signed. */
    int64_t time_ns = (uint32_t)header->ts.tv_sec * SECOND + (uint32_t)header->ts.tv_usec;
    *frame = (struct captured_frame){.frame = {data, header->caplen, header->len, time_ns},
                                     .link_type = type == DLT_RAW ? LINK_RAW_IP : (uint32_t)type,
                                     .timed = true};
    return true;
}

static void note_end(struct capture_reader *reader, const char *damage)
{
    check_memory(reader, damage);
    int code = Z_OK;
    gzerror(reader->source, &code);
    if (code != Z_OK)
        damage = code == Z_ERRNO ? strerror(errno) : "its gzip data is damaged or cut off";
    if (damage)
        text_append(reader->warning, sizeof reader->warning,
                    "%sthe capture is cut off or damaged after frame %llu: %s",
                    *reader->warning ? "; " : "", (unsigned long long)capture_frames_read(reader),
                    damage);
    reader->ended = true;
}

bool capture_next(struct capture_reader *reader, struct captured_frame *frame)
{
    while (!reader->ended) {
        const char *damage = NULL;
        if (reader->classic ? !next_classic(reader, frame, &damage)
                            : !pcapng_next(&reader->blocks, frame)) {
            note_end(reader, reader->classic ? damage : reader->blocks.damage);
            break;
        }
        reader->packets++;
        frame->number = capture_frames_read(reader);
        if (frame->frame.wire_size < frame->frame.size)
            frame->frame.wire_size = frame->frame.size;
        if (!reader->expression || passes_filter(reader, frame))
            return true;
    }
    return false;
}

const char *capture_warning(const struct capture_reader *reader)
{
    return *reader->warning ? reader->warning : NULL;
}

uint64_t capture_frames_read(const struct capture_reader *reader)
{
    return reader->packets + reader->blocks.other_records;
}

int capture_percent_read(const struct capture_reader *reader)
{
    return reader->file_size ? (int)min_i64(100, gzoffset(reader->source) * 100 / reader->file_size)
                             : -1;
}
