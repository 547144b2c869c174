/* The socket only sends, and is in copy mode. So it needs no BPF program and no help from the
 * driver, and leaves the interface as it is. Slot N of the transmit ring always describes chunk N
 * of the shared memory, and the completion ring tells which chunks the kernel has let go of. */
#include "io/xdp_sender.h"

#include <errno.h>
#include <linux/if_ether.h>
#include <linux/if_xdp.h>
#include <net/if.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/duration.h"
#include "base/memory.h"

/* There is no queueing discipline to hold a burst for the driver. */
#define DRIVER_PATIENCE (2 * MILLISECOND)

enum {
    SLOTS = 256,
    CHUNK_SIZE = 2048,
    CHUNKS_SIZE = SLOTS * CHUNK_SIZE,
    BATCH = 32, /* the most that the kernel sends in one call */
    BIND_TRIES = 200,
    BIND_WAIT_US = 10000,
};

struct shared_ring {
    void *map;
    size_t map_size;
    uint32_t *producer;
    uint32_t *consumer;
    void *entries;
};

struct xdp_sender {
    struct port *port;
    int fd;
    uint8_t *chunks;
    struct shared_ring transmit;
    struct shared_ring completion;
    uint32_t queued; /* the producer index, with the frames that are not offered yet */
    size_t last_completed;
    bool held[SLOTS];
};

static struct xdp_desc *descriptor(const struct xdp_sender *sender, size_t slot)
{
    return (struct xdp_desc *)sender->transmit.entries + slot;
}

static uint32_t waiting(const struct xdp_sender *sender)
{
    return sender->queued - __atomic_load_n(sender->transmit.consumer, __ATOMIC_ACQUIRE);
}

static void collect_completions(struct xdp_sender *sender)
{
    const uint64_t *addresses = sender->completion.entries;
    uint32_t end = __atomic_load_n(sender->completion.producer, __ATOMIC_ACQUIRE);
    for (uint32_t i = *sender->completion.consumer; i != end; i++) {
        if (addresses[i % SLOTS] >= CHUNKS_SIZE)
            continue;
        sender->last_completed = addresses[i % SLOTS] / CHUNK_SIZE;
        sender->held[sender->last_completed] = false;
        sender->port->blocked_since_ns = 0;
    }
    __atomic_store_n(sender->completion.consumer, end, __ATOMIC_RELEASE);
}

/* A descriptor cannot be taken back, but the kernel skips one that points outside the chunks. */
static void withdraw_waiting(struct xdp_sender *sender, int cause)
{
    for (uint32_t i = sender->queued - waiting(sender); i != sender->queued; i++) {
        struct xdp_desc *frame = descriptor(sender, i % SLOTS);
        if (sender->held[i % SLOTS])
            port_note_unsent(sender->port, frame->len, cause);
        sender->held[i % SLOTS] = false;
        frame->addr = CHUNKS_SIZE;
    }
}

void xdp_sender_flush(struct xdp_sender *sender)
{
    __atomic_store_n(sender->transmit.producer, sender->queued, __ATOMIC_RELEASE);
    int cause = 0;
    /* A call that does not have to wait uses up one descriptor at least. */
    for (int calls = 0; calls <= SLOTS && waiting(sender);) {
        cause = sendto(sender->fd, NULL, 0, MSG_DONTWAIT, NULL, 0) < 0 ? errno : 0;
        collect_completions(sender);
        /* The driver dropped one frame, which a packet socket reports as ENOBUFS. */
        if (cause == EBUSY)
            port_note_unsent(sender->port, descriptor(sender, sender->last_completed)->len,
                             ENOBUFS);
        if (!cause || cause == EBUSY)
            calls++;
        else if (!port_wait_for_room(sender->port, cause))
            break;
    }
    withdraw_waiting(sender, cause ? cause : EAGAIN);
}

static bool has_room(const struct xdp_sender *sender)
{
    return !sender->held[sender->queued % SLOTS] && waiting(sender) < SLOTS;
}

static bool make_room(struct xdp_sender *sender)
{
    do {
        xdp_sender_flush(sender);
        collect_completions(sender);
    } while (!has_room(sender) && port_wait_for_room(sender->port, EAGAIN));
    return has_room(sender);
}

/* The socket itself does not check a frame against the MTU. */
bool xdp_sender_takes(const struct xdp_sender *sender, size_t size)
{
    return size >= ETH_HLEN && size <= min_size(CHUNK_SIZE, sender->port->mtu + ETH_HLEN);
}

