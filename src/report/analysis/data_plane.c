/* The SIDs, bypasses, loops and test flows of a capture. */
#include "report/analysis/sections.h"

enum { HOPS_SHOWN = 10 };

#define NOT_SHOWN(thing) "  and {more} more " thing "{s}, which --all shows\n"
/* As wide as a MOMENT and a space. */
#define INDENT "                              "

static void write_service(struct record record, const struct service_directory *directory,
                          const struct known_service *service)
{
    static const char *const kinds[] = {"sid", "arg-fe2", "context-label", "label",
                                        "update-source"};
    bool is_sid = service->kind == SERVICE_SID;
    bool addressed = is_sid || service->kind == SERVICE_UPDATE_SOURCE;
    RECORD(
        record, "  [{address} is ]{meaning}; {origin}, [frame {frame}|by the profile]\n",
        fact_text("kind", kinds[service->kind]),
        fact_if(addressed, fact_ip("address", &service->address)),
        fact_if(!addressed, fact_count("number", service->number)),
        fact_if(service->kind == SERVICE_LABEL, fact_count("context", service->context)),
        fact_text("behavior",
                  is_sid ? srv6_behavior_text(service->behavior, directory->codepoints).s : NULL),
        fact_ip("owner", &service->owner),
        fact_text("meaning", known_service_text(directory, service).s),
        fact_text("origin", service->origin), fact_or_null(fact_count("frame", service->frame)));
}

static void write_tunnel(struct record record, const struct data_plane *traffic,
                         const struct seen_tunnel *tunnel)
{
    if (!record_is_used(record))
        return;
    const struct tunnel_key *key = &tunnel->key;
    RECORD(record, "{encap}",
           fact_worded(fact_text("encap", tunnel_kind_words[key->carrier]),
                       seen_tunnel_text(tunnel).s),
           fact_ip("from", &key->src), fact_ip("to", &key->target),
           fact_if(key->carrier == TUNNEL_VXLAN, fact_count("vni", key->vni)));
    struct record_list labels = record_list(record, "labels", 0);
    for (size_t i = 0; i < key->label_count; i++)
        RECORD(record_value(&labels), "", fact_count("label", key->labels[i]));
    RECORD(record, "[ ({meaning})]",
           fact_or_null(fact_text("meaning", seen_tunnel_meaning(&traffic->services, tunnel).s)));
}

static void write_bypass(struct record record, const struct data_plane *traffic,
                         const struct seen_tunnel *tunnel)
{
    static const char *const reasons[BYPASSED_KINDS] = {
        [BYPASSED_READDRESSED] = "that came out of another tunnel, as they also do at a gateway",
        [BYPASSED_TUNNEL] = "between two update sources",
        [BYPASSED_OWN_SID] = "to the sender's own SID, which its protector mirrors",
        [BYPASSED_REROUTE_SID] = "to a Reroute SID",
    };
    const struct frame_list *frames = &tunnel->bypassed;
    RECORD(record, "  {time_us:11.6}  frame {_frame:-7}  ", fact_time("time_us", tunnel->first_ns),
           fact_count("_frame", frames->first[0]));
    write_tunnel(record_object(record, "tunnel"), traffic, tunnel);
    RECORD(record, "\n" INDENT "until {last_us:.6}, {packets} packet{s} {reason}\n",
           fact_worded(fact_text("reason", bypass_words[tunnel->bypass]), reasons[tunnel->bypass]),
           fact_count("packets", frames->count),
           fact_frames("frames", frames->first, frames->count),
           fact_time("last_us", tunnel->last_ns));
    record_move_last(record, "tunnel packets frames time_us last_us");
}

static void write_hop(struct record record, const struct data_plane *traffic,
                      const struct sighting *sighting)
{
    const struct seen_tunnel *tunnel = sighting->hop->key.tunnel;
    RECORD(record, MOMENT " [TTL {ttl:-3}  ]", fact_count("frame", sighting->frame),
           fact_time("time_us", sighting->time_ns), fact_or_null(fact_count("ttl", sighting->ttl)));
    write_tunnel(record_object_if(record, "tunnel", tunnel), traffic, tunnel);
    RECORD(record, "[, outer TTL {outer_ttl}|no tunnel], on {link}\n",
           fact_text("link", hop_link_text(sighting->hop).s),
           fact_if(tunnel, fact_count("outer_ttl", sighting->outer_ttl)));
    record_move_last(record, "tunnel ttl outer_ttl");
}

