#!/bin/sh
# Installs the Debian packages of the named groups that are missing. Each group is the lists packages/GROUP-*.txt:
# `build` builds the program, `test` runs the tests, and `dev` is for the rest of .ci/run.
set -eu

missing=
for group in "$@"; do
    packages=$(cat "$(dirname "$0")/packages/$group"-*.txt)
    if ! command -v apt-get >/dev/null; then
        echo "This is not a Debian system. Install its equivalents of:" $packages >&2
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
