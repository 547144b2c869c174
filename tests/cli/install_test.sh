# shellcheck shell=bash disable=SC2154
# Installation under another prefix, and bash completion. tests/package.sh has the Debian packages.

# completions WORD...: what Tab offers for the last word
completions() {
    local COMP_WORDS=(evpnprobe "$@") COMP_CWORD=$# COMPREPLY=()
    _evpnprobe "$program" "${COMP_WORDS[-1]}" "${COMP_WORDS[-2]}" || true
    echo "${COMPREPLY[*]}"
}

test_completion_follows_the_program() {
    # shellcheck source=/dev/null
    source "$root/completions/evpnprobe.bash"
    same "$(completions ana)" analyze
    same "$(completions analyze --ht)" --html
    same "$(completions craft bfd --inner-dst-)" --inner-dst-mac
    same "$(completions craft la)" lacp
    same "$(completions craft bgp --mark)" --marker
    same "$(completions test --suite p2)" p2mp
    same "$(completions test --suite = p2)" p2mp
    same "$(completions test --suite sc)" scale
    same "$(completions test --io '')" "ring pcap xdp"
    same "$(completions test -i lo)" lo
    same "$(completions init p2)" "p2mp-head p2mp-tails"
    same "$(completions init --force vx)" vxlan
    same "$(completions init vxlan vx)" ""
    same "$(completions init --f)$(completions check --li)" --force--live
    same "$(completions test --skip bfd.discard-low)" bfd.discard-low-ttl
    same "$(completions test --only '')" "$(evpnprobe test --list --json | jq -r '[.tests[].id] | join(" ")')"
    same "$(completions run --fault '')" "$(evpnprobe test --list-faults --json | jq -r '[.faults[].name] | join(" ")')"
    same "$(completions test --out '')$(completions test --json '')$(completions nonsense '')" ""
}

test_everything_is_installed_under_a_private_prefix() {
    local make=(make -s -C "$root" -o "$program" BUILD="$(dirname "$program")" DESTDIR="$PWD/stage" PREFIX=/opt/probe)
    MAKEFLAGS='' "${make[@]}" install
    same "$(find stage -type f -not -path 'stage/opt/probe/*')" ""
    test -s stage/opt/probe/share/bash-completion/completions/evpnprobe
    test -s stage/opt/probe/share/man/man1/evpnprobe-report.1
    MAKEFLAGS='' "${make[@]}" uninstall
    same "$(find stage -type f)" ""
}
