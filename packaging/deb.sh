#!/usr/bin/env bash
# Packs dist/3drlab-linux-ARCH into a .deb beside it. `make dist` runs it from the top of the tree.
#
#   packaging/deb.sh ARCH VERSION NATIVE    NATIVE is a 3drlab that runs on this machine
set -euo pipefail
umask 022

declare -r arch=$1 described=$2 native=$3

# Debian's versions begin with a digit. Without a tag, the count of commits keeps them in order.
if [[ $described =~ ^v[0-9] || $described =~ ^[0-9]+\. ]]; then
	version=$(sed -E 's/^v//; s/-(alpha|beta|rc)/~\1/' <<<"$described")
else
	version=0.0.0+$(git rev-list --count HEAD 2>/dev/null || echo 0).${described:-devel}
fi
version=${version//-/+}

root=$(mktemp -d)
trap 'rm -rf "$root"' EXIT
chmod 755 "$root"

# put PATH: installs standard input as a file of the package.
put() {
	mkdir -p "$(dirname "$root/$1")"
	cat >"$root/$1"
}

install -D "dist/3drlab-linux-$arch" "$root/usr/bin/3drlab"
install -D packaging/prerm "$root/DEBIAN/prerm"
install -D scripts/fetch-kernel.sh "$root/usr/share/3drlab/fetch-kernel.sh"
install -d "$root/etc/3drlab"
put usr/share/3drlab/3dr.lua <scripts/3dr.lua
put usr/lib/systemd/system/3drlab-router.service <packaging/3drlab-router.service
"$native" schema | put usr/share/3drlab/3drlab.schema.json
"$native" completion bash | put usr/share/bash-completion/completions/3drlab
"$native" completion zsh | put usr/share/zsh/vendor-completions/_3drlab
"$native" completion fish | put usr/share/fish/vendor_completions.d/3drlab.fish
"$native" man | gzip -9n | put usr/share/man/man1/3drlab.1.gz
put usr/share/doc/3drlab/copyright <LICENSE
find README.md docs topologies -type f ! -name '*.go' | while read -r file; do
	put "usr/share/doc/3drlab/$file" <"$file"
done

size=$(du -sk "$root" | cut -f1)
sed "s/@VERSION@/$version/; s/@ARCH@/$arch/; s/@SIZE@/$size/" packaging/control | put DEBIAN/control
(cd "$root" && find usr -type f -print0 | sort -z | xargs -0 md5sum) | put DEBIAN/md5sums
dpkg-deb --root-owner-group -Zgzip --build "$root" "dist/3drlab_${version}_$arch.deb"
