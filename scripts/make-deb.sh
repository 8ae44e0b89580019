#!/bin/sh
# Packs an installation as a Debian package, for mk/install.mk, which sets the variables.
set -eu
umask 022
root=$(mktemp -d)
trap 'rm -rf "$root"' EXIT
chmod 755 "$root"
architecture=$(dpkg --print-architecture)
libdir=/usr/lib/$(${CC:-cc} -print-multiarch)
package=$BUILD/dptsim_${VERSION}_$architecture.deb

DESTDIR=$root PREFIX=/usr LIBDIR=$libdir scripts/install.sh install >/dev/null
set -- "$root/usr/bin/dptsim" "$root$libdir/libdptsim.so.$VERSION"
strip --strip-unneeded "$@"
strip --strip-debug "$root$libdir/libdptsim.a"
gzip -9n "$root/usr/share/man/man1/dptsim.1"
glibc=$(objdump -T "$@" | sed -n 's/.*GLIBC_\([0-9][0-9.]*\).*/\1/p' | sort -V | tail -n 1)

mkdir "$root/DEBIAN"
# The viewer's libraries are loaded only when it draws, so no tool would find them in the program.
cat >"$root/DEBIAN/control" <<END
Package: dptsim
Version: $VERSION
Architecture: $architecture
Maintainer: dptsim <dptsim@example.org>
Installed-Size: $(du -sk "$root/usr" | cut -f 1)
Depends: libc6 (>= $glibc), libcjson1 (>= $(pkg-config --modversion libcjson)), libsdl2-2.0-0,
 libsdl2-ttf-2.0-0 (>= 2.20), libsdl2-image-2.0-0, libfontconfig1, fonts-dejavu-core
Suggests: bash-completion, ffmpeg, libcjson-dev, slurm-client
Section: science
Priority: optional
Description: cycle-level simulator of USB4 DisplayPort tunnels
 dptsim simulates routers, links, DP adapters, sources, monitors and a
 Connection Manager, to the byte and the link symbol cycle. This package has
 the program, the C library with its header, example scenarios and the manual.
END
echo "libdptsim ${SONAME##*.} dptsim (>= $VERSION)" >"$root/DEBIAN/shlibs"
echo "activate-noawait ldconfig" >"$root/DEBIAN/triggers"
(cd "$root" && find usr -type f | sort | xargs -d '\n' md5sum >DEBIAN/md5sums)
dpkg-deb --root-owner-group --build "$root" "$package.new" >/dev/null
mv "$package.new" "$package"
echo "$package"