static void write_loop(struct record record, const struct data_plane *traffic, size_t index)
{
    static const struct term kinds[] = {[LOOP_ROUTED] = {"routed", "with a falling TTL"},
                                        [LOOP_UNDERLAY] = {"underlay", "inside one tunnel"},
                                        [LOOP_ENDLESS] = {"endless", "with no TTL to end it"}};
    const struct packet_loop *loop = traffic->loops[index];
    const struct trace *trace = &loop->first;
    RECORD(record,
           "\n[{certain}Loop|Possible loop] {_number}, {kind}: {packets} packet{s} from "
           "{time_us:.6} to {last_us:.6}\n"
           "[{certain}|  The capture cannot tell it from {_lookalike}.\n]"
           "  The first is {packet}:\n",
           fact_term("kind", kinds[trace->summary.loop]),
           fact_flag("certain", trace->summary.loop_is_certain),
           fact_count("packets", loop->frames.count),
           fact_frames("frames", loop->frames.first, loop->frames.count),
           fact_time("time_us", trace->sightings[0].time_ns), fact_time("last_us", loop->last_ns),
           fact_text("packet", trace_packet_text(trace).s),
           fact_count("sightings", trace->summary.sighting_count), fact_count("_number", index + 1),
           fact_text("_lookalike", trace->summary.loop == LOOP_ENDLESS
                                       ? "equal packets that were sent again"
                                       : "a duplicate that came a longer way"));
    struct record_list sightings = record_list(record, "hops", HOPS_SHOWN);
    for (size_t i = 0; i < min_size(trace->summary.sighting_count, TRACE_SIGHTINGS); i++)
        write_hop(record_item(&sightings), traffic, &trace->sightings[i]);
    record_more(&sightings, trace->summary.sighting_count - sightings.count, "  and {more} more\n");
}

/* `before` is the last tunnelled hop of the run before, or NULL. */
static void write_run(struct record record, const struct data_plane *traffic,
                      const struct seen_run *run, const struct seen_hop *before)
{
    const struct seen_path *path = &run->path;
    const struct seen_hop *hop = path->last_tunnelled;
    bool moved = hop && before && hop != before && hop->key.tunnel == before->key.tunnel;
    RECORD(record, "[" MOMENT " |" INDENT "]{fate}: {packets} packet{s} from number {sequence}\n",
           fact_text("fate", seen_fate_words[path->fate]),
           fact_count("sequence", run->first_sequence), fact_count("packets", run->packets),
           fact_or_null(fact_count("frame", run->frame)),
           fact_if(run->frame, fact_time("time_us", run->time_ns)));
    struct record_list tunnels = record_list(record, "tunnels", NO_LIMIT);
    for (size_t i = 0; i < PATH_TUNNELS && path->tunnels[i]; i++) {
        record_say(record, INDENT "  ");
        write_tunnel(record_item(&tunnels), traffic, path->tunnels[i]);
        record_say(record, "\n");
    }
    RECORD(record,
           "[{diverted}" INDENT "  by another neighbor, as after a PLR's repair: {_link}\n"
           "|" INDENT "  by {_link}\n][" INDENT "  out on {exit}\n]",
           fact_flag("diverted", run->diverted),
           fact_text("_link", hop && (run->diverted || moved) ? hop_link_text(hop).s : NULL),
           fact_text("exit", path->exit ? hop_link_text(path->exit).s : NULL));
}

static void write_outage(struct record record, const struct seen_outage *outage)
{
    RECORD(record,
           "  [{certain}Outage|Possible outage] after {time_us:.6} s: [{open}to the end, at least ]"
           "{duration_us}, give or take {resolution_us}; {packets} packet{s} from number "
           "{sequence}\n",
           fact_count("sequence", outage->first_sequence), fact_count("packets", outage->packets),
           fact_count("after_frame", outage->after_frame), fact_time("time_us", outage->after_ns),
           fact_duration("duration_us", outage->length_ns),
           fact_duration("resolution_us", outage->resolution_ns),
           fact_flag("certain", outage->proven), fact_flag("open", outage->open));
}

