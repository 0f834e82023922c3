#!/usr/bin/env bash
# Installs the Debian or Ubuntu packages that 3drlab uses, if they are missing.
#
#   scripts/setup.sh [run|test|bench]...    the default is run
#
# No service is started: labs run their own copies of these programs.
set -euo pipefail

# Each entry is PACKAGE:PROGRAM. The program on the PATH shows that the package is not needed.
declare -ra for_run=(iproute2:ip iputils-ping:ping iperf3:iperf3)
declare -ra for_test=("${for_run[@]}" util-linux:setpriv)
declare -ra for_bench=("${for_test[@]}" mininet:mnexec bridge-utils:brctl)

PATH=$PATH:/usr/sbin:/sbin

as_root() {
	if ((EUID == 0)); then "$@"; else sudo "$@"; fi
}

install_packages() {
	if ! command -v apt-get >/dev/null; then
		echo "setup: this is not Debian or Ubuntu; install the equivalents of: $*" >&2
		exit 3
	fi
	echo "setup: installing $*" >&2
	as_root apt-get update -qq || echo "setup: some package lists are out of date; going on" >&2
	as_root env DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends \
		-o DPkg::Lock::Timeout=300 "$@" >/dev/null
}

main() {
	local -a wanted=() missing=()
	local purpose entry
	for purpose in "${@:-run}"; do
		case $purpose in
		run) wanted+=("${for_run[@]}") ;;
		test) wanted+=("${for_test[@]}") ;;
		bench) wanted+=("${for_bench[@]}") ;;
		*)
			echo "setup: unknown purpose '$purpose': choose run, test or bench" >&2
			exit 2
			;;
		esac
	done
	for entry in "${wanted[@]}"; do
		command -v "${entry#*:}" >/dev/null || missing+=("${entry%%:*}")
	done
	if ((${#missing[@]})); then install_packages "${missing[@]}"; fi
}

main "$@"
