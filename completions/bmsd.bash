# shellcheck shell=bash
# Completion for bmsd, bmsctl and bmssim. Commands, options and arguments are read from the program's own --help,
# and the names of packs from the daemon. The helpers share the local variables of _bmsd.

# Offers the lines of its input that fit. Not by compgen -W, which would expand them.
_bmsd_offer() {
    local line
    while IFS= read -r line; do
        [[ -z $line || $line != "$current"* ]] || COMPREPLY+=("$line")
    done
}

# Prints "--name VALUE" or "--name" for each option in $help.
_bmsd_options() {
    sed -nE 's/^ +(-[a-z], )?(--[a-z0-9-]+)( [A-Z][^ ]*)?.*/\2\3/p' <<<"$help"
}

# Prints what the option $1 takes, such as FILE; fails if it takes nothing.
_bmsd_value_of() {
    [[ $1 != -c ]] || set -- --config
    _bmsd_options | awk -v name="$1" '$1 == name && $2 { print $2; found = 1; exit } END { exit !found }'
}

_bmsd_names() {
    "$program" status --json ${socket:+--socket "$socket"} 2>/dev/null </dev/null |
        grep -oE "\"$1\": ?\"[^\"]+\"" | cut -d '"' -f 4 | sort -u
}

_bmsd_shipped() {
    local file
    for file in "$(dirname "$(realpath "$(type -P "$program")")")/../share/bmsd/$1"/*.yaml; do
        [[ ! -e $file ]] || basename "$file" .yaml
    done
}

_bmsd_files() {
    compopt -o default 2>/dev/null || :
}

# Completes a word that the help calls $1.
_bmsd_complete() {
    case $1 in
    PACK*) _bmsd_offer < <(_bmsd_names pack) ;;
    BANK*) _bmsd_offer < <(_bmsd_names bank) ;;
    PORT)
        _bmsd_offer < <(compgen -G '/dev/serial/by-*/*'; compgen -G '/dev/tty[AU][CMS][ABM][0-9]*')
        _bmsd_files
        ;;
    [a-z]*) _bmsd_offer <<<"${1//|/$'\n'}" ;;
    FILE | DIR | PATH | SAMPLES | ...) _bmsd_files ;;
    esac
}

# Finds bmsctl's command, and narrows $help to it. Options and their values may come first.
_bmsd_find_command() {
    local i commands
    commands=$(sed -nE '/^Commands:/,/^$/s/^  ([a-z][a-z-]*).*/\1/p' <<<"$help")
    for ((i = 1; i < COMP_CWORD; i++)); do
        if [[ -n ${COMP_WORDS[i]} ]] && grep -qxFe "${COMP_WORDS[i]}" <<<"$commands"; then
            command_at=$i
            help=$("$program" "${COMP_WORDS[i]}" --help 2>/dev/null)
            return
        fi
    done
    [[ $current == -* || ${COMP_WORDS[COMP_CWORD - 1]} == --socket ]] || _bmsd_offer <<<"$commands"
}

# Completes an argument of bmsctl's command by its place in the usage line.
_bmsd_argument() {
    local i place=0 usage
    for ((i = command_at + 1; i < COMP_CWORD; i++)); do
        case ${COMP_WORDS[i]} in
        -*) ! _bmsd_value_of "${COMP_WORDS[i]}" >/dev/null || ((++i)) ;;
        *) ((++place)) ;;
        esac
    done
    read -ra usage < <(sed -E '1!d; s/^Usage: [^ ]+ [^ ]+//; s/[][]//g; s/OPTIONS|--[a-z-]+( [A-Z]+)?( \|)?//g' <<<"$help")
    _bmsd_complete "${usage[place]-}"
}

_bmsd() {
    local program=${1/#\~/$HOME} current=$2 previous=$3 help kind socket='' command_at=0 i
    COMPREPLY=()
    help=$("$program" --help 2>/dev/null) || return 0
    for ((i = 1; i < COMP_CWORD - 1; i++)); do
        [[ ${COMP_WORDS[i]} != --socket ]] || socket=${COMP_WORDS[i + 1]}
    done
    [[ ${program##*/} != bmsctl ]] || _bmsd_find_command

    if [[ $previous == --profile ]]; then
        _bmsd_offer < <(_bmsd_shipped profiles)
        _bmsd_files
    elif kind=$(_bmsd_value_of "$previous"); then
        _bmsd_complete "$kind"
    elif [[ $current == -* ]]; then
        _bmsd_offer < <(_bmsd_options | cut -d ' ' -f 1 | sort -u)
    elif ((command_at)); then
        _bmsd_argument
    elif [[ ${program##*/} == bmssim ]]; then
        _bmsd_offer < <(_bmsd_shipped cabinets)
        _bmsd_files
    fi
}

complete -F _bmsd bmsd bmsctl bmssim