/* What the capture cannot decide about a flow. */
static void write_doubts(struct record record, const struct flow_history *flow)
{
    const struct {
        bool applies;
        const char *sentence;
    } doubts[] = {
        {!flow->shows_arrival,
         "The capture shows no packet arriving, so delivery and duplicates are unknown."},
        {flow->shows_arrival && flow->fates[SEEN_UNDECIDED],
         "An undecided packet was still on its way, or stops where none had gone on to arrive: it "
         "was dropped there, or left by a link that is not captured."},
        {flow->fates[SEEN_LOST], "A lost packet stops where others went on to arrive. That holds "
                                 "if every link to the CE is captured."},
        {flow->fates[SEEN_NEVER], "An unseen packet was lost, took a link that is not captured, or "
                                  "was missed by the capture."},
        {flow->several_exits, "Some packets come out at several points, which may be several CEs, "
                              "one path seen twice, or duplicates."},
        {flow->late, "Some packets appear after they were counted, so losses may be overstated."},
        {flow->restarts, "The numbering starts anew, and nothing is measured across that."},
        {flow->packets_dropped || flow->outages_dropped,
         "Later runs or outages found no room. The counts include their packets."},
    };
    struct record_list list = record_list(record, "doubts", NO_LIMIT);
    for (size_t i = 0; i < COUNT_OF(doubts); i++)
        if (doubts[i].applies)
            RECORD(record_value(&list), "  {doubt}\n", fact_text("doubt", doubts[i].sentence));
}

static void write_flow(struct record record, const struct data_plane *traffic,
                       const struct flow_history *flow)
{
    if (!record_is_used(record))
        return;
    RECORD(record, "\nTest flow {flow}, {from} to {to}", fact_count("flow", flow->id),
           fact_ip("from", &flow->src), fact_ip("to", &flow->dst));
    struct record fates = record_object(record, "fates");
    bool any = false;
    for (size_t fate = 0; fate < SEEN_FATES; fate++) {
        record_counter(fates, any ? "[, {count} {name}]" : "[: {count} {name}]",
                       seen_fate_words[fate], flow->fates[fate]);
        any |= flow->fates[fate] > 0;
    }
    record_say(record, "\n");
    struct record_list runs = record_list(record, "runs", ITEMS_SHOWN);
    for (size_t i = 0; i < flow->run_count; i++)
        write_run(record_item(&runs), traffic, &flow->runs[i],
                  i ? flow->runs[i - 1].path.last_tunnelled : NULL);
    record_more(&runs, 0, NOT_SHOWN("run"));
    struct record_list outages = record_list(record, "outages", ITEMS_SHOWN);
    for (size_t i = 0; i < flow->outage_count; i++)
        write_outage(record_item(&outages), &flow->outages[i]);
    record_more(&outages, 0, NOT_SHOWN("outage"));
    write_doubts(record, flow);
}

void section_data_plane(struct record record, const struct analysis *analysis)
{
    const struct data_plane *traffic = &analysis->traffic;
    struct record_list services = record_list(record, "services", ITEMS_SHOWN);
    if (traffic->services.count)
        record_say(record, "\nSIDs, context labels and update sources\n");
    for (size_t i = 0; i < traffic->services.count; i++)
        write_service(record_item(&services), &traffic->services, traffic->services.services[i]);
    record_more(&services, 0, NOT_SHOWN("meaning"));

    struct record_list bypasses = record_list(record, "bypasses", ITEMS_SHOWN);
    if (traffic->bypass_count)
        record_say(record, "\nBypassed traffic\n");
    for (size_t i = 0; i < traffic->bypass_count; i++)
        write_bypass(record_item(&bypasses), traffic, traffic->bypasses[i]);
    record_more(&bypasses, 0, NOT_SHOWN("tunnel"));

    struct record_list loops = record_list(record, "loops", ITEMS_SHOWN);
    for (size_t i = 0; i < traffic->loop_count; i++)
        write_loop(record_item(&loops), traffic, i);
    record_more(&loops, 0, NOT_SHOWN("loop"));

    struct record_list flows = record_list(record, "flows", ITEMS_SHOWN);
    for (size_t i = 0; i < traffic->flow_count; i++)
        write_flow(record_item(&flows), traffic, traffic->flows[i]);
    record_more(&flows, 0, NOT_SHOWN("test flow"));
}
