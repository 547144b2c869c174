#include "base/duration.h"
#include "base/random.h"
#include "base/table.h"
#include "unit.h"

TEST(durations_need_a_unit)
{
    static const struct {
        const char *text;
        int64_t ns;
    } cases[] = {{"250us", 250000},
                 {"3.3ms", 3300000},
                 {"50 ms", 50000000},
                 {"2s", 2 * SECOND},
                 {"1.5m", 90 * SECOND},
                 {"1h", 3600 * SECOND},
                 {"50", -1},
                 {"ms", -1},
                 {"-1s", -1},
                 {"1e3s", -1},
                 {"0x10s", -1},
                 {"1.2.3s", -1},
                 {"5 parsecs", -1},
                 {"99999999999h", -1},
                 {"", -1}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        int64_t ns = -1;
        CHECK_THAT(duration_parse(cases[i].text, &ns) == (cases[i].ns >= 0) && ns == cases[i].ns,
                   "%s", cases[i].text);
    }
}

TEST(mac_addresses_in_every_style)
{
    static const char *const same[] = {"00:00:5e:00:53:af", "00-00-5E-00-53-AF", "0000.5e00.53af",
                                       "0000.5E00.53AF", "0000-5e00-53af"};
    static const char *const wrong[] = {"00:00:5e:00:53", "00:00:5e:00:53:af:00",
                                        "00:00-5e:00:53:af", "00:00:5e:00:53:ag", ""};
    struct mac_addr mac;
    for (size_t i = 0; i < COUNT_OF(same); i++)
        CHECK_THAT(mac_parse(same[i], &mac) && strcmp(mac_text(&mac).s, same[0]) == 0, "%s",
                   same[i]);
    for (size_t i = 0; i < COUNT_OF(wrong); i++)
        CHECK_THAT(!mac_parse(wrong[i], &mac), "%s", wrong[i]);
}

TEST(addresses_step_and_match_prefixes)
{
    struct ip_prefix prefix;
    struct ip_addr ip = ip_literal("192.0.2.127");
    CHECK(prefix_parse("192.0.2.1/25", &prefix) && prefix_contains(&prefix, &ip));
    ip = ip_add(ip, 1);
    CHECK(!prefix_contains(&prefix, &ip));
    ip = ip_add(ip_literal("2001:db8::ffff:ffff:ffff:ffff"), 2);
    CHECK_CONTAINS(ip_text(&ip).s, "2001:db8:0:1::1");
    CHECK(!prefix_parse("192.0.2.1/33", &prefix) && !prefix_parse("192.0.2.1/", &prefix));
}

TEST(numbers_do_not_overflow_or_turn_octal)
{
    uint64_t number = 0;
    CHECK(parse_number("010", &number) && number == 10);
    CHECK(parse_number("0X7ff8", &number) && number == 0x7ff8);
    CHECK(!parse_number("18446744073709551616", &number) && !parse_number("-1", &number) &&
          !parse_number("0x", &number));
}

TEST(quoting_escapes_control_characters)
{
    CHECK_CONTAINS(text_quoted("a\033[2Jb").s, "'a\\x1b[2Jb'");
}

TEST(table_agrees_with_an_array)
{
    enum { VALUES = 300, KEYS = 40 };
    bool present[VALUES] = {false};
    struct table table = {0};
    struct random random = {1};
    for (int round = 0; round < 20000; round++) {
        size_t value = random_below(&random, VALUES);
        uint64_t key = value % KEYS;
        if (present[value])
            table_remove(&table, key, &present[value]);
        else
            table_insert(&table, key, &present[value]);
        present[value] = !present[value];
        key = random_below(&random, KEYS);
        int balance = 0;
        size_t position = 0;
        for (const bool *found; (found = table_next(&table, key, &position));)
            balance += *found && (size_t)(found - present) % KEYS == key ? 1 : VALUES;
        for (size_t i = key; i < VALUES; i += KEYS)
            balance -= present[i];
        CHECK_EQUAL(balance, 0);
    }
    table_clear(&table);
}

struct probe {
    struct timer timer;
    struct probe *victim;
    const int64_t *now_ns;
    int fired;
};

static void fire_probe(void *context)
{
    struct probe *probe = context;
    int64_t late_ns = *probe->now_ns - probe->timer.deadline_ns;
    CHECK_THAT(late_ns >= 0 && late_ns < 33 * MICROSECOND, "fired %lld ns late",
               (long long)late_ns);
    probe->fired++;
    if (probe->victim && !probe->victim->fired) {
        timer_cancel(&probe->victim->timer);
        probe->victim->fired = 1;
    }
}

TEST(timers_fire_once_and_on_time_even_several_turns_away)
{
    static struct probe probes[3000];
    struct random random = {2};
    int64_t now_ns = 5 * SECOND;
    struct timer_wheel *wheel = timer_wheel_create(now_ns);
    for (size_t i = 0; i < COUNT_OF(probes); i++) {
        probes[i] = (struct probe){{.fire = fire_probe, .context = &probes[i]},
                                   i % 3 == 1 ? &probes[i - 1] : NULL,
                                   &now_ns,
                                   0};
        timer_set(wheel, &probes[i].timer, now_ns + SECOND);
        /* A victim shares its slot with the timer that cancels it. */
        timer_set(wheel, &probes[i].timer,
                  i % 3 == 1 ? probes[i - 1].timer.deadline_ns
                             : now_ns + from_us(random_below(&random, 10000000)));
    }
    for (int steps = 0; steps < 100000 && (now_ns = timer_wheel_wakeup(wheel)) != NEVER; steps++)
        timer_wheel_expire(wheel, now_ns);
    for (size_t i = 0; i < COUNT_OF(probes); i++)
        CHECK_EQUAL(probes[i].fired, 1);
    timer_wheel_destroy(wheel);
}

static void count_firing(void *context)
{
    ++*(int *)context;
}

TEST(timers_survive_a_long_stall)
{
    int fired = 0;
    struct timer timers[3];
    const int64_t deadlines_ns[] = {MILLISECOND, 9 * SECOND, 61 * SECOND};
    struct timer_wheel *wheel = timer_wheel_create(0);
    for (size_t i = 0; i < COUNT_OF(timers); i++) {
        timers[i] = (struct timer){.fire = count_firing, .context = &fired};
        timer_set(wheel, &timers[i], deadlines_ns[i]);
    }
    CHECK_EQUAL(timer_wheel_expire(wheel, 60 * SECOND), MILLISECOND);
    CHECK_EQUAL(fired, 2);
    timer_wheel_expire(wheel, 62 * SECOND);
    CHECK_EQUAL(fired, 3);
    timer_wheel_destroy(wheel);
}

TEST(unlinking_takes_out_one_item_and_passes_over_a_stranger)
{
    struct item {
        struct item *next;
    } last = {NULL}, middle = {&last}, first = {&middle}, stranger = {&first};
    struct item *list = &first;
    LIST_UNLINK(list, &stranger);
    CHECK(list == &first && first.next == &middle && middle.next == &last && !last.next);
    LIST_UNLINK(list, &middle);
    CHECK(list == &first && first.next == &last);
    LIST_UNLINK(list, &first);
    CHECK(list == &last);
}
