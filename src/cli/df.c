#include "cli/commands.h"
#include "io/privilege.h"
#include "report/election_report.h"

enum {
    ELECT_ESI,
    ELECT_ALG,
    ELECT_PE,
    ELECT_TAG,
    ELECT_PORT_MODE,
    ELECT_OBSERVED,
    ELECT_DEVICE,
    ELECT_JSON
};

static const struct option_spec specs[] = {
    {"esi", "ESI", "the segment: ten bytes in hexadecimal", 0},
    {"alg", "NAME", "modulo, hrw, highest-preference or lowest-preference", 0},
    {"pe", "ADDRESS[,...]", "a PE of the segment; repeat it for each", 0},
    {"tag", "N", "elect for this Ethernet Tag or VLAN, instead of in Port Mode", 0},
    {"port-mode", NULL, "the PEs offer Port Mode, and the tag is for a fallback", 0},
    {"observed", "ADDRESS", "the DF that a device elected; explain it if it differs", 0},
    {"device", "ADDRESS", "which PE that device is; by default the observed DF", 0},
    {"json", NULL, "print one JSON object", 0},
};

struct request {
    const char *values[COUNT_OF(specs)];
    struct election_report report;
    const char *pes[DF_MAX_CANDIDATES]; /* read last, since they depend on other options */
    size_t pe_count;
    int algorithm;
};

static bool take_address(const char *name, const char *value, struct ip_addr *address,
                         struct error *error)
{
    if (!ip_parse(value, address))
        return bad_input(error, "--%s: expected an IPv4 or IPv6 address, got %s", name,
                         text_quoted(value).s);
    if (!ip_is_host(address) && !ip_is_loopback(address))
        return bad_input(error, "--%s: %s is not an address that a router can have", name,
                         ip_text(address).s);
    return true;
}

static bool take_esi(const char *value, struct esi *esi, struct error *error)
{
    if (!esi_parse(value, esi))
        return bad_input(error,
                         "--esi: expected ten bytes such as 00:11:22:33:44:55:66:77:88:99, got %s",
                         text_quoted(value).s);
    if (esi_is_reserved(esi))
        return bad_input(error, "--esi: %s is reserved, and has no election (RFC 7432 section 5)",
                         esi_text(esi).s);
    return true;
}

static bool take(void *context, int option, const char *value, struct error *error)
{
    struct request *request = context;
    struct election_report *report = &request->report;
    uint64_t tag = 0;
    if (option >= 0 && request->values[option] && specs[option].value && option != ELECT_PE)
        return bad_input(error, "--%s is given twice", specs[option].name);
    switch (option) {
    case ELECT_ESI:
        return take_esi(value, &report->ballot.esi, error);
    case ELECT_ALG:
        return option_word("alg", value, df_algorithm_words, &request->algorithm, error);
    case ELECT_PE:
        if (request->pe_count == DF_MAX_CANDIDATES)
            return bad_input(error, "--pe: at most %d PEs", DF_MAX_CANDIDATES);
        request->pes[request->pe_count++] = value;
        return true;
    case ELECT_TAG:
        report->has_tag = option_number("tag", value, 0, UINT32_MAX, &tag, error);
        report->ballot.tag = (uint32_t)tag;
        return report->has_tag;
    case ELECT_OBSERVED:
        return take_address("observed", value, &report->observed, error);
    case ELECT_DEVICE:
        return take_address("device", value, &report->device, error);
    case ARGUMENT_OPERAND:
        return bad_input(error, "unexpected %s; each PE needs its own --pe", text_quoted(value).s);
    default:
        return true;
    }
}

static const char *after_prefix(const char *prefix, const char *string)
{
    return strncmp(string, prefix, strlen(prefix)) == 0 ? string + strlen(prefix) : NULL;
}

