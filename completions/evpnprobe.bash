# shellcheck shell=bash
# Bash completion for evpnprobe. Every word comes from the program's own help and lists.

# One line for each option: "-i, --interface NAME", "--json" or "--io ring|pcap".
_evpnprobe_options() {
    "$@" --help 2>/dev/null | sed -n '/^Examples:/q; /^  -/p' |
        grep -oE '  (-[a-zA-Z], )?--[a-z0-9-]+( [^ ]+)?' | cut -c3-
}

_evpnprobe_values() {
    local program=$1 option=$2 value=$3
    case "$option $value" in
    --suite*) "$program" test --list --json | sed -n 's/^ *"suite": "\(.*\)",$/\1/p' | sort -u ;;
    '--only ID' | '--skip ID') "$program" test --list | cut -d' ' -f1 ;;
    '--fault NAME') "$program" test --list-faults | cut -d' ' -f1 ;;
    '--variant NAME') "$program" test --list-variants | cut -d' ' -f1 ;;
    --interface*) command ls /sys/class/net ;;
    *'|'*) tr -d '[]' <<<"$value" | tr '|' '\n' ;;
    esac 2>/dev/null
}

# Whether a word that is no option stands between the command and the cursor.
_evpnprobe_has_operand() {
    local word
    for word in "${COMP_WORDS[@]:2:COMP_CWORD-2}"; do
        [[ $word == -* ]] || return 0
    done
    return 1
}

_evpnprobe() {
    local program=${1/#\~\//$HOME/} current=$2 previous=$3 words='' options option value
    # Bash splits --option=value into three words.
    [[ $current != = ]] || current=''
    [[ $previous != = ]] || previous=${COMP_WORDS[COMP_CWORD - 2]}
    if ((COMP_CWORD == 1)); then
        words="--help --version $("$program" --help 2>/dev/null | sed -n 's/^  \([a-z][a-z-]*\) .*/\1/p')"
    elif [[ $COMP_CWORD == 2 && $previous == craft && $current != -* ]]; then
        words=$("$program" craft --help 2>/dev/null | sed -n '/^  -/q; s/^  \([a-z][a-z0-9-]*\) .*/\1/p')
    elif [[ ${COMP_WORDS[1]} == init && $current != -* ]] && ! _evpnprobe_has_operand; then
        words=$("$program" init --list 2>/dev/null | cut -d' ' -f1)
    else
        # Each kind of craft has its own options.
        local asked=("${COMP_WORDS[1]}")
        [[ ${COMP_WORDS[1]} != craft || ${COMP_WORDS[2]} == -* ]] || asked+=("${COMP_WORDS[2]}")
        options=$(_evpnprobe_options "$program" "${asked[@]}")
        if [[ $current == -* ]]; then
            words="--help $(grep -oE -- '--[a-z0-9-]+' <<<"$options")"
        elif [[ $previous =~ ^--?[a-zA-Z0-9-]+$ ]]; then
            read -r option value < <(sed -nE "/(^| )${previous}[ ,]/ {s/^-., //; p}" <<<"$options")
            words=$(_evpnprobe_values "$program" "$option" "$value")
        fi
    fi
    mapfile -t COMPREPLY < <(compgen -W "$words" -- "$current")
    # With no words of our own, file names are offered.
    [[ -n $words ]] || compopt -o default 2>/dev/null || true
}

complete -F _evpnprobe evpnprobe
