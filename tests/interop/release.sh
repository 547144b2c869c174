# shellcheck shell=bash
# The devices are the packages of the system that runs the labs: Debian 12, or else Debian 13.

debian=13
if grep -qsx VERSION_CODENAME=bookworm /etc/os-release; then
    debian=12
fi

# by_release ON_12 ON_13
by_release() {
    if ((debian == 12)); then echo "$1"; else echo "$2"; fi
}
