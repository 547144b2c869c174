/* Sends a port's frames through an AF_XDP socket, which takes a third less time than sendmmsg. They
 * go straight to the driver, so tc and a capture on the same interface do not see them. */
#ifndef EVPNPROBE_IO_XDP_SENDER_H
#define EVPNPROBE_IO_XDP_SENDER_H

#include "base/error.h"
#include "io/port.h"

struct xdp_sender;

/* Frames that cannot be sent are counted on the port. */
struct xdp_sender *xdp_sender_open(struct port *port, const char *interface, struct error *error);
void xdp_sender_close(struct xdp_sender *sender);

/* False for a size that needs a packet socket, to send it or to refuse it. */
bool xdp_sender_takes(const struct xdp_sender *sender, size_t size);
void xdp_sender_send(struct xdp_sender *sender, const uint8_t *data, size_t size);
/* Afterwards each frame has reached the driver, or is counted as unsent and will never leave. */
void xdp_sender_flush(struct xdp_sender *sender);

#endif