static bool take_setting(const char *setting, struct df_offer *offer, struct error *error)
{
    const char *preference = after_prefix("pref=", setting),
               *algorithm = after_prefix("alg=", setting);
    uint64_t number = 0;
    int index = 0;
    if (preference) {
        if (!option_number("pe pref", preference, 0, UINT16_MAX, &number, error))
            return false;
        offer->preference = (uint16_t)number;
    } else if (algorithm) {
        if (!option_word("pe alg", algorithm, df_algorithm_words, &index, error))
            return false;
        offer->algorithm = (uint8_t)index;
    } else if (strcmp(setting, "dont-preempt") == 0) {
        offer->capabilities |= DF_DONT_PREEMPT;
    } else if (strcmp(setting, "legacy") == 0) {
        offer->present = false;
    } else {
        return bad_input(
            error,
            "--pe: expected pref=N, dont-preempt, alg=NAME or legacy after the address, got %s",
            text_quoted(setting).s);
    }
    return true;
}

/* Leaves `*rest` on the comma after the item, or at the end. */
static struct text next_item(const char **rest)
{
    size_t length = strcspn(*rest, ",");
    *rest += length;
    return text_format("%.*s", (int)length, *rest - length);
}

static bool add_pe(struct request *request, const char *rest, struct error *error)
{
    bool port_mode = request->values[ELECT_PORT_MODE] || !request->values[ELECT_TAG];
    struct df_candidate pe = {.offer = {.present = true,
                                        .algorithm = (uint8_t)request->algorithm,
                                        .capabilities = port_mode ? DF_PORT_MODE : 0,
                                        .preference = DF_DEFAULT_PREFERENCE}};
    if (!take_address("pe", next_item(&rest).s, &pe.address, error))
        return false;
    while (*rest++)
        if (!take_setting(next_item(&rest).s, &pe.offer, error))
            return false;
    if (df_ballot_find(&request->report.ballot, &pe.address) != DF_NOBODY)
        return bad_input(error, "--pe: %s is given twice", ip_text(&pe.address).s);
    return df_ballot_put(&request->report.ballot, &pe);
}

static bool check_observation(struct election_report *report, struct error *error)
{
    if (!report->observed.family)
        return !report->device.family || bad_input(error, "--device needs --observed");
    if (!report->device.family)
        report->device = report->observed;
    if (df_ballot_find(&report->ballot, &report->observed) == DF_NOBODY)
        return bad_input(error, "--observed: %s is none of the PEs", ip_text(&report->observed).s);
    if (df_ballot_find(&report->ballot, &report->device) == DF_NOBODY)
        return bad_input(error, "--device: %s is none of the PEs", ip_text(&report->device).s);
    return election_is_decided(report) ||
           bad_input(
               error,
               "--observed: these PEs fall back to an election per tag; add --port-mode --tag N");
}

static bool complete(struct request *request, struct error *error)
{
    for (int option = ELECT_ESI; option <= ELECT_PE; option++)
        if (!request->values[option])
            return bad_input(error, "df needs --%s (see 'evpnprobe df --help')",
                             specs[option].name);
    for (size_t i = 0; i < request->pe_count; i++)
        if (!add_pe(request, request->pes[i], error))
            return false;
    return check_observation(&request->report, error);
}

static const struct command_syntax syntax = {
    .name = "df",
    .usage = "Usage: evpnprobe df --esi ESI --alg NAME --pe ADDRESS[,...]... [OPTIONS]\n\n"
             "Holds a Designated Forwarder election, and shows the winner and the working.\n",
    .specs = specs,
    .spec_count = COUNT_OF(specs),
    .epilogue = "\nAfter a PE's address, set apart by commas:\n"
                "  pref=N        its preference, 0 to 65535; by default 32767\n"
                "  dont-preempt  it sets the Don't Preempt bit\n"
                "  alg=NAME      it offers another algorithm\n"
                "  legacy        it sends no DF Election community\n\n"
                "Examples:\n"
                "  evpnprobe df --esi 00:11:22:33:44:55:66:77:88:99 --alg hrw --pe 192.0.2.1 --pe "
                "192.0.2.2\n"
                "  evpnprobe df --esi 00:11:22:33:44:55:66:77:88:99 --alg highest-preference \\\n"
                "      --pe 192.0.2.1,pref=100 --pe 192.0.2.2,pref=200",
    .take = take,
};

bool command_df(char **words, struct error *error)
{
    privilege_drop(0);
    struct request request = {0};
    if (!options_read(&syntax, words, request.values, &request, error) ||
        !complete(&request, error))
        return false;
    struct record record = record_begin(request.values[ELECT_JSON], stdout);
    election_report_write(record, &request.report);
    record_end(record, stdout);
    return true;
}
