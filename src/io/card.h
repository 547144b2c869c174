/* Frames that a network card had no room for, which no socket ever counts. */
#ifndef EVPNPROBE_IO_CARD_H
#define EVPNPROBE_IO_CARD_H

#include "base/address.h"

struct card {
    const char *interface; /* NULL if its counters cannot be read */
    uint64_t drops_seen;
};

/* The name must outlast the card. */
struct card card_find(const char *interface, const struct mac_addr *mac);
/* Since the last call, or since it was found. */
uint64_t card_new_drops(struct card *card);

#endif
