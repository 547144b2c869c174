/* The BFD Control packet (RFC 5880 section 4). */
#ifndef EVPNPROBE_WIRE_BFD_H
#define EVPNPROBE_WIRE_BFD_H

#include "base/address.h"
#include "wire/cursor.h"

enum {
    BFD_VERSION = 1,
    BFD_HEADER_SIZE = 24,
    BFD_MIN_AUTHENTICATED_SIZE = 26,
    BFD_MAX_DIGEST = 20,
    BFD_SINGLE_HOP_PORT = 3784,
    BFD_ECHO_PORT = 3785,
    BFD_MULTIHOP_PORT = 4784,
    BFD_MICRO_PORT = 6784,
    BFD_SEAMLESS_PORT = 7784,
    BFD_SLOW_INTERVAL_US = 1000000,
};

enum bfd_flavor { BFD_NO_FLAVOR, BFD_CLASSIC, BFD_MICRO, BFD_SEAMLESS, BFD_ECHO };

enum bfd_state { BFD_ADMIN_DOWN, BFD_DOWN, BFD_INIT, BFD_UP };

enum bfd_diag {
    BFD_DIAG_NONE = 0,
    BFD_DIAG_DETECTION_EXPIRED = 1,
    BFD_DIAG_NEIGHBOR_DOWN = 3,
    BFD_DIAG_ADMIN_DOWN = 7,
};

enum bfd_auth_type {
    BFD_AUTH_NONE,
    BFD_AUTH_SIMPLE,
    BFD_AUTH_KEYED_MD5,
    BFD_AUTH_METICULOUS_MD5,
    BFD_AUTH_KEYED_SHA1,
    BFD_AUTH_METICULOUS_SHA1,
};

/* `present`, `sequenced` and `data_size` say which bytes exist; the rest may contradict them. */
struct bfd_auth_section {
    bool present;
    bool sequenced;
    uint8_t data_size;
    uint8_t type;
    uint8_t length;
    uint8_t key_id;
    uint8_t reserved;
    uint32_t sequence;
    uint8_t data[BFD_MAX_DIGEST]; /* password or digest */
};

struct bfd_control {
    uint8_t version;
    uint8_t diag;
    uint8_t state;
    bool poll;
    bool final;
    bool independent;
    bool authenticated;
    bool demand;
    bool multipoint;
    uint8_t detect_mult;
    uint8_t length;
    uint32_t my_disc;
    uint32_t your_disc;
    uint32_t desired_tx_us;
    uint32_t required_rx_us;
    uint32_t required_echo_us;
    struct bfd_auth_section auth;
};

/* The words that users type, by value. */
extern const char *const bfd_state_words[];
extern const char *const bfd_auth_words[];

enum bfd_flavor bfd_flavor_of_ports(uint16_t src_port, uint16_t dst_port);
void bfd_read(struct cursor *cursor, struct bfd_control *control);
void bfd_write(struct writer *writer, const struct bfd_control *control);
/* The Source Address TLV behind a packet that has no IP header (RFC 9780 section 3.2). The cursor
 * stands on the packet, and ends behind the address. `source` is changed only on success. */
bool bfd_read_source_tlv(struct cursor *cursor, struct ip_addr *source);
void bfd_write_source_tlv(struct writer *writer, const struct ip_addr *source);
const char *bfd_state_name(unsigned state);
const char *bfd_diag_name(unsigned diag);
struct text bfd_auth_name(unsigned type);

#endif
