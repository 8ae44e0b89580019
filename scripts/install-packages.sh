#!/bin/sh
# Installs the Debian packages of the named groups that are missing: `build` to build and test, `dev` to lint.
set -eu

missing=
for group in "$@"; do
    case $group in
    build) packages="gcc libc6-dev make pkg-config libcjson-dev check libsdl2-dev" ;;
    dev) packages="clang-format clang-tidy" ;;
    *) echo "unknown package group: $group" >&2 && exit 2 ;;
    esac
    if ! command -v apt-get >/dev/null; then
        echo "This is not a Debian system. Install its equivalents of: $packages" >&2
        exit 1
    fi
    for package in $packages; do
        dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' ||
            missing="$missing $package"
    done
done
[ -n "$missing" ] || exit 0

echo "Installing$missing"
sudo=
[ "$(id -u)" -eq 0 ] || sudo=sudo
$sudo apt-get update -qq
# shellcheck disable=SC2086
$sudo env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $missing >/dev/null
