# shellcheck shell=bash
# Sourced by the other scripts: moves to the top of the checkout, installs what is missing, and builds.

cd "$(dirname "${BASH_SOURCE[0]}")/.." || exit 1
PATH=$PATH:/usr/sbin:/sbin # where Debian keeps mosquitto

# shellcheck disable=SC2034 # for those who source this
BUILD_PACKAGES=(gcc libc6-dev make cmake pkg-config libgps-dev libjansson-dev libmicrohttpd-dev libncurses-dev libmodbus-dev libmosquitto-dev libsocketcan-dev
    libsqlite3-dev libssl-dev libsystemd-dev libyaml-dev)
# shellcheck disable=SC2034
SANITIZER_PACKAGES=(clang libclang-rt-dev llvm)

say() { echo "== $*" >&2; }

as_root() {
    if ((EUID == 0)); then "$@"; else sudo "$@"; fi
}

# Debian starts a server as soon as its package is installed. The scripts run their own, on loopback, so they
# stop those that they brought in themselves.
stop_new_servers() {
    local name
    [[ -d /run/systemd/system ]] || return 0
    for name; do
        case $name in mosquitto | prometheus)
            say "turning off the system-wide $name that came with its package (undo: systemctl enable --now $name)"
            as_root systemctl disable --now --quiet "$name" || :
            ;;
        esac
    done
}

need_packages() {
    local name missing=()
    if ! command -v dpkg-query >/dev/null; then
        say "this is not Debian, so install the equivalents of these yourself: $*"
        return 0
    fi
    for name; do
        [[ $(dpkg-query -Wf ' ${db:Status-Status}' "$name" 2>/dev/null || :) == *" installed"* ]] || missing+=("$name")
    done
    ((${#missing[@]})) || return 0
    say "installing ${missing[*]}"
    as_root apt-get -qq update
    as_root env DEBIAN_FRONTEND=noninteractive apt-get -qq install -y --no-install-recommends "${missing[@]}" >/dev/null
    stop_new_servers "${missing[@]}"
}

# build FOLDER [CMAKE OPTIONS...]: quiet unless it fails. TARGETS may narrow it.
build() {
    local folder=$1 targets
    shift
    read -ra targets <<<"${TARGETS:-all}"
    say "building in $folder/"
    mkdir -p "$folder"
    if ! { cmake -B "$folder" "$@" && cmake --build "$folder" -j "$(nproc)" --target "${targets[@]}"; } \
        >"$folder/build.log" 2>&1; then
        cat "$folder/build.log" >&2
        return 1
    fi
}

# build_sanitized FOLDER OPTIMISATION: under ASan and UBSan, and with libFuzzer, which only clang has.
build_sanitized() {
    CC=clang build "$1" -DBMSD_TESTS=ON -DCMAKE_BUILD_TYPE=Debug -DCMAKE_C_FLAGS_DEBUG="$2 -gline-tables-only" \
        -DBMSD_SANITIZE=address,undefined,fuzzer-no-link
}
