/* A node's BGP speaker. It installs nothing in the host's routing table.
 *
 * A neighbor joins a state machine of proto/bgp_session.h to its TCP streams (neighbor.c), and has
 * an Adj-RIB-In (import.c) and an Adj-RIB-Out (export.c). The speaker's own routes, and a
 * reflector's best received ones, are in `selected`. Other protocols advertise and withdraw routes
 * here, and watch the received ones. The speaker knows nothing of what a route is for.
 *
 * Advertising and withdrawing only change tables. The UPDATEs follow from the loop, packed, a slice
 * at a time and as fast as each neighbor reads them. When a session falls, its neighbor's epoch
 * rises, and the routes of older epochs go a slice at a time too. So no step of the loop takes long
 * enough to make a BFD session time out. */
#ifndef EVPNPROBE_NODE_BGP_SPEAKER_H
#define EVPNPROBE_NODE_BGP_SPEAKER_H

#include "io/stream.h"
#include "node/bgp/rib.h"
#include "profile/bgp_config.h"
#include "proto/bgp_session.h"

/* A route that a neighbor announced, changed or no longer has. One announced again as it was is
 * no change. */
struct bgp_change {
    struct bgp_neighbor *neighbor;
    /* The same address from the first announcement to the withdrawal, in which it still has the
     * last route and path. */
    const struct bgp_entry *entry;
    const struct bgp_attributes *attributes; /* NULL for a withdrawal */
    uint64_t frame; /* in the evidence; 0 for a route that fell with its session */
};

/* Any function may be NULL. All but `message` may advertise, withdraw, stop and start. */
struct bgp_watcher {
    void (*route_changed)(void *context, const struct bgp_change *change);
    /* When a session falls, its routes are withdrawn just after this. */
    void (*state_changed)(void *context, struct bgp_neighbor *neighbor, enum bgp_state before);
    /* Every whole message, a received one before it is acted on. */
    void (*message)(void *context, struct bgp_neighbor *neighbor, const struct bgp_message *message,
                    bool outgoing, uint64_t frame);
    void *context;
    struct bgp_watcher *next;
};

/* The only places where a fault or a variant can get in. Any member may be NULL. */
struct bgp_seams {
    /* The OPEN that a new neighbor will get. */
    void (*on_open)(struct bgp_open *open);
    /* Returns false to turn a connection from the neighbor away. */
    bool (*on_connection)(const struct bgp_neighbor *neighbor);
    /* Before the machine, with the message's bytes. Returns false to overlook it. */
    bool (*on_receive)(struct bgp_neighbor *neighbor, enum bgp_framing framing, uint8_t *bytes,
                       const struct bgp_message *message);
    /* Between reading an UPDATE and acting on it. */
    void (*on_update)(struct bgp_neighbor *neighbor, struct bgp_update *update);
    /* The attributes of a route that is about to be announced. Returns false to keep it back. */
    bool (*on_export)(const struct bgp_entry *entry, struct writer *attributes,
                      struct ip_addr *next_hop);
    /* Each route, as it goes into an announcement. */
    void (*on_pack)(const struct bgp_entry *entry, struct bgp_route *route);
    /* Returns the time before which the neighbor gets no UPDATE. */
    int64_t (*next_update_ns)(const struct bgp_neighbor *neighbor);
    /* After the machine. Returns how many copies leave. */
    unsigned (*on_send)(struct bgp_neighbor *neighbor, uint8_t *bytes, size_t size);
};

struct bgp_counters {
    uint64_t messages_sent;
    uint64_t messages_received;
    uint64_t updates_sent;
    uint64_t updates_received;
    uint64_t routes_sent; /* that the neighbor holds now */
    uint64_t flaps;
    uint64_t by_outcome[BGP_RESET + 1]; /* received UPDATEs */
    uint64_t routes_ignored;            /* looped, of unknown type, or of a family not agreed */
    uint64_t routes_unsendable;         /* too long, or with a next hop that was not agreed */
};

struct bgp_connection {
    struct bgp_neighbor *neighbor;
    struct stream *stream;
    size_t size;
    uint8_t input[2 * BGP_MAX_MESSAGE];
};

struct bgp_neighbor {
    struct bgp_speaker *speaker;
    const struct bgp_neighbor_config *config;
    struct bgp_params params; /* a change takes effect at the next start */
    struct bgp_session *session;
    const struct bgp_status *status;
    bool muted; /* the machine runs, but its messages are not sent */
    bool has_been_established;
    int64_t fell_ns; /* when it last left Established */
    /* Families of which this session has withheld a route: since the neighbor does not offer the
     * family, or since it takes no IPv6 next hop there. */
    unsigned withheld_for_family;
    unsigned withheld_for_next_hop;
    /* For a seam's own use. They end with the neighbor. */
    void *seam_state;
    struct timer seam_timer;
    unsigned stalled_ticks; /* kept by the log of a run */
    struct bgp_counters counters;
    struct bgp_rib in;
    struct bgp_rib out;

