/* A capture file, through all that `analyze --routes --html` does. Its size picks the options. */
#include <glob.h>
#include <stdlib.h>
#include <zlib.h>

#include "base/memory.h"
#include "base/random.h"
#include "fuzz.h"
#include "io/capture_writer.h"
#include "report/analysis/route_list.h"
#include "report/html/report.h"

enum { LARGEST_SEED = 12 << 10, MOST_FRAMES = 5000, FRAMES_PER_KIND = 4 };

static void take(const uint8_t *data, size_t size)
{
    struct random options = {size};
    const char *path = fuzz_file(data, size);
    const char *filter = random_below(&options, 16) ? NULL : "udp or tcp port 179";
    const struct profile *lab = fuzz_lab_profile(random_below(&options, FUZZ_LABS));
    const struct profile *profile = random_below(&options, 4) ? NULL : lab;
    struct error error;
    struct capture_reader *reader = capture_open(path, filter, &error);
    if (!reader)
        return;
    struct analysis *analysis = analysis_create(profile, &lab->codepoints, &(struct bfd_keys){0});
    struct record record = record_begin(random_below(&options, 2), fuzz_sink());
    struct route_list routes;
    route_list_begin(&routes, record, analysis);
    for (struct captured_frame frame;
         analysis->frames < MOST_FRAMES && capture_next(reader, &frame);) {
        uint8_t *bytes = fuzz_exact_copy(frame.frame.data, frame.frame.size);
        frame.frame.data = bytes;
        analysis_take(analysis, &frame);
        free(bytes);
    }
    fuzz_report(analysis);
    struct frame_store store;
    if (!random_below(&options, 3) && frame_store_open(&store, path, filter, &error)) {
        html_report_analysis(
            fuzz_sink(), analysis,
            &(struct analyzed_capture){"input", capture_warning(reader), profile, &store},
            &(struct invocation){(char *[]){NULL}, NULL, 0});
        frame_store_close(&store);
    }
    json_decref(record.json);
    analysis_destroy(analysis);
    capture_close(reader);
}

static void add_compressed(const uint8_t *bytes, size_t size)
{
    enum { GZIP_WINDOW = 15 + 16, MEMORY_LEVEL = 8 };
    uint8_t packed[2 * LARGEST_SEED];
    uint8_t *copy = fuzz_exact_copy(bytes, size);
    z_stream stream = {.next_in = copy,
                       .avail_in = (unsigned)size,
                       .next_out = packed,
                       .avail_out = sizeof packed};
    deflateInit2(&stream, Z_BEST_SPEED, Z_DEFLATED, GZIP_WINDOW, MEMORY_LEVEL, Z_DEFAULT_STRATEGY);
    deflate(&stream, Z_FINISH);
    fuzz_add_seed("", 0, packed, stream.total_out);
    deflateEnd(&stream);
    free(copy);
}

/* Small files run faster. Of frames of one size in one second, only the first few are kept. */
static void add_pieces(const char *path, enum capture_format format)
{
    struct error error;
    struct capture_reader *reader = capture_open(path, NULL, &error);
    if (!reader)
        fuzz_fail("%s", error.message);
    for (bool more = true; more;) {
        static uint8_t bytes[LARGEST_SEED + MAX_FRAME_SIZE];
        size_t size = 0;
        FILE *stream = fmemopen(bytes, sizeof bytes, "w");
        struct capture_writer *writer = capture_writer_create(stream, format);
        capture_add_interface(writer, "seed");
        uint8_t seen[4096] = {0};
        struct captured_frame frame;
        while (size < LARGEST_SEED && (more = capture_next(reader, &frame))) {
            uint64_t kind = mix_bits(frame.frame.size) + (uint64_t)(frame.frame.time_ns >> 30);
            uint8_t *count = &seen[kind % sizeof seen];
            if (*count == FRAMES_PER_KIND * (format == CAPTURE_PCAP ? 8 : 1))
                continue;
            ++*count;
            capture_write(writer, 0, &frame.frame, DIRECTION_IN);
            capture_flush(writer);
            size = (size_t)ftell(stream);
        }
        capture_writer_close(writer);
        fclose(stream);
        fuzz_add_seed("", 0, bytes, size);
        if (!more && size < LARGEST_SEED / 4)
            add_compressed(bytes, size);
    }
    capture_close(reader);
}

static void make_seeds(void)
{
    glob_t found;
    if (glob("captures/*.pcap", 0, NULL, &found) != 0)
        fuzz_fail("captures/ has no samples");
    for (size_t i = 0; i < found.gl_pathc; i++) {
        add_pieces(found.gl_pathv[i], CAPTURE_PCAP);
        add_pieces(found.gl_pathv[i], CAPTURE_PCAPNG);
    }
    globfree(&found);
}

const struct fuzz_target capture_target = {"capture", take, make_seeds, false};