void xdp_sender_send(struct xdp_sender *sender, const uint8_t *data, size_t size)
{
    struct port *port = sender->port;
    bool batch_is_full = sender->queued - *sender->transmit.producer == BATCH;
    if ((batch_is_full || !has_room(sender)) && !make_room(sender)) {
        /* A ring that is full of withdrawn frames has the cause that they had. */
        port_note_unsent(port, size, waiting(sender) == SLOTS ? port->last_errno : EAGAIN);
        return;
    }
    size_t slot = sender->queued++ % SLOTS;
    memcpy(sender->chunks + slot * CHUNK_SIZE, data, size);
    *descriptor(sender, slot) = (struct xdp_desc){.addr = slot * CHUNK_SIZE, .len = (uint32_t)size};
    sender->held[slot] = true;
}

static bool register_chunks(struct xdp_sender *sender)
{
    /* Shared, so that the fork for a hook cannot part us from the pages that the kernel holds. */
    void *chunks =
        mmap(NULL, CHUNKS_SIZE, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (chunks == MAP_FAILED)
        return false;
    sender->chunks = chunks;
    /* Newer kernels have a member in the padding. */
    struct xdp_umem_reg request;
    memset(&request, 0, sizeof request);
    request.addr = (uintptr_t)chunks;
    request.len = CHUNKS_SIZE;
    request.chunk_size = CHUNK_SIZE;
    return setsockopt(sender->fd, SOL_XDP, XDP_UMEM_REG, &request, sizeof request) == 0;
}

static bool map_ring(struct shared_ring *ring, int fd, off_t page,
                     const struct xdp_ring_offset *offsets, size_t entry_size)
{
    size_t size = offsets->desc + SLOTS * entry_size;
    void *map = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, fd, page);
    if (map == MAP_FAILED)
        return false;
    uint8_t *bytes = map;
    *ring = (struct shared_ring){map, size, (void *)(bytes + offsets->producer),
                                 (void *)(bytes + offsets->consumer), bytes + offsets->desc};
    return true;
}

static bool make_rings(struct xdp_sender *sender)
{
    /* bind demands a fill ring, though nothing is received. */
    const int rings[] = {XDP_UMEM_FILL_RING, XDP_UMEM_COMPLETION_RING, XDP_TX_RING};
    int fd = sender->fd;
    for (size_t i = 0; i < COUNT_OF(rings); i++)
        if (setsockopt(fd, SOL_XDP, rings[i], &(int){SLOTS}, sizeof(int)) != 0)
            return false;
    struct xdp_mmap_offsets offsets = {0};
    socklen_t size = sizeof offsets;
    if (getsockopt(fd, SOL_XDP, XDP_MMAP_OFFSETS, &offsets, &size) != 0)
        return false;
    errno = EOPNOTSUPP; /* before Linux 5.4 the offsets have a shorter layout */
    return size == sizeof offsets &&
           map_ring(&sender->transmit, fd, XDP_PGOFF_TX_RING, &offsets.tx,
                    sizeof(struct xdp_desc)) &&
           map_ring(&sender->completion, fd, XDP_UMEM_PGOFF_COMPLETION_RING, &offsets.cr,
                    sizeof(uint64_t));
}

/* A queue takes one such socket, and stays taken for a moment after that is closed. */
static bool bind_first_queue(int fd, const char *interface)
{
    struct sockaddr_xdp address = {
        .sxdp_family = AF_XDP, .sxdp_flags = XDP_COPY, .sxdp_ifindex = if_nametoindex(interface)};
    for (int tries = 1; bind(fd, (struct sockaddr *)&address, sizeof address) != 0; tries++) {
        if (errno != EBUSY || tries == BIND_TRIES)
            return false;
        usleep(BIND_WAIT_US);
    }
    return true;
}

static const char *explain(int cause)
{
    if (cause == EBUSY)
        return "another AF_XDP socket has its first queue";
    if (cause == ENOBUFS)
        return "it locks 512 KiB for each port, which 'ulimit -l' does not allow";
    return strerror(cause);
}

struct xdp_sender *xdp_sender_open(struct port *port, const char *interface, struct error *error)
{
    struct xdp_sender *sender = allocate(1, sizeof *sender);
    sender->port = port;
    port->patience_ns = DRIVER_PATIENCE;
    sender->fd = socket(AF_XDP, SOCK_RAW | SOCK_CLOEXEC, 0);
    if (sender->fd >= 0 && register_chunks(sender) && make_rings(sender) &&
        bind_first_queue(sender->fd, interface))
        return sender;
    no_verdict(error, "cannot send by AF_XDP on %s: %s; try --io ring", interface, explain(errno));
    xdp_sender_close(sender);
    return NULL;
}

void xdp_sender_close(struct xdp_sender *sender)
{
    if (!sender)
        return;
    if (sender->transmit.map)
        munmap(sender->transmit.map, sender->transmit.map_size);
    if (sender->completion.map)
        munmap(sender->completion.map, sender->completion.map_size);
    if (sender->fd >= 0)
        close(sender->fd);
    if (sender->chunks)
        munmap(sender->chunks, CHUNKS_SIZE);
    free(sender);
}