    /* The speaker's own. */
    struct bgp_neighbor_config *removed; /* its own copy, once it has left the configuration */
    enum bgp_state reported_state;
    uint32_t epoch; /* counts the sessions that fell; older entries are on their way out */
    struct bgp_connection connections[BGP_LINKS];
    struct bgp_rib_mark unoffered; /* in the speaker's `selected` */
    struct bgp_rib_mark unsent;    /* in `out` */
    unsigned refreshing;           /* families to be sent again */
    bool end_of_rib_due;
    bool is_catching_up;
    uint64_t late_refusals; /* of our OPEN, after a KEEPALIVE had confirmed it */
    struct timer timer;
    struct timer work_timer;
    struct timer pacing_timer;
};

struct bgp_speaker {
    struct loop *loop;
    const struct bgp_config *config;
    struct bgp_seams seams;
    struct stream_host *host;
    struct bgp_neighbor *neighbors;
    size_t neighbor_count;
    size_t neighbor_capacity; /* with spare places, for those added while it runs */
    struct bgp_path_store paths;
    struct bgp_rib selected; /* our own routes, and a reflector's best received ones */
    struct bgp_watcher *watchers;
    bool loading;
};

/* Takes the next place, and leaves the neighbor Idle. NULL if the host lacks an address or a
 * privilege. */
struct bgp_neighbor *bgp_speaker_add_neighbor(struct bgp_speaker *speaker,
                                              const struct bgp_neighbor_config *config,
                                              uint64_t seed, struct error *error);
/* Ends its session. The neighbor keeps its place, and needs its configuration no longer. */
void bgp_neighbor_remove(struct bgp_neighbor *neighbor);

/* The watcher stays the caller's. It hears of what happens from now on. */
void bgp_speaker_watch(struct bgp_speaker *speaker, struct bgp_watcher *watcher);
void bgp_speaker_unwatch(struct bgp_speaker *speaker, const struct bgp_watcher *watcher);

/* Adds or replaces a route of our own; the same again sends nothing. A NULL next hop is the node's.
 * AS_PATH and LOCAL_PREF are fitted to each neighbor. False if the attributes fit no message. */
bool bgp_advertise(struct bgp_speaker *speaker, const struct bgp_route *route,
                   const struct ip_addr *next_hop, const struct bgp_attributes *attributes);
void bgp_withdraw(struct bgp_speaker *speaker, const struct bgp_route *route);
/* While routes are still being loaded, End-of-RIB waits. */
void bgp_speaker_set_loading(struct bgp_speaker *speaker, bool loading);
/* Whether some Established neighbor's UPDATEs have yet to be written. */
bool bgp_speaker_is_busy(const struct bgp_speaker *speaker);

/* The best received route with this key, over all neighbors; or NULL. */
const struct bgp_entry *bgp_find_received(const struct bgp_speaker *speaker,
                                          const struct bgp_route *key);
/* Steps through the received routes of all neighbors, starting from NULL. The loop must not run
 * meanwhile. bgp_path_read gives an entry's attributes. */
const struct bgp_entry *bgp_next_received(const struct bgp_speaker *speaker,
                                          const struct bgp_entry *after);

/* Sends Cease with the subcode, or for 0 just closes. */
void bgp_speaker_stop(struct bgp_speaker *speaker, uint8_t subcode);
void bgp_speaker_start(struct bgp_speaker *speaker);
/* As when the node loses power or its cable: nothing passes, and its peers are not told. */
void bgp_speaker_cut(struct bgp_speaker *speaker, bool cut);

void bgp_neighbor_stop(struct bgp_neighbor *neighbor, uint8_t subcode);
void bgp_neighbor_start(struct bgp_neighbor *neighbor);
/* Sends bytes as they are, muted or not, ahead of UPDATEs that are not yet written. False if there
 * is no connection or no room. `frame` may be NULL. */
bool bgp_neighbor_send_raw(struct bgp_neighbor *neighbor, struct bgp_bytes message,
                           uint64_t *frame);
/* Asks for the family's routes again. False unless the session agreed on that. */
bool bgp_neighbor_refresh(struct bgp_neighbor *neighbor, enum bgp_family family, uint64_t *frame);
/* Whether it is Established, and yet is not taking our bytes. */
bool bgp_neighbor_is_stalled(const struct bgp_neighbor *neighbor);
/* "pe1 (192.0.2.1 to 192.0.2.2, AS 65000)" */
struct text bgp_neighbor_text(const struct bgp_neighbor *neighbor);

static inline bool bgp_neighbor_is_up(const struct bgp_neighbor *neighbor)
{
    return neighbor->status->state == BGP_ESTABLISHED;
}

#endif
