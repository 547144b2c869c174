#include "report/election_report.h"

#include "proto/df_readings.h"

static bool in_port_mode(const struct df_terms *terms)
{
    return terms->capabilities & DF_PORT_MODE;
}

bool election_is_decided(const struct election_report *report)
{
    struct df_terms terms = df_agree(&report->ballot);
    return report->has_tag || in_port_mode(&terms);
}

static struct df_result result_of(const struct election_report *report)
{
    struct df_result result = df_elect(&report->ballot);
    if (!election_is_decided(report))
        result.df = result.backup = DF_NOBODY;
    return result;
}

/* Modulo has a successor, but the RFCs give it no backup DF. */
static int backup_of(const struct df_result *result)
{
    return result->terms.algorithm == DF_MODULO ? DF_NOBODY : result->backup;
}

static const char *role_of(const struct df_result *result, int index)
{
    if (index == result->df)
        return "df";
    return index == backup_of(result) ? "bdf" : "non-df";
}

static struct fact fact_pe(const char *key, const struct df_ballot *ballot, int index)
{
    return index == DF_NOBODY ? fact_text(key, NULL)
                              : fact_ip(key, &ballot->candidates[index].address);
}

static void write_winners(struct record record, const struct election_report *report,
                          const struct df_result *result)
{
    static const char *const reasons[] = {
        [DF_UNOPPOSED] = "no other PE is left",
        [DF_BY_ORDINAL] = "by ordinal",
        [DF_BY_WEIGHT] = "by weight",
        [DF_BY_PREFERENCE] = "by preference",
        [DF_BY_DONT_PREEMPT] = "a tie, broken by Don't Preempt",
        [DF_BY_ADDRESS] = "a tie, broken by the lowest address",
    };
    const struct df_ballot *ballot = &report->ballot;
    bool decided = election_is_decided(report);
    struct term margin = {df_margin_name(result->df_margin), reasons[result->df_margin]};
    RECORD(record,
           decided ? "DF         [{df} ({decided_by})|none]\n"
                     "Backup DF  [{bdf} ({_backup_by})|none under modulo; {successor} wins if the "
                     "DF leaves|none]\n"
                   : "DF         differs from tag to tag; name one with --tag\n",
           fact_pe("df", ballot, result->df), fact_pe("bdf", ballot, backup_of(result)),
           fact_pe("successor", ballot, result->backup),
           fact_if(decided, fact_term("decided_by", margin)),
           fact_text("_backup_by", reasons[result->backup_margin]));
}

static const char *working_sentence(const struct election_report *report,
                                    const struct df_terms *terms)
{
    if (terms->algorithm == DF_HRW)
        return in_port_mode(terms) ? "the digest of the ESI is {digest}; the highest weight wins "
                                     "(RFC 9786 section 3.3)\n"
                                   : "the digest of tag and ESI is {digest}; the highest weight "
                                     "wins (RFC 8584 section 3.2)\n";
    if (terms->algorithm == DF_HIGHEST_PREFERENCE)
        return "the highest preference wins (RFC 9785 section 4.1)\n";
    if (terms->algorithm != DF_MODULO)
        return "the lowest preference wins (RFC 9785 section 4.1)\n";
    if (in_port_mode(terms))
        return "ESI bytes 3-6 are {digest}; {dividend} mod {_pes} = ordinal {_df} (RFC 9786 "
               "section 3.2)\n";
    return report->has_tag ? "tag {dividend} mod {_pes} = ordinal {_df} (RFC 7432 section 8.5)\n"
                           : "tag mod {_pes} = ordinal (RFC 7432 section 8.5)\n";
}

