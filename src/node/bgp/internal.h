/* What only the files of this folder use. */
#ifndef EVPNPROBE_NODE_BGP_INTERNAL_H
#define EVPNPROBE_NODE_BGP_INTERNAL_H

#include "node/bgp/speaker.h"

/* The most routes that a neighbor's work handles in one step of the loop. */
enum { BGP_WORK_SLICE = 256 };

/* neighbor.c: connections and the machine */
void bgp_neighbor_clear(struct bgp_neighbor *neighbor);
/* Through the seam, on the Established connection. */
void bgp_neighbor_send(struct bgp_neighbor *neighbor, struct bgp_bytes message);
bool bgp_neighbor_has_room(const struct bgp_neighbor *neighbor);
void bgp_neighbor_wake(struct bgp_neighbor *neighbor);

/* import.c: received routes */
/* False if it stopped at a route for which the neighbor has no room. */
bool bgp_import_update(struct bgp_neighbor *neighbor, const struct bgp_update *update,
                       uint64_t frame);
/* Withdraws a slice of the routes of fallen sessions. True if more are left. */
bool bgp_import_purge(struct bgp_neighbor *neighbor);
/* Settles which received route with this key, if any, a reflector passes on. */
void bgp_import_reflect(struct bgp_speaker *speaker, const struct bgp_route *key);

/* export.c: sent routes */
/* Makes this the selected route, or with a NULL path selects none, and queues it for everybody. */
void bgp_export_select(struct bgp_speaker *speaker, const struct bgp_route *route,
                       struct bgp_path *path, struct bgp_neighbor *from);
void bgp_export_begin(struct bgp_neighbor *neighbor);
void bgp_export_end(struct bgp_neighbor *neighbor);
void bgp_export_again(struct bgp_neighbor *neighbor, enum bgp_family family);
/* Does a slice. True if more could be done at once. */
bool bgp_export_work(struct bgp_neighbor *neighbor);

#endif
