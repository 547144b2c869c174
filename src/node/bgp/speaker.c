#include <stdlib.h>

#include "base/memory.h"
#include "node/bgp/internal.h"
#include "node/core/node.h"

enum { SPARE_NEIGHBORS = 32 };

/* A new watcher goes last, so that the run's log is told after the protocols have acted. */
void bgp_speaker_watch(struct bgp_speaker *speaker, struct bgp_watcher *watcher)
{
    struct bgp_watcher **link = &speaker->watchers;
    while (*link)
        link = &(*link)->next;
    watcher->next = NULL;
    *link = watcher;
}

void bgp_speaker_unwatch(struct bgp_speaker *speaker, const struct bgp_watcher *watcher)
{
    LIST_UNLINK(speaker->watchers, watcher);
}

bool bgp_advertise(struct bgp_speaker *speaker, const struct bgp_route *route,
                   const struct ip_addr *next_hop, const struct bgp_attributes *attributes)
{
    uint8_t bytes[BGP_MAX_MESSAGE];
    struct writer writer = {.data = bytes, .capacity = sizeof bytes};
    bgp_attributes_write(&writer, attributes, false);
    if (writer.overflow)
        return false;
    struct bgp_path *path =
        bgp_path_intern(&speaker->paths, next_hop ? next_hop : &speaker->config->next_hop,
                        bgp_written(&writer), false);
    bgp_export_select(speaker, route, path, NULL);
    bgp_path_release(&speaker->paths, path);
    return true;
}

void bgp_withdraw(struct bgp_speaker *speaker, const struct bgp_route *route)
{
    const struct bgp_entry *entry = bgp_rib_find(&speaker->selected, route);
    if (!entry || entry->from)
        return;
    struct bgp_route key = entry->route;
    bgp_export_select(speaker, &key, NULL, NULL);
    bgp_import_reflect(speaker, &key);
}

void bgp_speaker_set_loading(struct bgp_speaker *speaker, bool loading)
{
    speaker->loading = loading;
    for (size_t i = 0; i < speaker->neighbor_count; i++)
        bgp_neighbor_wake(&speaker->neighbors[i]);
}

bool bgp_speaker_is_busy(const struct bgp_speaker *speaker)
{
    for (size_t i = 0; i < speaker->neighbor_count; i++) {
        const struct bgp_neighbor *neighbor = &speaker->neighbors[i];
        if (neighbor->unoffered.at || neighbor->unsent.at || neighbor->end_of_rib_due)
            return true;
    }
    return speaker->loading;
}

void bgp_speaker_stop(struct bgp_speaker *speaker, uint8_t subcode)
{
    for (size_t i = 0; i < speaker->neighbor_count; i++)
        bgp_neighbor_stop(&speaker->neighbors[i], subcode);
}

void bgp_speaker_start(struct bgp_speaker *speaker)
{
    for (size_t i = 0; i < speaker->neighbor_count; i++)
        bgp_neighbor_start(&speaker->neighbors[i]);
}

void bgp_speaker_cut(struct bgp_speaker *speaker, bool cut)
{
    stream_host_cut(speaker->host, cut);
}

/* The sessions start when the loop next runs. */
static bool start(struct node *node, const void *seams, struct error *error)
{
    const struct bgp_config *config = node->config->bgp;
    if (!config)
        return true;
    struct bgp_speaker *speaker = allocate(1, sizeof *speaker);
    speaker->loop = node->loop;
    speaker->config = config;
    speaker->seams = *(const struct bgp_seams *)seams;
    speaker->host = node->host;
    speaker->selected.store = &speaker->paths;
    speaker->neighbor_capacity = config->neighbor_count + SPARE_NEIGHBORS;
    speaker->neighbors = allocate(speaker->neighbor_capacity, sizeof *speaker->neighbors);
    node->bgp = speaker;
    for (size_t i = 0; i < config->neighbor_count; i++)
        if (!bgp_speaker_add_neighbor(speaker, &config->neighbors[i], node->seed, error))
            return false;
    bgp_speaker_start(speaker);
    return true;
}

static void stop(struct node *node)
{
    struct bgp_speaker *speaker = node->bgp;
    for (size_t i = 0; i < speaker->neighbor_count; i++)
        bgp_neighbor_clear(&speaker->neighbors[i]);
    bgp_rib_clear(&speaker->selected);
    bgp_path_store_clear(&speaker->paths);
    free(speaker->neighbors);
    free(speaker);
}

static void fail(struct node *node)
{
    bgp_speaker_cut(node->bgp, node->failed);
}

static void shut_down(struct node *node)
{
    bgp_speaker_stop(node->bgp, BGP_ADMINISTRATIVE_SHUTDOWN);
}

const struct node_protocol bgp_node_protocol = {
    .start = start, .stop = stop, .fail = fail, .shut_down = shut_down};
