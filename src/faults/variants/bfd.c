/* Lawful choices in point-to-point BFD. */
#include "faults/bfd.h"

static bool is_plain_single_hop(const struct bfd_endpoint *endpoint)
{
    return endpoint->config->path.encap == ENCAP_UDP && !endpoint->config->path.multihop;
}

/* A discriminator that is configured, or advertised in a route, has to stay. */
static bool picks_own_disc(const struct bfd_endpoint *endpoint)
{
    return !endpoint->config->local_disc;
}

/* Once the peer is forgotten, a new session takes the old one's place. True if one just did. */
static bool renew_after_timeout(struct bfd_endpoint *endpoint, const struct bfd_frame *frame)
{
    if (!picks_own_disc(endpoint) || frame->bfd.diag != BFD_DIAG_DETECTION_EXPIRED ||
        endpoint->status->remote_disc)
        return false;
    bfd_service_restart(endpoint, bfd_service_unused_disc(endpoint->service));
    return true;
}

ON_SEND(passive)
{
    if (is_plain_single_hop(endpoint) || endpoint->learnt)
        return true;
    return !renew_after_timeout(endpoint, frame) && endpoint->status->remote_disc;
}

static const struct fault variants[] = {
    VARIANT("passive",
            "is passive except in plain single-hop BFD, and after a timeout falls silent and "
            "drops the session (RFC 5880 sections 6.1 and 6.8.1)",
            SENDS(passive)),
};

const struct fault_list bfd_variants = {"bfd", variants, COUNT_OF(variants)};
