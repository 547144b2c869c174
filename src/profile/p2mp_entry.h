/* The items under `p2mp`: a node's part in a multipoint tree, as its head or as some tails. */
#ifndef EVPNPROBE_PROFILE_P2MP_ENTRY_H
#define EVPNPROBE_PROFILE_P2MP_ENTRY_H

#include "profile/section.h"
#include "proto/p2mp.h"

enum p2mp_role { P2MP_HEAD, P2MP_TAIL };
extern const char *const p2mp_role_words[];

/* It describes both sides of the tree, so the device's differs only in role and route. */
struct p2mp_config {
    char name[NAME_SIZE];
    size_t line;
    enum p2mp_role role;
    enum p2mp_mode mode;
    struct route route;      /* between the head and the first tail */
    struct bfd_path path;    /* as the head sends */
    uint32_t tail_lsp_label; /* as the tails receive it */
    uint32_t return_label;   /* the first tail's, for non-IP reports; or 0 */
    struct bfd_timers timers;
    int64_t poll_interval_ns;
    int64_t change_after_ns; /* NEVER for no change */
    uint32_t changed_tx_us;
    uint32_t head_disc; /* 0 to pick one, and for tails to take any head */
    uint32_t tail_disc; /* the first tail's; 0 to pick them */
    bool names_itself;  /* the head also sends its discriminator as Your Discriminator */
    bool silent;
    size_t tail_count;
    size_t max_heads; /* that each tail keeps a session for */
    size_t max_tails;
    uint32_t rate_limit; /* notifications a second */
};

/* The nth tail's address, counted from 0. */
struct ip_addr p2mp_tail_address(const struct p2mp_config *config, size_t index);
/* "tree (vxlan VNI 100 to 233.252.0.1)" */
struct text p2mp_config_text(const struct p2mp_config *config);

#endif
