/* What RFC 7606, or an attribute's own specification, has a receiver do about one attribute. */
#include "wire/bgp_ope.h"
#include "wire/bgp_prefix_sid.h"
#include "wire/bgp_update.h"

enum { PMSI_FIXED_SIZE = 5, CATEGORY_FLAGS = BGP_FLAG_OPTIONAL | BGP_FLAG_TRANSITIVE };

static bool flawed(struct bgp_flaw *flaw, enum bgp_outcome outcome, uint8_t subcode,
                   const char *reason)
{
    flaw->outcome = outcome;
    flaw->notification.subcode = subcode;
    flaw->reason = text_format("%s: %s", bgp_attribute_name(flaw->attribute).s, reason);
    return false;
}

static bool size_is(size_t size, size_t expected, enum bgp_outcome outcome, struct bgp_flaw *flaw)
{
    return size == expected ||
           flawed(flaw, outcome, BGP_ATTRIBUTE_LENGTH_ERROR,
                  text_format("expected length %zu, got %zu", expected, size).s);
}

static bool is_list_of(size_t size, size_t item, struct bgp_flaw *flaw)
{
    return (size && size % item == 0) ||
           flawed(flaw, BGP_WITHDRAW, BGP_ATTRIBUTE_LENGTH_ERROR,
                  text_format("expected a length that is a non-zero multiple of %zu, got %zu", item,
                              size)
                      .s);
}

static bool unless(const char *reason, enum bgp_outcome outcome, struct bgp_flaw *flaw)
{
    uint8_t subcode = flaw->attribute == BGP_ATTRIBUTE_AS_PATH ? BGP_MALFORMED_AS_PATH
                                                               : BGP_OPTIONAL_ATTRIBUTE_ERROR;
    return !reason || !reason[0] || flawed(flaw, outcome, subcode, reason);
}

static bool check_origin(struct bgp_bytes value, struct bgp_flaw *flaw)
{
    if (!size_is(value.size, 1, BGP_WITHDRAW, flaw))
        return false;
    return value.data[0] <= BGP_ORIGIN_INCOMPLETE ||
           flawed(flaw, BGP_WITHDRAW, BGP_INVALID_ORIGIN,
                  text_format("expected 0, 1 or 2, got %u", value.data[0]).s);
}

/* RFC 6514 section 5. Tunnel types keep being added, so an unknown one is let through. */
static const char *pmsi_flaw(struct bgp_bytes value)
{
    if (value.size < PMSI_FIXED_SIZE)
        return "shorter than its 5 fixed octets";
    size_t identifier = value.size - PMSI_FIXED_SIZE;
    if (value.data[1] == PMSI_INGRESS_REPLICATION && identifier != 4 && identifier != 16)
        return "the identifier of ingress replication is no IP address";
    return NULL;
}

static bool check_bfd(struct bgp_bytes value, struct bgp_flaw *flaw)
{
    struct bfd_attribute bfd;
    bfd_attribute_read(bgp_cursor(value), &bfd);
    return unless(bfd.discard_reason.s, BGP_DISCARD, flaw);
}

static bool check_prefix_sid(struct bgp_bytes value, struct bgp_flaw *flaw)
{
    bool withdraws = false;
    const char *reason = prefix_sid_flaw(value, &withdraws);
    return unless(reason, withdraws ? BGP_WITHDRAW : BGP_DISCARD, flaw);
}

/* RFC 6793 section 6 */
static bool check_as4(struct bgp_bytes value, bool two_octet_as, struct bgp_flaw *flaw)
{
    if (!two_octet_as)
        return unless("sent although both speakers have four-octet ASes (RFC 6793 section 4.1)",
                      BGP_DISCARD, flaw);
    if (flaw->attribute == BGP_ATTRIBUTE_AS4_AGGREGATOR)
        return size_is(value.size, 8, BGP_DISCARD, flaw);
    return unless(value.size ? as_path_flaw(value, false) : "it has no AS", BGP_DISCARD, flaw);
}

