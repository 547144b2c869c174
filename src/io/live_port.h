/* Ports on the host's own interfaces. */
#ifndef EVPNPROBE_IO_LIVE_PORT_H
#define EVPNPROBE_IO_LIVE_PORT_H

#include "base/error.h"
#include "io/loop.h"

enum io_path { IO_RING, IO_PCAP, IO_XDP };

extern const char *const io_path_words[];

/* The loop owns the port. `backlog` is how many frames may have to wait unread. */
struct port *live_port_open(struct loop *loop, const char *interface, enum io_path path,
                            size_t backlog, struct error *error);
/* The same, for a link that may have no carrier yet. */
struct port *live_port_open_without_carrier(struct loop *loop, const char *interface,
                                            enum io_path path, size_t backlog, struct error *error);

enum link_state { LINK_UNFIT, LINK_DOWN, LINK_NO_CARRIER, LINK_UP };
/* Needs no privilege. Unless the link is up, the error says what is wrong. */
enum link_state live_link_state(const char *interface, struct error *error);

/* The drivers, for live_port_open. Each makes a port with its driver and descriptor set. */
struct port *ring_port_create(const char *interface, size_t backlog, bool xdp, struct error *error);
struct port *pcap_port_create(const char *interface, size_t mtu, size_t backlog,
                              struct error *error);

#endif
