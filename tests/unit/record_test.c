#include <stdlib.h>

#include "base/memory.h"
#include "report/record.h"
#include "unit.h"

/* One record that feeds the text and JSON at once. */
struct output {
    char *text;
    struct record record;
};

static struct record begin(struct output *output)
{
    output->record =
        (struct record){.out = memory_stream_open(&output->text), .json = json_object()};
    return output->record;
}

/* The expected JSON has ' for ". */
static void expect(struct output *output, const char *text, const char *json)
{
    char *dumped = json_dumps(output->record.json, JSON_COMPACT);
    for (char *c = dumped; *c; c++)
        if (*c == '"')
            *c = '\'';
    fclose(output->record.out);
    CHECK_THAT(strcmp(output->text, text) == 0, "expected \"%s\", got \"%s\"", text, output->text);
    CHECK_THAT(strcmp(dumped, json) == 0, "expected %s, got %s", json, dumped);
    free(dumped);
    free(output->text);
    json_decref(output->record.json);
}

TEST(json_has_the_order_of_the_facts_and_text_that_of_the_sentence)
{
    struct output output;
    RECORD(begin(&output), "{_who}: {lost} packet{s} of {sent} frame{s}, {state}",
           fact_count("sent", 2), fact_count("lost", 1), fact_text("_who", "pe1"),
           fact_term("state", (struct term){"down", "it is Down"}));
    expect(&output, "pe1: 1 packet of 2 frames, it is Down", "{'sent':2,'lost':1,'state':'down'}");
}

TEST(a_choice_goes_by_its_first_fact)
{
    struct output output;
    RECORD(begin(&output), "[a{zero}|b{one}{zero}[{no}x|y]|c][{empty}][{zero}|{no}]/[{forced}]",
           fact_count("zero", 0), fact_count("one", 1), fact_flag("no", false),
           fact_or_null(fact_text("empty", "")), fact_if(true, fact_count("forced", 0)),
           fact_only_if(false, fact_count("gone", 1)), fact_if(false, fact_count("null", 1)));
    expect(&output, "b10y/0", "{'zero':0,'one':1,'no':false,'empty':null,'forced':0,'null':null}");
}

TEST(times_count_from_the_origin_and_keys_give_the_unit)
{
    struct output output;
    struct record record = begin(&output);
    record.origin_ns = SECOND;
    RECORD(record, "{at_us:7.3};{took_ms:-8};{name:.2};", fact_time("at_us", 2500 * MILLISECOND),
           fact_duration("took_ms", 2500 * MICROSECOND), fact_text("name", "abc"));
    record.origin_ns = NEVER;
    RECORD(record, "{untimed_us:.1}", fact_time("untimed_us", 0));
    expect(&output, "  1.500;2.5 ms  ;ab;0.0",
           "{'at_us':1500000,'took_ms':2,'name':'abc','untimed_us':null}");
}

TEST(seconds_read_as_printf_gives_them)
{
    struct output output;
    RECORD(record_text_only(begin(&output)), "{a:.6} {b:.6} {c:.6} {d:.6} {e:.6} {most}",
           fact_time("a", 0), fact_time("b", 7 * MICROSECOND), fact_time("c", 120 * SECOND),
           fact_time("d", 1999), fact_time("e", -MILLISECOND), fact_count("most", UINT64_MAX));
    expect(&output, "0.000000 0.000007 120.000000 0.000002 -0.001000 18446744073709551615", "{}");
}

TEST(markup_escapes_the_facts_but_not_the_sentence)
{
    struct output output;
    struct record record = begin(&output);
    record.escape = printable_markup;
    RECORD(record, "<b>{name}</b>", fact_text("name", "<{name}>"));
    expect(&output, "<b>&#60;{name}&#62;</b>", "{'name':'<{name}>'}");
}

static void write_ranked(struct record record)
{
    struct record_list list = record_list(record, "list", 2);
    record_reserve(&list, 1);
    for (uint64_t n = 1; n <= 4; n++)
        RECORD(record_ranked_item(&list, n == 4), "{n} ", fact_count("n", n));
    record_more(&list, 10, "and {more} more");
}

TEST(a_list_cuts_only_the_text_short_and_keeps_room_for_urgent_items)
{
    static const char json[] = "{'list':[{'n':1},{'n':2},{'n':3},{'n':4}]}";
    struct output output;
    write_ranked(begin(&output));
    expect(&output, "1 4 and 12 more", json);
    struct record all = begin(&output);
    all.all = true;
    write_ranked(all);
    expect(&output, "1 2 3 4 and 10 more", json);
}

TEST(the_facts_of_an_item_that_nobody_takes_are_not_evaluated)
{
    struct output output;
    struct record_list list = record_list(record_text_only(begin(&output)), "list", 1);
    uint64_t evaluated = 0;
    for (int i = 0; i < 1000; i++)
        RECORD(record_item(&list), "{n}", fact_count("n", ++evaluated));
    CHECK_EQUAL(evaluated, 1);
    CHECK_EQUAL(list.count, 1000);
    expect(&output, "1", "{}");
}

TEST(objects_and_values_nest_and_keys_can_be_moved)
{
    struct output output;
    struct record record = begin(&output);
    struct record_list values = record_list(record, "values", NO_LIMIT);
    RECORD(record_value(&values), "{n}", fact_integer("n", -1));
    record_counter(record_object(record, "drops"), " {count} {name}", "no-route", 3);
    RECORD(record_object_if(record, "auth", false), "{n}", fact_count("n", 1));
    record_move_last(record, "drops absent values");
    expect(&output, "-1 3 no-route", "{'auth':null,'drops':{'no-route':3},'values':[-1]}");
}
