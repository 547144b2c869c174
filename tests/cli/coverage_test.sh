# shellcheck shell=bash disable=SC2154
# The page of clauses, against the program and against the specifications.

# coverage_refuses SED_SCRIPT MESSAGE: the table must be refused after that edit.
coverage_refuses() {
    sed "$1" "$root/scripts/coverage/clauses.txt" >clauses.txt
    exits 1 "$root/scripts/list-clauses" "$program" clauses.txt
    holds err "$2"
    same "$(cat out)" ""
}

# clauses_of FILE: "section keyword" for each row of that document
clauses_of() {
    awk -F ' *[|] *' -v file="$1" '/^=/ { mine = $3 == file } mine && /^[^=#]/ { print $1, $2 }' \
        "$root/scripts/coverage/clauses.txt"
}

test_coverage_page_is_current() {
    exits 0 "$root/scripts/list-clauses" "$program"
    diff out "$root/docs/coverage.md" || problem "run 'make docs'"
}

test_coverage_names_only_ids_that_exist() {
    exits 0 "$root/scripts/list-clauses" "$program"
    coverage_refuses 's/bfd.mpls-payload/bfd.mpls-cargo/' "unknown id bfd.mpls-cargo"
    coverage_refuses 's/egress.seen-loop/egress.seen-hoop/' "unknown id egress.seen-hoop"
    coverage_refuses 's/bfd.mpls-payload//' "no ids"
}

test_coverage_levels_agree_with_their_clauses() {
    exits 0 "$root/scripts/list-clauses" "$program"
    coverage_refuses 's/bfd.mpls-payload/bfd.unknown-label/' "bfd.unknown-label has the level SHOULD, and not MUST"
    coverage_refuses 's/^3 | SHOULD/3 | SHALL/' "port-active.split-horizon has the level SHOULD, and not MUST"
    coverage_refuses 's/standby=note/standby=MUST/' "port-active.standby has the level note, and not MUST"
    coverage_refuses 's/bfd.mpls-payload |/bfd.unknown-label=SHOULD | Why not./' "no id has the level of its MUST"
    coverage_refuses 's/^3 | SHOULD/3 | OUGHT/' "unknown keyword OUGHT"
}

test_coverage_gives_a_reason_for_each_exception() {
    coverage_refuses 's/| unseen | .*/| unseen |/' "no reason is given"
    coverage_refuses 's/standby=note | .*/standby=note |/' "no reason is given"
}

test_coverage_has_every_keyword_of_the_specifications() {
    local folder=$root/../shared/specs/core file
    [[ -d $folder ]] || skip "needs the specifications in ../shared/specs/core"
    for file in "$folder"/*; do
        /usr/bin/python3 "$root/tests/cli/keywords.py" "$file" >found
        [[ -s found ]] || problem "no keywords were found in $file"
        diff <(sort found) <(clauses_of "${file##*/}" | grep -vE ' (step|statement)' | sort) ||
            problem "${file##*/} (<) and scripts/coverage/clauses.txt (>) differ"
    done
}

test_coverage_has_every_labelled_step_of_egress_protection() {
    local file=$root/../shared/specs/core/draft-wang-bess-evpn-egress-protection-04.md
    [[ -f $file ]] || skip "needs the specifications in ../shared/specs/core"
    diff <(grep -oP '^(- |\*\*)?\[\K[A-Z0-9][A-Za-z-]*[0-9A-C](?=\])' "$file" | grep -v ^RFC | sort) \
        <(sed -n '/^= EVPN Egress/,/^$/p' "$root/scripts/coverage/clauses.txt" | grep -oP '\| [Ss]tep \K[\w-]+(?= \||:)' | sort)
}
