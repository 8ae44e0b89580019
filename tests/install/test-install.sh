#!/usr/bin/env bash
# test-install.sh JOBS: builds a fresh clone of HEAD, installs and packages it, deletes it, and tries both copies.
set -Eeuo pipefail
trap 'echo "$0:$LINENO: failed: $BASH_COMMAND" >&2' ERR
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
unset MAKEFLAGS MFLAGS MAKELEVEL BUILD DESTDIR PREFIX LIBDIR DISPLAY WAYLAND_DISPLAY

git clone -q "$(dirname "$0")/../.." "$work/clone" -c advice.detachedHead=false
cd "$work/clone"
make -s JOBS="$1" install deb PREFIX="$work/my prefix" >/dev/null
test -z "$(git status --porcelain)"

# DESTDIR stays out of the files, and uninstall removes all of them and nothing else.
mkdir -p "$work/stage/opt/x/share/dptsim/scenarios"
echo mine >"$work/stage/opt/x/share/dptsim/scenarios/mine.json"
make -s install DESTDIR="$work/stage" PREFIX=/opt/x >/dev/null
grep -qx prefix=/opt/x "$work/stage/opt/x/lib/pkgconfig/dptsim.pc"
make -s uninstall DESTDIR="$work/stage" PREFIX=/opt/x >/dev/null
test "$(find "$work/stage" ! -type d -printf %f)" = mine.json

# This machine has just built it, so whatever it depends on must be installed here under that name.
for package in $(dpkg-deb --field build/dptsim_*.deb Depends | sed 's/([^)]*)//g; s/,//g'); do
    dpkg-query -W -f '${Status}\n' "$package" | grep -q 'ok installed'
done
dpkg-deb --extract build/dptsim_*.deb "$work/package"
cd "$work"
rm -rf clone

try_program() {
    local prefix=$1 dptsim=$1/bin/dptsim
    "$dptsim" run "$prefix/share/dptsim/scenarios/first/4k60.json" >report.txt
    grep -q PASS report.txt
    "$dptsim" init desk.json >/dev/null
    grep -qF "$prefix/share/dptsim/scenario.schema.json" desk.json
    "$dptsim" schema | cmp - "$prefix/share/dptsim/scenario.schema.json"
    "$dptsim" view desk.json --at 130ms --screenshot desk.png >/dev/null
    test "$(head -c 4 desk.png | tail -c 3)" = PNG
    test "$(stat -c %s desk.png)" -gt 10000
    zcat -f "$prefix"/share/man/man1/dptsim.1* | cmp - <("$dptsim" manual)
    bash -n "$prefix/share/bash-completion/completions/dptsim"
}

# The Connection Manager Guide charges HBR3x4 25920 Mb/s. At 20 Gb/s only 18000 is on offer, so HBR2x4's 17280.
try_example() {
    "$@" >example.txt
    grep -q 'gen3x2: pass, 25920 Mb/s allocated, [1-9]' example.txt
    grep -q 'gen2x2: pass, 17280 Mb/s allocated, [1-9]' example.txt
}

try_library() {
    local prefix=$1 libdir=$2 declared shared static
    declared=$(cc -E -P "$prefix/include/dptsim.h" | grep -v typedef | grep -oP '\bdptsim_\w+(?=\()' | sort)
    diff <(echo "$declared") <(nm -Dj --defined-only "$libdir/libdptsim.so" | sort)
    diff <(echo "$declared") <(nm -gj --defined-only "$libdir/libdptsim.a" | sort)
    # With no writable static data, simulations on different threads have nothing to share.
    test -z "$(size -A "$libdir/libdptsim.a" | awk '$1 ~ /^\.t?(data|bss)/ && $1 !~ /rel\.ro/ && $2 > 0')"

    # The flags are quoted for a shell.
    eval "shared=($(PKG_CONFIG_PATH=$libdir/pkgconfig pkg-config --cflags --libs dptsim))"
    eval "static=($(PKG_CONFIG_PATH=$libdir/pkgconfig pkg-config --cflags --libs --static dptsim))"
    for compiler in gcc clang; do
        set -- "$compiler" -std=c99 -Wall -Wextra -Werror "$prefix/share/doc/dptsim/examples/two_threads.c" -pthread
        "$@" -o shared "${shared[@]}"
        try_example env LD_LIBRARY_PATH="$libdir" ./shared
        "$@" -o static "${static[@]/-ldptsim/-l:libdptsim.a}"
        try_example ./static
    done

    # The manual's program, on the starter: 3840x2160@60 has 11944 Mb/s of pixels, and headers add a few percent.
    sed -n '/^```c$/,/^```$/{/```/!p}' "$prefix/share/doc/dptsim/docs/library.md" >bench.c
    cc bench.c "${shared[@]}" -o bench
    [[ $(LD_LIBRARY_PATH=$libdir ./bench) == 12[0-9][0-9][0-9]\ Mb/s ]]
    clang -x c++ -Wall -Wextra -Werror -fsyntax-only -include "$prefix/include/dptsim.h" /dev/null
}

mkdir try-clone try-package
cd "$work/try-clone"
try_program "$work/my prefix"
try_library "$work/my prefix" "$work/my prefix/lib"
cd "$work/try-package"
try_program "$work/package/usr"
PKG_CONFIG_SYSROOT_DIR=$work/package PKG_CONFIG_ALLOW_SYSTEM_CFLAGS=1 PKG_CONFIG_ALLOW_SYSTEM_LIBS=1 \
    try_library "$work/package/usr" "$work/package/usr/lib/$(cc -print-multiarch)"
echo "the package and the installed clone both work"
