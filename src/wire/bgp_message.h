/* BGP's framing and its small messages (RFC 4271 section 4, RFC 2918). Writers emit a whole
 * message, header included. Readers take a body, and what they return points into it. */
#ifndef EVPNPROBE_WIRE_BGP_MESSAGE_H
#define EVPNPROBE_WIRE_BGP_MESSAGE_H

#include "base/address.h"
#include "wire/cursor.h"

enum {
    BGP_PORT = 179,
    BGP_MARKER_SIZE = 16,
    BGP_HEADER_SIZE = 19,
    BGP_MAX_MESSAGE = 4096,
    BGP_MAX_EXTENDED_MESSAGE = 65535, /* RFC 8654 */
};

enum bgp_type { BGP_OPEN = 1, BGP_UPDATE, BGP_NOTIFICATION, BGP_KEEPALIVE, BGP_ROUTE_REFRESH };

/* Bytes that someone else owns. */
struct bgp_bytes {
    const uint8_t *data;
    size_t size;
};

static inline struct cursor bgp_cursor(struct bgp_bytes bytes)
{
    return cursor_over(bytes.data, bytes.size, bytes.size);
}

static inline struct bgp_bytes bgp_written(const struct writer *writer)
{
    return (struct bgp_bytes){writer->data, writer->size};
}

/* Empty if there are fewer than `size`, which the cursor's flags then tell. */
static inline struct bgp_bytes bgp_take(struct cursor *cursor, size_t size)
{
    const uint8_t *data = cursor_take(cursor, size);
    return (struct bgp_bytes){data, data ? size : 0};
}

static inline void bgp_put(struct writer *writer, struct bgp_bytes bytes)
{
    if (bytes.data)
        write_bytes(writer, bytes.data, bytes.size);
}

struct bgp_tlv {
    uint16_t type;
    struct bgp_bytes value;
};

/* The type and the length have one or two bytes each. False at the end, and for a TLV that does not
 * fit, which the cursor's flags then tell. */
bool bgp_tlv_next(struct cursor *cursor, size_t type_size, size_t length_size, struct bgp_tlv *tlv);
/* An IPv4 address for size 4 and an IPv6 address for 16. Other sizes are skipped and give none. */
struct ip_addr bgp_address_read(struct cursor *cursor, size_t size);
/* As much as fits. */
struct text bgp_bytes_text(struct bgp_bytes bytes);

/* The families whose routes are decoded. A set of them is a mask of BGP_FAMILY_BIT. */
enum bgp_family { BGP_EVPN, BGP_VPNV4, BGP_VPNV6, BGP_IPV4, BGP_IPV6, BGP_OTHER_FAMILY };
#define BGP_FAMILY_BIT(family) (1U << (family))

struct afi_safi {
    uint16_t afi;
    uint8_t safi;
};

extern const char *const bgp_family_names[]; /* a word list: "evpn", "vpnv4", ... */
enum bgp_family bgp_family_of(struct afi_safi code);
struct afi_safi bgp_family_code(enum bgp_family family);
struct text afi_safi_text(struct afi_safi code);

enum bgp_error_code {
    BGP_HEADER_ERROR = 1,
    BGP_OPEN_ERROR,
    BGP_UPDATE_ERROR,
    BGP_HOLD_TIMER_EXPIRED,
    BGP_FSM_ERROR,
    BGP_CEASE,
};

/* Subcodes, by the code they go with. */
enum { BGP_NOT_SYNCHRONIZED = 1, BGP_BAD_MESSAGE_LENGTH, BGP_BAD_MESSAGE_TYPE };
enum {
    BGP_UNSUPPORTED_VERSION = 1,
    BGP_BAD_PEER_AS,
    BGP_BAD_IDENTIFIER,
    BGP_UNSUPPORTED_PARAMETER,
    BGP_UNACCEPTABLE_HOLD_TIME = 6,
    BGP_UNSUPPORTED_CAPABILITY,
};
enum {
    BGP_MALFORMED_ATTRIBUTE_LIST = 1,
    BGP_UNRECOGNIZED_WELL_KNOWN,
    BGP_MISSING_WELL_KNOWN,
    BGP_ATTRIBUTE_FLAGS_ERROR,
    BGP_ATTRIBUTE_LENGTH_ERROR,
    BGP_INVALID_ORIGIN,
    BGP_OPTIONAL_ATTRIBUTE_ERROR = 9,
    BGP_INVALID_NETWORK_FIELD,
    BGP_MALFORMED_AS_PATH,
};
enum { BGP_UNEXPECTED_IN_OPEN_SENT = 1 }; /* OpenConfirm and Established follow */
enum {
    BGP_TOO_MANY_PREFIXES = 1,
    BGP_ADMINISTRATIVE_SHUTDOWN,
    BGP_PEER_DECONFIGURED,
    BGP_ADMINISTRATIVE_RESET,
    BGP_CONFIGURATION_CHANGE = 6,
    BGP_CONNECTION_COLLISION,
};

struct bgp_notification {
    uint8_t code;
    uint8_t subcode;
    struct bgp_bytes data;
};

struct bgp_message {
    uint8_t type;
    uint16_t length; /* with the header */
    struct bgp_bytes body;
    struct bgp_notification error; /* for BGP_FRAME_BAD: what RFC 4271 section 6.1 has us send */
};

enum bgp_framing { BGP_FRAME_WHOLE, BGP_FRAME_PARTIAL, BGP_FRAME_BAD };

/* Reads the message at the start of a stream. A whole one has a known type and a length that suits
 * it, at most `longest`. The type and length are set as soon as the header is there. */
enum bgp_framing bgp_message_read(struct bgp_bytes stream, size_t longest,
                                  struct bgp_message *message);
/* Begin, then the body, then finish, which fills in the length. */
size_t bgp_message_begin(struct writer *writer, uint8_t type);
void bgp_message_finish(struct writer *writer, size_t start);
const char *bgp_type_name(uint8_t type);

void bgp_keepalive_write(struct writer *writer);

void bgp_notification_read(struct bgp_bytes body, struct bgp_notification *notification);
void bgp_notification_write(struct writer *writer, const struct bgp_notification *notification);
/* "Cease, Administrative Shutdown (6/2)", and the operator's message if there is one. */
struct text bgp_notification_text(const struct bgp_notification *notification);

struct bgp_route_refresh {
    struct afi_safi family;
    uint8_t subtype; /* 0 asks; 1 and 2 mark the start and end of the answer (RFC 7313) */
};

void bgp_route_refresh_read(struct bgp_bytes body, struct bgp_route_refresh *refresh);
void bgp_route_refresh_write(struct writer *writer, const struct bgp_route_refresh *refresh);

#endif
