/* The fast live path: Linux's mapped receive ring, and sendmmsg or AF_XDP.
 *
 * The ring is TPACKET_V2. Version 3 hands frames over a block at a time, which would delay our
 * answers by its block timeout. It has a fixed size, so that it stays in the processor's cache: a
 * long backlog gets small slots, and a frame that overflows its slot is read from the socket. */
#include <arpa/inet.h>
#include <errno.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <net/if.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "base/memory.h"
#include "io/live_port.h"
#include "io/xdp_sender.h"

enum {
    RING_SIZE = 8 << 20,
    LARGEST_SLOT = 2048,
    SMALLEST_SLOT = 256, /* holds BFD in any encapsulation but the longest */
    LARGEST_FRAME = 1 << 16,
    BLOCK_SIZE = 1 << 16,
    BATCH = 64,
    BATCH_BYTES = 1 << 17,
    SOCKET_BUFFER = 8 << 20,
    SEND_WAIT_MS = 2,
    VLAN_TAG_SIZE = 4,
    MAC_PAIR_SIZE = 12,
    ADDRESS_OFFSET = (sizeof(struct tpacket2_hdr) + TPACKET_ALIGNMENT - 1) / TPACKET_ALIGNMENT *
                     TPACKET_ALIGNMENT,
};

struct ring_port {
    struct port port;
    uint8_t *slots;
    size_t slot_size;
    size_t next_offset;
    uint64_t cut_frames; /* since new_drops */
    struct xdp_sender *xdp;
    size_t queued;
    size_t queued_bytes;
    struct mmsghdr messages[BATCH];
    struct iovec vectors[BATCH];
    uint8_t outgoing[BATCH_BYTES];
    uint8_t oversized[VLAN_TAG_SIZE + LARGEST_FRAME];
};

static void ring_flush(struct port *port)
{
    struct ring_port *ring = (struct ring_port *)port;
    bool waited = false;
    for (size_t done = 0; done < ring->queued;) {
        int sent = sendmmsg(port->fd, ring->messages + done, (unsigned)(ring->queued - done),
                            MSG_DONTWAIT);
        int cause = errno;
        if (sent > 0) {
            done += (size_t)sent;
            port->blocked_since_ns = 0;
        } else if ((cause == EAGAIN || cause == EINTR) && !waited) {
            poll(&(struct pollfd){.fd = port->fd, .events = POLLOUT}, 1, SEND_WAIT_MS);
            waited = true;
        } else if (!port_wait_for_room(port, cause)) {
            port_note_unsent(port, ring->vectors[done].iov_len, cause);
            done++;
        }
    }
    ring->queued = 0;
    ring->queued_bytes = 0;
}

static void ring_send(struct port *port, const uint8_t *data, size_t size)
{
    struct ring_port *ring = (struct ring_port *)port;
    if (size > BATCH_BYTES) {
        port_note_unsent(port, size, EMSGSIZE);
        return;
    }
    if (ring->queued == BATCH || ring->queued_bytes + size > BATCH_BYTES)
        ring_flush(port);
    uint8_t *copy = memcpy(ring->outgoing + ring->queued_bytes, data, size);
    ring->vectors[ring->queued++] = (struct iovec){copy, size};
    ring->queued_bytes += size;
}

static void xdp_flush(struct port *port)
{
    xdp_sender_flush(((struct ring_port *)port)->xdp);
}

static void xdp_send(struct port *port, const uint8_t *data, size_t size)
{
    struct xdp_sender *xdp = ((struct ring_port *)port)->xdp;
    if (xdp_sender_takes(xdp, size)) {
        xdp_sender_send(xdp, data, size);
        return;
    }
    xdp_sender_flush(xdp);
    ring_send(port, data, size);
    ring_flush(port);
}

