/* The portable live path: libpcap receives, and libnet injects finished frames one at a time. */
#include <errno.h>
#include <libnet.h>
#include <pcap/pcap.h>
#include <stdlib.h>

#include "base/memory.h"
#include "io/live_port.h"

/* In immediate mode each frame takes a slot of the snap length, so that follows the MTU. */
enum { SHORTEST_SNAP = 1920, LINK_HEADERS = 64, SLOT_HEADER = 128, LARGEST_BUFFER = 128 << 20 };
enum { SEND_WAIT_US = 2000 };

struct pcap_port {
    struct port port;
    pcap_t *capture;
    libnet_t *injector;
    size_t backlog;
    unsigned drops_seen;
    int64_t ns_per_tick;
};

static void pcap_port_send(struct port *port, const uint8_t *data, size_t size)
{
    libnet_t *injector = ((struct pcap_port *)port)->injector;
    while (libnet_adv_write_link(injector, data, (uint32_t)size) != (int)size) {
        int cause = errno;
        if (!port_wait_for_room(port, cause)) {
            port_note_unsent(port, size, cause);
            return;
        }
    }
    port->blocked_since_ns = 0;
}

/* libpcap reads the descriptor's error itself. */
static void pcap_port_drain(struct port *port, UNUSED bool fd_error)
{
    struct pcap_port *self = (struct pcap_port *)port;
    struct pcap_pkthdr *header = NULL;
    const u_char *data = NULL;
    for (size_t i = 0; i < self->backlog && pcap_next_ex(self->capture, &header, &data) == 1; i++) {
        int64_t time_ns =
            loop_time_of(port->loop, header->ts.tv_sec, header->ts.tv_usec * self->ns_per_tick);
        port_deliver(port, &(struct timed_frame){data, header->caplen, header->len, time_ns});
        if (port_has_caught_up(port, time_ns))
            return;
    }
}

static uint64_t pcap_port_new_drops(struct port *port)
{
    struct pcap_port *self = (struct pcap_port *)port;
    struct pcap_stat stats;
    if (pcap_stats(self->capture, &stats) != 0)
        return 0;
    unsigned drops = stats.ps_drop - self->drops_seen;
    self->drops_seen = stats.ps_drop;
    return drops;
}

static void pcap_port_close(struct port *port)
{
    struct pcap_port *self = (struct pcap_port *)port;
    if (self->capture)
        pcap_close(self->capture);
    if (self->injector)
        libnet_destroy(self->injector);
    free(self);
}

static const struct port_driver pcap_driver = {
    .send = pcap_port_send,
    .drain = pcap_port_drain,
    .new_drops = pcap_port_new_drops,
    .close = pcap_port_close,
};

static bool open_capture(struct pcap_port *self, const char *interface, struct error *error)
{
    char cause[PCAP_ERRBUF_SIZE] = "";
    pcap_t *capture = pcap_create(interface, cause);
    self->capture = capture;
    if (!capture)
        return no_verdict(error, "libpcap cannot open %s: %s", interface, cause);
    size_t snap_length = (size_t)max_i64(SHORTEST_SNAP, (int64_t)self->port.mtu + LINK_HEADERS);
    pcap_set_snaplen(capture, (int)snap_length);
    pcap_set_promisc(capture, 1);
    pcap_set_immediate_mode(capture, 1);
    pcap_set_buffer_size(
        capture, (int)min_size(self->backlog * (snap_length + SLOT_HEADER), LARGEST_BUFFER));
    self->ns_per_tick =
        pcap_set_tstamp_precision(capture, PCAP_TSTAMP_PRECISION_NANO) == 0 ? 1 : 1000;
    int status = pcap_activate(capture);
    /* Only some of these come with a message. Emulated MACs need promiscuous mode. */
    if (status < 0 || status == PCAP_WARNING_PROMISC_NOTSUP)
        return no_verdict(error, "libpcap cannot open %s: %s", interface,
                          *pcap_geterr(capture) ? pcap_geterr(capture) : pcap_statustostr(status));
    if (pcap_setdirection(capture, PCAP_D_IN) != 0 || pcap_setnonblock(capture, 1, cause) != 0)
        return no_verdict(error, "libpcap cannot open %s: %s", interface,
                          *cause ? cause : pcap_geterr(capture));
    self->port.fd = pcap_get_selectable_fd(capture);
    return true;
}

static bool open_injector(struct pcap_port *self, const char *interface, struct error *error)
{
    char cause[LIBNET_ERRBUF_SIZE] = "";
    self->injector = libnet_init(LIBNET_LINK_ADV, interface, cause);
    if (!self->injector)
        return no_verdict(error, "libnet cannot open %s: %s", interface, cause);
    /* libnet reads a name such as 192.0.2.1 as an address, and takes the interface that has it. */
    const char *chosen = libnet_getdevice(self->injector);
    if (strcmp(chosen, interface) != 0)
        return no_verdict(error, "libnet takes %s for an address, and picks %s; use --io ring",
                          interface, chosen);
    /* Its socket blocks, so a transmit queue that has stopped would stop our timers too. */
    setsockopt(libnet_getfd(self->injector), SOL_SOCKET, SO_SNDTIMEO,
               &(struct timeval){.tv_usec = SEND_WAIT_US}, sizeof(struct timeval));
    return true;
}

struct port *pcap_port_create(const char *interface, size_t mtu, size_t backlog,
                              struct error *error)
{
    struct pcap_port *self = allocate(1, sizeof *self);
    self->port.driver = &pcap_driver;
    self->port.mtu = mtu;
    self->backlog = backlog;
    if (open_capture(self, interface, error) && open_injector(self, interface, error))
        return &self->port;
    pcap_port_close(&self->port);
    return NULL;
}
