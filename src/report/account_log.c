#include "report/account_log.h"

#include "base/duration.h"
#include "node/flows/account.h"
#include "node/l3vpn/l3vpn.h"
#include "report/fate_report.h"

enum { ACCOUNTS_SHOWN = 20 };

static void print_hop(const struct hop *hop, FILE *out)
{
    struct text packet =
        *hop->came_to.s ? text_format("<%s> pkt", hop->came_to.s) : text_format("pkt");
    fprintf(out, "    %-6s %-26s %-20s %s\n", hop->node->config->name, packet.s,
            *hop->sent_to.s ? hop->sent_to.s : "-", hop->comment);
}

static void print_path(const struct packet_path *path, int64_t start_ns, FILE *out)
{
    fprintf(out, "  path at %s%s\n", duration_text(path->sent_ns - start_ns).s,
            path->loops ? ": LOOP" : "");
    for (size_t i = 0; i < min_size(path->hop_count, HOPS_KEPT); i++)
        print_hop(&path->hops[i], out);
    if (path->hop_count > HOPS_KEPT + 1)
        fprintf(out, "    ... %zu more\n", path->hop_count - HOPS_KEPT - 1);
    if (path->hop_count > HOPS_KEPT)
        print_hop(&path->last, out);
}

void account_log_print(const struct lab *lab, int64_t start_ns, FILE *out)
{
    for (size_t i = 0; i < min_size(lab->ledger->flow_count, ACCOUNTS_SHOWN); i++) {
        const struct flow *flow = lab->ledger->flows[i];
        if (!flow || !flow->account)
            continue;
        fate_report_print(packet_tracker_report(flow->account->tracker), flow->config.name,
                          lab->ours.profile->test.budget_ns, start_ns, out);
        for (size_t j = 0; j < flow->account->path_count; j++)
            print_path(&flow->account->paths[j], start_ns, out);
    }
}

static json_t *text_or_null(const struct text *text)
{
    return *text->s ? json_text(text->s) : json_null();
}

static json_t *hop_json(const struct hop *hop)
{
    return json_pack("{s:o, s:o, s:s, s:o}", "node", json_text(hop->node->config->name), "came_to",
                     text_or_null(&hop->came_to), "action", hop->action, "sent_to",
                     text_or_null(&hop->sent_to));
}

static json_t *path_json(const struct packet_path *path, int64_t start_ns)
{
    json_t *hops = json_array();
    for (size_t i = 0; i < min_size(path->hop_count, HOPS_KEPT); i++)
        json_array_append_new(hops, hop_json(&path->hops[i]));
    if (path->hop_count > HOPS_KEPT)
        json_array_append_new(hops, hop_json(&path->last));
    return json_pack("{s:I, s:b, s:I, s:o}", "at_us",
                     (json_int_t)((path->sent_ns - start_ns) / MICROSECOND), "loops", path->loops,
                     "hop_count", (json_int_t)path->hop_count, "hops", hops);
}

static json_t *account_json(const struct flow_account *account, int64_t budget_ns, int64_t start_ns)
{
    json_t *object = fate_report_json(packet_tracker_report(account->tracker),
                                      account->flow->config.name, budget_ns, start_ns);
    json_t *paths = json_array();
    for (size_t i = 0; i < account->path_count; i++)
        json_array_append_new(paths, path_json(&account->paths[i], start_ns));
    json_object_set_new(object, "paths", paths);
    return object;
}

static json_t *pe_json(const struct l3vpn_pe *pe)
{
    json_t *packets = json_object();
    for (enum l3vpn_action action = 0; action < L3VPN_ACTION_COUNT; action++)
        json_object_set_new(packets, l3vpn_action_name(action),
                            json_integer((json_int_t)pe->counts[action]));
    return json_pack("{s:o, s:I, s:I, s:o}", "node", json_text(pe->name), "paths",
                     (json_int_t)pe->paths.count, "routes_ineligible",
                     (json_int_t)pe->routes_ineligible, "packets", packets);
}

static void set_unless_empty(json_t *document, const char *key, json_t *list)
{
    if (json_array_size(list))
        json_object_set(document, key, list);
    json_decref(list);
}

void account_log_json(const struct lab *lab, int64_t start_ns, json_t *document)
{
    json_t *accounts = json_array(), *pes = json_array();
    for (size_t i = 0; i < lab->ledger->flow_count; i++) {
        const struct flow *flow = lab->ledger->flows[i];
        if (flow && flow->account)
            json_array_append_new(
                accounts, account_json(flow->account, lab->ours.profile->test.budget_ns, start_ns));
    }
    for (size_t n = 0; n < lab->ours.profile->node_count; n++)
        if (lab->ours.nodes[n].l3vpn)
            json_array_append_new(pes, pe_json(lab->ours.nodes[n].l3vpn));
    set_unless_empty(document, "protection", accounts);
    set_unless_empty(document, "l3vpn", pes);
}
