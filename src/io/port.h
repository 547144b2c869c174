/* A port sends and receives Ethernet frames. The packet ring, libpcap with libnet, and simulated
 * links all stand behind this one interface. */
#ifndef EVPNPROBE_IO_PORT_H
#define EVPNPROBE_IO_PORT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "base/address.h"

struct loop;
struct port;

struct timed_frame {
    const uint8_t *data;
    size_t size;
    size_t wire_size;
    int64_t time_ns; /* on the loop's clock; stamped by the kernel when it was received */
};

struct port_listener {
    void (*hear)(void *context, const struct timed_frame *frame);
    void *context;
    struct port_listener *next;
};

/* Sees both directions, and a received frame before any listener does. */
struct port_tap {
    void (*see)(void *context, const struct port *port, const struct timed_frame *frame,
                bool outgoing);
    void *context;
};

/* Frames that a network card had no room for, which no socket ever counts. */
struct card {
    const char *interface; /* NULL if its counters cannot be read */
    uint64_t drops_seen;
};

struct port_driver {
    void (*send)(struct port *port, const uint8_t *data, size_t size);
    void (*flush)(struct port *port); /* may be NULL */
    /* Passes each pending frame to port_deliver. */
    void (*drain)(struct port *port, bool fd_error);
    int64_t (*next_arrival)(const struct port *port); /* simulated ports only */
    uint64_t (*new_drops)(struct port *port);         /* since the last call; may be NULL */
    void (*close)(struct port *port);
};

struct port {
    const struct port_driver *driver;
    struct loop *loop;
    char name[32];
    struct mac_addr mac;
    size_t mtu;   /* 0 if not known */
    int fd;       /* to wait on, or -1 */
    size_t index; /* among its loop's ports */
    struct port_listener *listeners;
    struct port_tap tap;
    uint64_t received;
    uint64_t unrelated; /* received, and of no use to any node */
    struct {
        uint64_t last_frame;
        uint64_t first_count;
        int64_t start_ns;
    } flood_window;
    struct card card;
    uint64_t dropped;
    uint64_t unsent;
    uint64_t unsent_bytes;
    int last_errno; /* why the last unsent frame failed */
    /* How long a full transmit queue may hold up the sender. 0 suits whoever has timers to keep. */
    int64_t patience_ns;
    int64_t blocked_since_ns; /* drivers zero it when a frame leaves */
};

void port_listen(struct port *port, struct port_listener *listener);
void port_unlisten(struct port *port, const struct port_listener *listener);
/* The frame leaves at the end of the loop's step, or at port_flush. */
void port_send(struct port *port, const uint8_t *data, size_t size);
void port_flush(struct port *port);
/* Frames that this program failed to send or to read: its own fault, never the device's. */
uint64_t port_losses(struct port *port);
/* For listeners: the frame being delivered is not for us. Many of those are a flood. */
void port_note_unrelated(struct port *port, const struct timed_frame *frame);

/* For drivers. */
void port_deliver(struct port *port, const struct timed_frame *frame);
/* Whether a frame came after this step began. The drain ends with it: under load more keep coming,
 * and the timers would wait for as long. */
bool port_has_caught_up(const struct port *port, int64_t frame_time_ns);
void port_note_unsent(struct port *port, size_t size, int cause);
/* After a send failed with this errno: pauses and returns true if it is worth another try. */
bool port_wait_for_room(struct port *port, int cause);
/* The name must outlast the card. */
struct card card_find(const char *interface, const struct mac_addr *mac);
/* Since the last call, or since it was found. */
uint64_t card_new_drops(struct card *card);

#endif
