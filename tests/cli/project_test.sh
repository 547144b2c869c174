# shellcheck shell=bash disable=SC2154
# The promises to users, the docs and the installation.

# still_there RELEASED_LIST, with the current names on stdin
still_there() {
    [[ -s $root/tests/released/$1 ]] || problem "tests/released/$1 is missing"
    same "$(sort -u | comm -13 - <(sort "$root/tests/released/$1"))" ""
}

json_keys() {
    jq -r '[paths | map(select(type == "string")) | join(".")] | unique[]'
}

test_released_names_are_still_there() {
    evpnprobe test --list --json | jq -r '.tests[].id' | still_there test-ids.txt
    evpnprobe test --list-faults --json | jq -r '.faults[].name' | still_there faults.txt
    evpnprobe test --fault low-ttl --json >results.json || true
    json_keys <results.json | still_there test-json-keys.txt
    local file
    for file in "$root"/tests/released/profiles/*.yaml; do
        evpnprobe run "$file" --simulate --duration 8s --json 2>/dev/null | json_keys || true
    done | still_there run-json-keys.txt
    for file in "$root"/captures/*.pcap*; do
        evpnprobe analyze "$file" --json | json_keys || true
    done | still_there analyze-json-keys.txt
    evpnprobe replay "$root/captures/good-mpls.pcap" -w a.pcap --json | json_keys | still_there replay-json-keys.txt
    local command
    for command in $(evpnprobe --help | grep -oP '^  \K[a-z]+'); do
        evpnprobe "$command" --help | grep -oP '(?<=\s)--[a-z][a-z-]+' | sed "s/^/$command /"
    done | still_there options.txt
}

test_version_1_profiles_open_whole() {
    local profile
    for profile in "$root"/tests/released/profile-1-*.yaml; do
        exits 0 evpnprobe run "$profile" --simulate --duration 5s --events events.jsonl
        jq -r 'select(.to == "up") | .session' events.jsonl | LC_ALL=C sort | diff - "${profile%.yaml}.txt"
    done
}

test_released_profiles_of_every_protocol_still_pass() {
    local profile
    for profile in "$root"/tests/released/profiles/*.yaml; do
        exits 0 evpnprobe test "$profile" --simulate --json
        jq -r '.tests[] | select(.verdict == "pass").id' out >passed
        [[ -s ${profile%.yaml}.txt ]] || problem "no tests are pinned for $profile"
        same "$(grep -vxFf passed "${profile%.yaml}.txt")" ""
    done
}

test_the_list_of_tests_in_the_docs_is_current() {
    "$root/scripts/list-tests" "$program" | diff - "$root/docs/tests.md" || problem "run 'make docs'"
}

test_the_man_pages_name_every_option_and_key() {
    local command word page
    for command in $(evpnprobe --help | grep -oP '^  \K[a-z]+'); do
        page=$root/man/evpnprobe-$command.1
        [[ -f $page ]] || page=$root/man/evpnprobe.1
        for word in $(evpnprobe "$command" --help | sed '/^Fields/,$d' | grep -oP '^  (-., )?--\K[a-z-]+'); do
            grep -qE "Fl -$word( |$)" "$page" || problem "${page##*/} lacks --$word"
        done
    done
    sed 's/#.*//' "$root"/tests/released/profile-1-*.yaml | grep -oP '[a-z][a-z-]+(?=:( |$))' | sort -u | while read -r word; do
        grep -qE "Ic (.* )?$word( |$)" "$root/man/evpnprobe-profile.5" || problem "evpnprobe-profile.5 lacks $word"
    done
}

test_the_docs_name_every_released_json_key() {
    local path page
    sort -u "$root"/tests/released/*-json-keys.txt | while read -r path; do
        case $path in
        code_points.*) page=specifications ;;
        protection.fates.*) page=flows ;;
        flows.fates.*) page=traffic ;;
        *) page=json ;;
        esac
        grep -qE "[\`.]${path##*.}(\[\])?[\`.]" "$root/docs/$page.md" || problem "docs/$page.md lacks $path"
    done
}

test_the_docs_name_every_event_of_a_run() {
    local event
    exits 0 evpnprobe run "$root/profiles/playground.yaml" --simulate --duration 14s --fail peer/peer-ce@8s+2s \
        --events events.jsonl
    holds events.jsonl '"bgp-state"'
    for event in $(jq -r .event events.jsonl | sort -u); do
        holds "$root/docs/json.md" "\`$event\`"
    done
}

test_install_and_uninstall() {
    local make=(make -s -C "$root" -o "$program" BUILD="$(dirname "$program")" DESTDIR="$PWD/stage area" PREFIX=/usr)
    MAKEFLAGS='' "${make[@]}" install
    exits 0 "stage area/usr/bin/evpnprobe" test "stage area/usr/share/evpnprobe/profiles/mpls.yaml" --simulate
    test -s "stage area/usr/share/man/man5/evpnprobe-profile.5"
    MAKEFLAGS='' "${make[@]}" uninstall
    same "$(find "stage area" -type f)" ""
}
