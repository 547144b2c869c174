#include "craft/lacp_recipe.h"

#include "wire/lacp.h"

/* The partner's options follow the actor's, in the same order. */
enum { SYSTEM, SYSTEM_PRIORITY, KEY, PORT, PORT_PRIORITY, STATE, END_OPTIONS };
enum {
    ACTOR = 0,
    PARTNER = END_OPTIONS,
    SRC_MAC = 2 * END_OPTIONS,
    DST_MAC,
    VLAN,
    SUBTYPE,
    VERSION,
    MAX_DELAY,
    PADDING,
    FIRST_TLV
};
enum { DEFAULT_PRIORITY = 32768 };

#define IN_TURN "; repeat it for each frame's in turn"

const struct setting_spec lacp_options[] = {
    {"system", TAKES_ONE(MAC, "MAC", "the actor's system")},
    {"system-priority", TAKES_NUMBER(16, "the actor's system priority")},
    {"key", TAKES_NUMBER(16, "the actor's key")},
    {"port", TAKES_NUMBER(16, "the actor's port number")},
    {"port-priority", TAKES_NUMBER(16, "the actor's port priority")},
    {"state", SETTING_TEXT, "BITS", "the actor's state" IN_TURN, 0, NULL, true},
    {"partner-system", TAKES_ONE(MAC, "MAC", "the partner's system")},
    {"partner-system-priority", TAKES_NUMBER(16, "the partner's system priority")},
    {"partner-key", TAKES_NUMBER(16, "the partner's key")},
    {"partner-port", TAKES_NUMBER(16, "the partner's port number")},
    {"partner-port-priority", TAKES_NUMBER(16, "the partner's port priority")},
    {"partner-state", SETTING_TEXT, "BITS", "the partner's state" IN_TURN, 0, NULL, true},
    {"src-mac", TAKES_ONE(MAC, "MAC", "the frame's source")},
    {"dst-mac",
     TAKES_ONE(MAC, "MAC", "the frame's destination (default: the Slow Protocols group)")},
    {"vlan", TAKES_NUMBER(12, "add a VLAN tag, which an LACPDU must not have")},
    {"subtype", TAKES_NUMBER(8, "the Slow Protocols subtype")},
    {"version", TAKES_NUMBER(8, "the version")},
    {"max-delay", TAKES_NUMBER(16, "the collector's delay, in tens of microseconds")},
    {"padding", TAKES_NUMBER(8, "the reserved octets at the end (default 50)")},
    {"actor-type", TAKES_NUMBER(8, "the actor TLV's type")},
    {"actor-length", TAKES_NUMBER(8, "the actor TLV's length")},
    {"partner-type", TAKES_NUMBER(8, "the partner TLV's type")},
    {"partner-length", TAKES_NUMBER(8, "the partner TLV's length")},
    {"collector-type", TAKES_NUMBER(8, "the collector TLV's type")},
    {"collector-length", TAKES_NUMBER(8, "the collector TLV's length")},
    {"terminator-type", TAKES_NUMBER(8, "the terminator TLV's type")},
    {"terminator-length", TAKES_NUMBER(8, "the terminator TLV's length")},
};
const size_t lacp_option_count = COUNT_OF(lacp_options);

static bool read_end(const struct settings *settings, int first, struct lacp_info *end,
                     struct error *error)
{
    end->system = setting_mac(settings, first + SYSTEM, end->system);
    end->system_priority =
        (uint16_t)setting_number(settings, first + SYSTEM_PRIORITY, DEFAULT_PRIORITY);
    end->key = (uint16_t)setting_number(settings, first + KEY, 1);
    end->port = (uint16_t)setting_number(settings, first + PORT, 1);
    end->port_priority =
        (uint16_t)setting_number(settings, first + PORT_PRIORITY, DEFAULT_PRIORITY);
    end->state = LACP_ACTIVE | LACP_FAST | LACP_AGGREGATABLE | LACP_IN_USE;
    size_t states = setting_given(settings, first + STATE);
    struct setting_value value;
    for (size_t i = 0; setting_nth(settings, first + STATE, i, &value); i++) {
        uint8_t state = 0;
        if (!lacp_state_parse(value.text, &state))
            return setting_refuse(
                settings, first + STATE,
                text_format("a number, none, or a list of %s", words_text(lacp_state_words).s).s,
                value.text, error);
        if (i == settings->index % states)
            end->state = state;
    }
    return true;
}

static void set_byte(const struct settings *settings, int id, uint8_t *byte)
{
    *byte = (uint8_t)setting_number(settings, id, *byte);
}

uint64_t lacp_recipe_length(struct recipe *recipe)
{
    const struct settings *settings = &recipe->settings;
    uint64_t length = settings_length(settings);
    for (int end = ACTOR; end <= PARTNER; end += END_OPTIONS)
        if (setting_given(settings, end + STATE) > length)
            length = setting_given(settings, end + STATE);
    return length;
}

size_t lacp_recipe_build(struct recipe *recipe, uint64_t index, uint8_t bytes[MAX_FRAME_SIZE],
                         struct error *error)
{
    const struct settings *settings = &recipe->settings;
    recipe->settings.index = index;
    struct ethernet_header link = {.dst = setting_mac(settings, DST_MAC, lacp_group_mac),
                                   .src = setting_mac(settings, SRC_MAC, recipe->src_mac),
                                   .vlans = setting_vlans(settings, VLAN),
                                   .type = LACP_ETHERTYPE};
    struct lacp_info actor = {.system = link.src}, partner = {.system = recipe->dst_mac};
    if (!read_end(settings, ACTOR, &actor, error) || !read_end(settings, PARTNER, &partner, error))
        return 0;

    struct lacp_pdu pdu = lacp_pdu_for(&actor, &partner);
    struct lacp_tlv *tlvs[] = {&pdu.actor_tlv, &pdu.partner_tlv, &pdu.collector_tlv,
                               &pdu.terminator};
    for (int i = 0; i < (int)COUNT_OF(tlvs); i++) {
        set_byte(settings, FIRST_TLV + 2 * i, &tlvs[i]->type);
        set_byte(settings, FIRST_TLV + 2 * i + 1, &tlvs[i]->length);
    }
    set_byte(settings, SUBTYPE, &pdu.subtype);
    set_byte(settings, VERSION, &pdu.version);
    set_byte(settings, PADDING, &pdu.padding);
    pdu.collector_max_delay =
        (uint16_t)setting_number(settings, MAX_DELAY, pdu.collector_max_delay);
    struct writer writer = {.data = bytes, .capacity = MAX_FRAME_SIZE};
    ethernet_write(&writer, &link);
    lacp_write(&writer, &pdu);
    return writer.size;
}