/* The kernel queues such frames in the order of their slots. Returns the size, or 0. */
static size_t read_oversized(struct ring_port *ring)
{
    uint8_t *data = ring->oversized + VLAN_TAG_SIZE;
    ssize_t size = recv(ring->port.fd, data, LARGEST_FRAME, MSG_DONTWAIT);
    /* A pending error comes first, and leaves the frame in the queue. */
    if (size < 0 && errno != EAGAIN) {
        ring->port.last_errno = errno;
        size = recv(ring->port.fd, data, LARGEST_FRAME, MSG_DONTWAIT);
    }
    return size < 0 ? 0 : (size_t)size;
}

static void deliver_slot(struct ring_port *ring, struct tpacket2_hdr *slot, int64_t time_ns)
{
    struct port *port = &ring->port;
    const struct sockaddr_ll *from = (void *)((uint8_t *)slot + ADDRESS_OFFSET);
    bool copied = slot->tp_status & TP_STATUS_COPY;
    uint8_t *data = copied ? ring->oversized + VLAN_TAG_SIZE : (uint8_t *)slot + slot->tp_mac;
    struct timed_frame frame = {data, copied ? read_oversized(ring) : slot->tp_snaplen,
                                slot->tp_len, time_ns};
    if (from->sll_pkttype == PACKET_OUTGOING)
        return;
    /* The socket's queue was full. That is our loss, and must not pass for the device's. */
    if (frame.size < min_size(frame.wire_size, LARGEST_FRAME)) {
        ring->cut_frames++;
        return;
    }
    /* The kernel takes the outer VLAN tag off; PACKET_RESERVE left room to put it back. */
    if (slot->tp_status & TP_STATUS_VLAN_VALID && frame.size >= MAC_PAIR_SIZE) {
        uint16_t tpid =
            slot->tp_status & TP_STATUS_VLAN_TPID_VALID ? slot->tp_vlan_tpid : ETH_P_8021Q;
        uint16_t tag[] = {htons(tpid), htons(slot->tp_vlan_tci)};
        data = memmove(data - VLAN_TAG_SIZE, data, MAC_PAIR_SIZE);
        memcpy(data + MAC_PAIR_SIZE, tag, sizeof tag);
        frame.data = data;
        frame.size += VLAN_TAG_SIZE;
        frame.wire_size += VLAN_TAG_SIZE;
    }
    port_deliver(port, &frame);
}

static void ring_drain(struct port *port, bool fd_error)
{
    struct ring_port *ring = (struct ring_port *)port;
    /* An error, such as the link going down, wakes poll until it is read. */
    if (fd_error)
        getsockopt(port->fd, SOL_SOCKET, SO_ERROR, &port->last_errno, &(socklen_t){sizeof(int)});
    /* One lap at most, so that a flood cannot starve the timers. */
    for (size_t i = 0; i < RING_SIZE; i += ring->slot_size) {
        struct tpacket2_hdr *slot = (void *)(ring->slots + ring->next_offset);
        if (!(__atomic_load_n(&slot->tp_status, __ATOMIC_ACQUIRE) & TP_STATUS_USER))
            return;
        int64_t time_ns = loop_time_of(port->loop, slot->tp_sec, slot->tp_nsec);
        deliver_slot(ring, slot, time_ns);
        __atomic_store_n(&slot->tp_status, TP_STATUS_KERNEL, __ATOMIC_RELEASE);
        ring->next_offset = (ring->next_offset + ring->slot_size) % RING_SIZE;
        if (port_has_caught_up(port, time_ns))
            return;
    }
}

static uint64_t ring_new_drops(struct port *port)
{
    struct ring_port *ring = (struct ring_port *)port;
    struct tpacket_stats stats = {0};
    getsockopt(port->fd, SOL_PACKET, PACKET_STATISTICS, &stats, &(socklen_t){sizeof stats});
    uint64_t drops = stats.tp_drops + ring->cut_frames;
    ring->cut_frames = 0;
    return drops;
}

static void ring_close(struct port *port)
{
    struct ring_port *ring = (struct ring_port *)port;
    xdp_sender_close(ring->xdp);
    if (ring->slots)
        munmap(ring->slots, RING_SIZE);
    if (port->fd >= 0)
        close(port->fd);
    free(ring);
}

