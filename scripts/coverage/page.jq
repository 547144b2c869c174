# Checks the table of clauses against the list of tests, and writes the page. See scripts/list-clauses.

def level_of_keyword:
  if test("^(step .+|statement)$") then "MUST"
  elif test("^((must|shall)( not)?|required)$"; "i") then "MUST"
  elif test("^(should( not)?|(not )?recommended)$"; "i") then "SHOULD"
  else null end;

def clause($line):
  if length != 5 then error("line \($line): expected 5 fields, got \(length)") else . end
  | (.[3] | IN("unseen", "untested")) as $is_open
  | {$line, section: .[0], keyword: .[1], level: (.[1] | level_of_keyword), words: .[2],
     status: (if $is_open then .[3] else "tested" end), remark: .[4],
     ids: [select($is_open | not) | .[3] | splits(" +") | select(. != "") | split("=")
           | {id: .[0], level: .[1]}]};

def documents:
  reduce ($table | split("\n") | to_entries[] | select(.value | test("^(#|$)") | not)) as $row ([];
    ($row.value | ltrimstr("=") | split("|") | map(gsub("^ +| +$"; ""))) as $fields
    | if $row.value | startswith("=") then . + [{name: $fields[0], title: $fields[1], clauses: []}]
      else .[-1].clauses += [$fields | clause($row.key + 1)] end);

def flaws($levels):
  . as $clause
  | (select(.level == null) | "unknown keyword \(.keyword)"),
    (select(.status == "tested" and .ids == []) | "no ids"),
    (select(.remark == "" and (.status != "tested" or any(.ids[]; .level))) | "no reason is given"),
    (select(.ids != [] and (.keyword | test("^[A-Z ]+$")) and all(.ids[]; .level))
     | "no id has the level of its \(.keyword)"),
    (.ids[] | (.level // $clause.level) as $wanted
     | if $levels[.id] == null then "unknown id \(.id)"
       elif $levels[.id] != $wanted then "\(.id) has the level \($levels[.id]), and not \($wanted)"
       else empty end)
  | "line \($clause.line): \(.)";

def tally($name):
  "| \($name) | \(length) | "
  + ([("tested", "unseen", "untested") as $status | map(select(.status == $status)) | length]
     | join(" | ")) + " |";

def row($tests):
  ({unseen: "**Cannot be seen**", untested: "**Not tested**"}[.status]
   // (.ids | map("`\(.id)`\(if $tests[.id] then "" else "†" end)\(if .level then " (\(.level))" else "" end)")
       | join(", "))) as $judges
  | (.keyword | if test("^(must|sh|re)") then "*\(.)*" else . end) as $keyword
  | "| \(.section) | \($keyword) | \(.words) | \($judges)\(.remark | if . == "" then . else ". " + . end) |";

INDEX(.tests[]; .id) as $tests
| (INDEX($rules[]; .id) | map_values(.level)) as $levels
| documents
| ([.[].clauses[] | flaws($levels)] | select(. != []) | join("\n") + "\n" | halt_error(1)) // .
| "# Coverage

This page lists every MUST and SHOULD of the four core documents, with the tests that judge it, or the
reason why none does. `make docs` generates it.

| Document | Clauses | Tested | Cannot be seen | Not tested |
|---|---|---|---|---|",
  (.[] | .name as $name | .clauses | tally($name)),
  ([.[].clauses[]] | tally("All")),
  "
| In the tables | Means |
|---|---|
| MUST, SHOULD, SHALL | The document has this keyword in capitals. |
| *must*, *should* | The document has the word in lower case. It is judged like the keyword. |
| step | A numbered step without a keyword. It is judged as a MUST. |
| statement | A sentence without a keyword, listed because no test covers it. |
| A level after an id | The test has another level than the clause. The reason follows it. |
| † | A rule that only `analyze` and the Wireshark plugin apply. |
| Cannot be seen | No packet shows whether the device keeps the clause. |
| Not tested | Packets could show it, but evpnprobe gives no verdict. |

The wording is ours, and the document's own text decides. [Tests](tests.md) also has the tests of text
without a keyword, and of the RFCs that these four build on.",
  (.[] | "
## \(.name) (\(.title))

| Section | Keyword | Clause | Judged by |
|---|---|---|---|",
    (.clauses[] | row($tests)))