/* RFC 7606 section 7 */
static bool check_value(struct bgp_bytes value, bool two_octet_as, struct bgp_flaw *flaw)
{
    switch (flaw->attribute) {
    case BGP_ATTRIBUTE_ORIGIN:
        return check_origin(value, flaw);
    case BGP_ATTRIBUTE_AS_PATH:
        return unless(as_path_flaw(value, two_octet_as), BGP_WITHDRAW, flaw);
    case BGP_ATTRIBUTE_AS4_PATH:
    case BGP_ATTRIBUTE_AS4_AGGREGATOR:
        return check_as4(value, two_octet_as, flaw);
    case BGP_ATTRIBUTE_NEXT_HOP:
    case BGP_ATTRIBUTE_MED:
    case BGP_ATTRIBUTE_LOCAL_PREF:
    case BGP_ATTRIBUTE_ORIGINATOR_ID:
        return size_is(value.size, 4, BGP_WITHDRAW, flaw);
    case BGP_ATTRIBUTE_ATOMIC_AGGREGATE:
        return size_is(value.size, 0, BGP_DISCARD, flaw);
    case BGP_ATTRIBUTE_AGGREGATOR:
        return size_is(value.size, two_octet_as ? 6 : 8, BGP_DISCARD, flaw);
    case BGP_ATTRIBUTE_COMMUNITIES:
    case BGP_ATTRIBUTE_CLUSTER_LIST:
        return is_list_of(value.size, 4, flaw);
    case BGP_ATTRIBUTE_EXTENDED_COMMUNITIES:
        return is_list_of(value.size, 8, flaw);
    case BGP_ATTRIBUTE_IPV6_COMMUNITIES:
        return is_list_of(value.size, 20, flaw);
    case BGP_ATTRIBUTE_LARGE_COMMUNITIES:
        return is_list_of(value.size, 12, flaw);
    case BGP_ATTRIBUTE_PMSI:
        return unless(pmsi_flaw(value), BGP_WITHDRAW, flaw);
    case BGP_ATTRIBUTE_BFD:
        return check_bfd(value, flaw);
    case BGP_ATTRIBUTE_TUNNEL_ENCAPSULATION:
        return unless(tunnel_encapsulation_flaw(value), BGP_WITHDRAW, flaw);
    case BGP_ATTRIBUTE_PREFIX_SID:
        return check_prefix_sid(value, flaw);
    default:
        return true;
    }
}

/* RFC 7606 sections 3 (c), 3 (f) and 5.3 */
static enum bgp_outcome outcome_of_wrong_flags(uint8_t type)
{
    if (type == BGP_ATTRIBUTE_MP_REACH || type == BGP_ATTRIBUTE_MP_UNREACH)
        return BGP_RESET;
    bool informs = type == BGP_ATTRIBUTE_ATOMIC_AGGREGATE || type == BGP_ATTRIBUTE_AGGREGATOR ||
                   type == BGP_ATTRIBUTE_AS4_PATH || type == BGP_ATTRIBUTE_AS4_AGGREGATOR;
    return informs ? BGP_DISCARD : BGP_WITHDRAW;
}

static bool is_internal_only(uint8_t type)
{
    return type == BGP_ATTRIBUTE_LOCAL_PREF || type == BGP_ATTRIBUTE_ORIGINATOR_ID ||
           type == BGP_ATTRIBUTE_CLUSTER_LIST;
}

bool bgp_attribute_check(const struct bgp_attribute *attribute, const struct bgp_dialect *dialect,
                         struct bgp_flaw *flaw)
{
    uint8_t type = attribute->type;
    unsigned expected = bgp_attribute_flags(type), flags = attribute->flags & CATEGORY_FLAGS;
    flaw->attribute = type;
    flaw->notification = (struct bgp_notification){BGP_UPDATE_ERROR, 0, attribute->whole};
    flaw->kind = BGP_FLAW_INTERNAL_ONLY;
    if (dialect->external && is_internal_only(type))
        return flawed(flaw, BGP_DISCARD, 0, "sent to an external peer");
    flaw->kind = BGP_FLAW_FLAGS;
    if (!expected && !(flags & BGP_FLAG_OPTIONAL))
        return flawed(flaw, BGP_RESET, BGP_UNRECOGNIZED_WELL_KNOWN,
                      "unknown, yet not marked optional");
    if (expected && flags != expected)
        return flawed(flaw, outcome_of_wrong_flags(type), BGP_ATTRIBUTE_FLAGS_ERROR,
                      text_format("expected Optional and Transitive flags 0x%02x, got 0x%02x",
                                  expected, flags)
                          .s);
    flaw->kind = BGP_FLAW_VALUE;
    return check_value(attribute->value, dialect->two_octet_as, flaw);
}
