/* Signing and checking one BFD packet (RFC 5880 section 6.7). Sequence windows need state, and
 * belong to the session. */
#ifndef EVPNPROBE_WIRE_BFD_AUTH_H
#define EVPNPROBE_WIRE_BFD_AUTH_H

#include "wire/bfd.h"

enum { BFD_MAX_KEYS = 8 };

struct bfd_key {
    uint8_t id;
    uint8_t size;
    uint8_t secret[BFD_MAX_DIGEST]; /* padded with zeros */
};

/* The first key signs; any of them verifies. */
struct bfd_keys {
    enum bfd_auth_type type;
    size_t count;
    struct bfd_key keys[BFD_MAX_KEYS];
};

enum bfd_auth_result {
    BFD_AUTH_VALID,
    BFD_AUTH_WRONG_TYPE,
    BFD_AUTH_WRONG_KEY_ID,
    BFD_AUTH_WRONG_LENGTH,
    BFD_AUTH_WRONG_SECRET,
};

size_t bfd_auth_longest_key(enum bfd_auth_type type);
bool bfd_auth_is_meticulous(unsigned type);

/* Adds the section, the A bit and the length. Fields may be changed before signing. */
void bfd_auth_attach(struct bfd_control *control, enum bfd_auth_type type,
                     const struct bfd_key *key, uint32_t sequence);
/* Fills in the password, or the digest of the packet as it now stands. */
void bfd_auth_sign(struct bfd_control *control, const struct bfd_key *key);
/* `packet` is the bytes that `control` was read from, of which there are `size`. */
enum bfd_auth_result bfd_auth_verify(const struct bfd_keys *keys, const struct bfd_control *control,
                                     const uint8_t *packet, size_t size);

#endif