static const struct port_driver ring_driver = {
    .send = ring_send,
    .flush = ring_flush,
    .drain = ring_drain,
    .new_drops = ring_new_drops,
    .close = ring_close,
};

static const struct port_driver xdp_driver = {
    .send = xdp_send,
    .flush = xdp_flush,
    .drain = ring_drain,
    .new_drops = ring_new_drops,
    .close = ring_close,
};

static bool set_option(int fd, int level, int option, int value)
{
    return setsockopt(fd, level, option, &value, sizeof value) == 0;
}

static bool map_ring(struct ring_port *ring)
{
    int fd = ring->port.fd;
    struct tpacket_req request = {BLOCK_SIZE, RING_SIZE / BLOCK_SIZE, (unsigned)ring->slot_size,
                                  (unsigned)(RING_SIZE / ring->slot_size)};
    if (!set_option(fd, SOL_PACKET, PACKET_VERSION, TPACKET_V2) ||
        !set_option(fd, SOL_PACKET, PACKET_RESERVE, VLAN_TAG_SIZE) ||
        !set_option(fd, SOL_PACKET, PACKET_COPY_THRESH, 1) ||
        setsockopt(fd, SOL_PACKET, PACKET_RX_RING, &request, sizeof request) != 0)
        return false;
    void *slots = mmap(NULL, RING_SIZE, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
    ring->slots = slots == MAP_FAILED ? NULL : slots;
    return ring->slots;
}

static bool attach(int fd, const char *interface)
{
    int index = (int)if_nametoindex(interface);
    struct sockaddr_ll address = {
        .sll_family = AF_PACKET, .sll_protocol = htons(ETH_P_ALL), .sll_ifindex = index};
    /* Promiscuous, for emulated MACs and ND's groups. It ends when the socket closes. */
    struct packet_mreq membership = {.mr_ifindex = index, .mr_type = PACKET_MR_PROMISC};
    /* These only save time or frames, so a refusal does no harm. */
    set_option(fd, SOL_PACKET, PACKET_IGNORE_OUTGOING, 1);
    if (!set_option(fd, SOL_SOCKET, SO_SNDBUFFORCE, SOCKET_BUFFER))
        set_option(fd, SOL_SOCKET, SO_SNDBUF, SOCKET_BUFFER);
    if (!set_option(fd, SOL_SOCKET, SO_RCVBUFFORCE, SOCKET_BUFFER))
        set_option(fd, SOL_SOCKET, SO_RCVBUF, SOCKET_BUFFER);
    return index && bind(fd, (struct sockaddr *)&address, sizeof address) == 0 &&
           setsockopt(fd, SOL_PACKET, PACKET_ADD_MEMBERSHIP, &membership, sizeof membership) == 0;
}

struct port *ring_port_create(const char *interface, size_t backlog, bool xdp, struct error *error)
{
    struct ring_port *ring = allocate(1, sizeof *ring);
    ring->slot_size = LARGEST_SLOT;
    while (RING_SIZE / ring->slot_size < backlog && ring->slot_size > SMALLEST_SLOT)
        ring->slot_size /= 2;
    for (size_t i = 0; i < BATCH; i++)
        ring->messages[i].msg_hdr = (struct msghdr){.msg_iov = &ring->vectors[i], .msg_iovlen = 1};
    /* Protocol 0 receives nothing until bind, so no other interface's frame gets in. */
    int fd = socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC, 0);
    ring->port = (struct port){.driver = xdp ? &xdp_driver : &ring_driver, .fd = fd};
    if (fd < 0 || !map_ring(ring) || !attach(fd, interface))
        no_verdict(error, "cannot set up a packet ring on %s: %s; try --io pcap", interface,
                   strerror(errno));
    else if (!xdp || (ring->xdp = xdp_sender_open(&ring->port, interface, error)))
        return &ring->port;
    ring_close(&ring->port);
    return NULL;
}
