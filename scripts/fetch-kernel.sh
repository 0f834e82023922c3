#!/usr/bin/env bash
# Unpacks a distribution kernel into ~/.cache/3drlab/kernels for `3drlab vm`. Nothing is installed.
#
#   scripts/fetch-kernel.sh [SERIES]    such as 6.12; the default is the distribution's own
set -euo pipefail

declare -r series=${1:-}
declare -r cache=${XDG_CACHE_HOME:-$HOME/.cache}/3drlab/kernels
PATH=$PATH:/usr/sbin:/sbin

# Prints the packages that hold the kernel and its modules.
kernel_packages() {
	local meta image
	for meta in "linux-image-${series:+$series-}amd64" "linux-image-generic${series:+-$series}" linux-image-amd64 linux-image-generic; do
		image=$(apt-cache depends "$meta" 2>/dev/null | awk '/Depends: linux-image-[0-9]/ { print $2; exit }') || true
		[[ -n $image && $image == linux-image-${series:+$series.}* ]] || continue
		echo "$image"
		# Ubuntu keeps the modules apart.
		apt-cache depends "$meta" "$image" | awk '/Depends: linux-modules-/ { print $2 }' | sort -u
		return
	done
	return 1
}

download() {
	local packages
	packages=$(kernel_packages) || return
	echo "setup: unpacking" $packages "into $cache" >&2
	apt-get download -qq -o APT::Sandbox::User="$(id -un)" $packages
}

if compgen -G "$cache/${series:+$series.}*/boot/vmlinuz-*" >/dev/null; then exit 0; fi

mkdir -p "$cache"
draft=$(mktemp -d "$cache/.draft-XXXXXX")
trap 'rm -rf "$draft"' EXIT
cd "$draft"
if ! download; then
	# The package lists may be missing, or name a kernel that has been replaced.
	if ((EUID == 0)); then apt-get update -qq; else sudo apt-get update -qq; fi
	download || {
		echo "setup: apt offers no kernel ${series:-with the radio modules}" >&2
		exit 3
	}
fi
for package in *.deb; do dpkg-deb -x "$package" root; done
[[ -e root/lib/modules ]] || { mkdir -p root/lib && ln -s ../usr/lib/modules root/lib/modules; }
version=$(basename root/lib/modules/*)
# An emulated guest takes seconds to decompress the modules that it uses.
find root/lib/modules/ -name '*.ko.xz' \( -path '*/kernel/net/*' -o -path '*/bluetooth/*' -o -name 'mac80211_hwsim*' \) -exec xz -d {} +
depmod -b root "$version"
mv -T root "$cache/$version"
