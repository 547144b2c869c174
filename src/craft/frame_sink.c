#include "craft/frame_sink.h"

#include "base/duration.h"
#include "io/capture_writer.h"
#include "io/output_file.h"
#include "node/core/interface.h"

#define RESOLVE_LIMIT (3 * SECOND)

bool frame_sink_hex(const struct frame_source *source, struct error *error)
{
    static const char digits[] = "0123456789abcdef";
    uint8_t bytes[MAX_FRAME_SIZE];
    char line[2 * MAX_FRAME_SIZE + 1];
    for (uint64_t index = 0; index < source->count && !ferror(stdout); index++) {
        size_t size = source->build(source->context, index, bytes, error);
        if (size == 0)
            return false;
        for (size_t i = 0; i < size; i++) {
            line[2 * i] = digits[bytes[i] >> 4];
            line[2 * i + 1] = digits[bytes[i] & 0xf];
        }
        line[2 * size] = '\n';
        fwrite(line, 1, 2 * size + 1, stdout);
    }
    return true;
}

bool frame_sink_file(const struct frame_source *source, const char *path, struct error *error)
{
    enum { FRAMES_BETWEEN_CHECKS = 4096 };
    struct output_file file;
    if (!output_file_open(&file, path, error))
        return false;
    struct capture_writer *writer = capture_writer_create(file.stream, capture_format_of(path));
    capture_add_interface(writer, "crafted");
    uint8_t bytes[MAX_FRAME_SIZE];
    bool built = true;
    /* Times count from 1970, so that the same command always gives the same file. */
    for (uint64_t index = 0; built && index < source->count; index++) {
        size_t size = source->build(source->context, index, bytes, error);
        built = size > 0;
        if (built)
            capture_write(writer, 0,
                          &(struct timed_frame){bytes, size, size, (int64_t)index * source->gap_ns},
                          DIRECTION_UNKNOWN);
        if (index % FRAMES_BETWEEN_CHECKS == 0 && capture_flush(writer) != 0)
            break;
    }
    int failure = capture_writer_close(writer);
    if (built && !failure)
        return output_file_commit(&file, error);
    output_file_abandon(&file);
    return built && no_verdict(error, "cannot write %s: %s", path, strerror(failure));
}

bool frame_sink_port(const struct frame_source *source, struct port *port, uint64_t *sent,
                     struct error *error)
{
    struct loop *loop = port->loop;
    uint8_t bytes[MAX_FRAME_SIZE];
    int64_t start_ns = loop_clock(loop);
    uint64_t index = 0;
    for (; index < source->count; index++) {
        if (source->gap_ns)
            loop_run_until(loop, start_ns + (int64_t)index * source->gap_ns);
        size_t size =
            loop_interrupts(loop) ? 0 : source->build(source->context, index, bytes, error);
        if (size == 0)
            break;
        port_send(port, bytes, size);
    }
    port_flush(port);
    *sent = index - port->unsent;
    if (port->unsent)
        return no_verdict(error, "%s refused %llu frame%s: %s", port->name,
                          (unsigned long long)port->unsent, plural(port->unsent),
                          strerror(port->last_errno));
    return error->status == STATUS_OK;
}

static void hear(void *context, const struct timed_frame *frame)
{
    interface_hear(context, frame);
}

bool frame_sink_resolve_mac(struct port *port, const struct vlan_stack *vlans,
                            const struct ip_addr *asker, const struct ip_addr *target,
                            struct mac_addr *mac, struct error *error)
{
    struct loop *loop = port->loop;
    struct port_config config = {.vlans = *vlans};
    struct interface interface;
    interface_init(&interface, port, &config, port->mac);
    struct port_listener listener = {.hear = hear, .context = &interface};
    port_listen(port, &listener);
    const struct neighbor *neighbor = interface_resolve(&interface, target, asker, NULL);
    int64_t deadline_ns = loop_clock(loop) + RESOLVE_LIMIT;
    while (!neighbor->resolved && loop->now_ns < deadline_ns && !loop_interrupts(loop))
        loop_step(loop, deadline_ns);
    bool resolved = neighbor->resolved;
    *mac = neighbor->mac;
    port_unlisten(port, &listener);
    interface_clear(&interface);
    return resolved ||
           no_verdict(error, "no %s reply from %s on %s; check --dst, or give --dst-mac",
                      target->family == IPV6 ? "ND" : "ARP", ip_text(target).s, port->name);
}
