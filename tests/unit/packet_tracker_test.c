#include "proto/packet_tracker.h"

#include "base/duration.h"
#include "unit.h"

enum { FIRST_EGRESS = 2, OTHER_EGRESS = 3 };

static void travel(struct packet_tracker *tracker, const struct test_payload *payload, char way)
{
    packet_tracker_send(tracker, payload);
    packet_tracker_aim(tracker, payload, way == 'r' ? OTHER_EGRESS : FIRST_EGRESS);
    packet_tracker_pass(tracker, payload, 1, 63);
    if (way == 'b')
        packet_tracker_aim(tracker, payload, OTHER_EGRESS);
    if (way == 'd' || way == 'o')
        packet_tracker_pass(tracker, payload, 1, way == 'd' ? 63 : 61);
    if (way != '.' && way != 'o')
        packet_tracker_deliver(tracker, payload, way != 'w', payload->sent_ns);
    if (way == 'd')
        packet_tracker_deliver(tracker, payload, true, payload->sent_ns);
}

/* A packet each 10 ms: primary, bypassed, reconverged, duplicated, wrong CE, looped (o) or lost
 * (.). F and R are a failure and a recovery. */
static struct fate_report story(const char *ways)
{
    struct packet_tracker *tracker = packet_tracker_create(4);
    struct test_payload payload = {0};
    for (; *ways; ways++) {
        if (*ways == 'F' || *ways == 'R') {
            packet_tracker_begin_episode(tracker, *ways == 'F' ? EPISODE_FAILURE : EPISODE_RECOVERY,
                                         "link", payload.sent_ns);
            continue;
        }
        travel(tracker, &payload, *ways);
        payload.sequence++;
        payload.sent_ns += 10 * MILLISECOND;
    }
    packet_tracker_settle(tracker, NEVER);
    struct fate_report report = *packet_tracker_report(tracker);
    packet_tracker_destroy(tracker);
    return report;
}

TEST(each_packet_has_one_fate)
{
    struct fate_report report = story("pbbdddwwwwooooo......");
    static const uint64_t expected[FATE_COUNT] = {
        [FATE_PRIMARY] = 1,  [FATE_BYPASS] = 2, [FATE_DUPLICATED] = 3,
        [FATE_WRONG_CE] = 4, [FATE_LOOPED] = 5, [FATE_LOST] = 6};
    CHECK(memcmp(report.fates, expected, sizeof expected) == 0);
    CHECK_EQUAL(report.settled, 21);
}

TEST(an_outage_is_judged_with_its_resolution_and_its_repair)
{
    static const struct {
        const char *ways;
        int64_t outage_ms;
        enum repair repair;
        enum outage_verdict verdict;
    } cases[] = {
        {"ppF..bbrr", 20, REPAIR_BYPASS, OUTAGE_WITHIN_BUDGET},
        {"ppF.bb.rr", 20, REPAIR_BYPASS, OUTAGE_WITHIN_BUDGET},
        {"ppF.....bb", 50, REPAIR_BYPASS, OUTAGE_UNCLEAR},
        {"ppF.......bb", 70, REPAIR_BYPASS, OUTAGE_OVER_BUDGET},
        {"ppF.rrr", 10, REPAIR_RECONVERGENCE, OUTAGE_NO_BYPASS},
        {"ppFrrr", 0, REPAIR_RECONVERGENCE, OUTAGE_NO_BYPASS},
        {"pp..F.bb", 30, REPAIR_BYPASS, OUTAGE_WITHIN_BUDGET},
        {"ppF..Rp.F.b", 20, REPAIR_BYPASS, OUTAGE_WITHIN_BUDGET},
        {"ppFp...R.p", 10, REPAIR_PRIMARY, OUTAGE_WITHIN_BUDGET},
        {"ppFppp", 0, REPAIR_UNNEEDED, OUTAGE_WITHIN_BUDGET},
        {"ppFoo", 20, REPAIR_NONE, OUTAGE_UNCLEAR},
        {"ppFbb.......", 70, REPAIR_NONE, OUTAGE_OVER_BUDGET},
        {"..Fbb", 0, REPAIR_BYPASS, OUTAGE_UNCLEAR},
        {"ppF", 0, REPAIR_UNNEEDED, OUTAGE_UNCLEAR},
        {"ppF.bbRbb...pp", 30, REPAIR_PRIMARY, OUTAGE_WITHIN_BUDGET},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct fate_report report = story(cases[i].ways);
        const struct episode *last = &report.episodes[report.episode_count - 1];
        CHECK_THAT(last->outage_ns == cases[i].outage_ms * MILLISECOND &&
                       last->repair == cases[i].repair &&
                       episode_verdict(last, 50 * MILLISECOND) == cases[i].verdict,
                   "%s: %s, %s, %s", cases[i].ways, duration_text(last->outage_ns).s,
                   repair_name(last->repair),
                   outage_verdict_name(episode_verdict(last, 50 * MILLISECOND)));
    }
}

static enum outage_verdict verdict_after(const char *start, const char *repeated)
{
    char ways[1000] = "";
    text_append(ways, sizeof ways, "%s", start);
    for (int i = 0; i < 20; i++)
        text_append(ways, sizeof ways, "%s", repeated);
    struct fate_report report = story(ways);
    return episode_verdict(&report.episodes[0], 50 * MILLISECOND);
}

TEST(the_stray_losses_of_a_link_are_not_held_against_the_repair)
{
    CHECK_EQUAL(verdict_after("ppF.", "bbbbbbbbbbbbbbbbbbbbbbbbbbbbbb.bb"), OUTAGE_UNCLEAR);
    CHECK_EQUAL(verdict_after("ppF........", "bbbbbbbbbbbbbbbbbbbbbbbbbbbbbb.bb"),
                OUTAGE_OVER_BUDGET);
    CHECK_EQUAL(verdict_after("ppF", "b.b"), OUTAGE_OVER_BUDGET);
    CHECK_EQUAL(verdict_after("ppFpppppppppp.p", "b"), OUTAGE_WITHIN_BUDGET);
    CHECK_EQUAL(verdict_after("ppFpppppppppp.p", "p"), OUTAGE_WITHIN_BUDGET);
    CHECK_EQUAL(verdict_after("ppFpppppppppp.p", "r"), OUTAGE_NO_BYPASS);
}