static void write_terms(struct record record, const struct election_report *report,
                        const struct df_result *result)
{
    const struct df_ballot *ballot = &report->ballot;
    const struct df_terms *terms = &result->terms;
    bool decided = election_is_decided(report);
    RECORD(record,
           "\nSegment    {esi}\n"
           "Election   {algorithm}, [{port_mode}in Port Mode|for tag {tag}|for each tag]\n"
           "[Fallback   {fallback} (RFC 8584 section 2.2)\n]Working    ",
           fact_text("esi", esi_text(&ballot->esi).s),
           fact_text("algorithm", df_algorithm_text(terms->algorithm).s),
           fact_flag("port_mode", in_port_mode(terms)),
           fact_if(decided && !in_port_mode(terms), fact_count("tag", ballot->tag)),
           fact_if(terms->fallback != DF_UNANIMOUS,
                   fact_text("fallback", df_fallback_text(ballot, terms).s)));
    RECORD(record, working_sentence(report, terms),
           fact_if(decided && terms->algorithm == DF_MODULO, fact_count("dividend", result->key)),
           fact_worded(fact_if(terms->algorithm == DF_HRW, fact_count("digest", result->key)),
                       text_format("0x%08x", result->key).s),
           fact_count("_pes", result->eligible), fact_integer("_df", result->df));
    if (result->mixed_families && terms->algorithm == DF_MODULO)
        record_say(record,
                   "Note       RFC 7432 does not order IPv4 against IPv6; IPv4 comes first here\n");
}

static void write_candidates(struct record record, const struct df_ballot *ballot,
                             const struct df_result *result)
{
    bool weighted = result->terms.algorithm == DF_HRW;
    bool preferred = df_uses_preference(result->terms.algorithm);
    int width = 2;
    for (size_t i = 0; i < ballot->count; i++)
        width = (int)max_i64(width, (int64_t)strlen(ip_text(&ballot->candidates[i].address).s));
    record_say(record, "\nOrdinal  %-*s%s%s  Role\n", width, "PE", weighted ? "      Weight" : "",
               preferred ? "  Preference  Don't Preempt" : "");
    struct record_list pes = record_list(record, "pes", NO_LIMIT);
    for (size_t i = 0; i < ballot->count; i++) {
        const struct ip_addr *address = &ballot->candidates[i].address;
        const struct df_offer *offer = &ballot->candidates[i].offer;
        bool dont_preempt = offer->present && offer->capabilities & DF_DONT_PREEMPT;
        RECORD(
            record_item(&pes),
            "{ordinal:7}  {address}[  {weight:10}][{_preferred}  {preference:10}  "
            "{dont_preempt:-13}]  [{role}|per tag]\n",
            fact_worded(fact_ip("address", address),
                        text_format("%-*s", width, ip_text(address).s).s),
            fact_if(result->df != DF_NOBODY, fact_text("role", role_of(result, (int)i))),
            fact_integer("ordinal", result->standings[i].ordinal),
            fact_if(offer->present, fact_text("algorithm", df_algorithm_text(offer->algorithm).s)),
            fact_if(weighted, fact_count("weight", result->standings[i].weight)),
            fact_if(offer->present && df_uses_preference(offer->algorithm),
                    fact_count("preference", offer->preference)),
            fact_worded(fact_flag("dont_preempt", dont_preempt), dont_preempt ? "yes" : "no"),
            fact_flag("_preferred", preferred));
    }
}

static void write_observed(struct record record, const struct election_report *report,
                           const struct df_result *result)
{
    if (!record_is_used(record))
        return;
    uint32_t set = df_explain(&report->ballot, &report->device, &report->observed);
    if (!report->has_tag)
        set &= ~df_per_tag_readings();
    RECORD(record,
           "\nThe device elected {df}[{_explained}. That follows if it:|{agrees}, which agrees.|"
           ". No reading that we know explains that.]\n",
           fact_ip("df", &report->observed), fact_flag("_explained", set),
           fact_flag("agrees", df_ballot_find(&report->ballot, &report->observed) == result->df));
    struct record_list readings = record_list(record, "readings", NO_LIMIT);
    for (enum df_reading reading = 0; reading < DF_READINGS; reading++)
        if (set >> reading & 1)
            RECORD(record_item(&readings), "  - {detail}[{allowed} (the RFCs allow this)]\n",
                   fact_text("name", df_reading_name(reading)),
                   fact_text("detail", df_reading_sentence(reading)),
                   fact_flag("allowed", df_allowed_readings() >> reading & 1));
}

void election_report_write(struct record record, const struct election_report *report)
{
    struct df_result result = result_of(report);
    write_winners(record, report, &result);
    write_terms(record, report, &result);
    write_candidates(record, &report->ballot, &result);
    write_observed(record_object_if(record, "observed", report->observed.family), report, &result);
}
