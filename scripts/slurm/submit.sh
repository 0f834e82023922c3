#!/usr/bin/env bash
# Submits a campaign to Slurm: an array of shards, and a job that merges them into DIR/merged.
# It prints the two job IDs. Submitted again, it takes only the trials that DIR lacks.
#
#   submit.sh FILE SHARDS DIR [SBATCH_OPTION...] [-- RUN_OPTION...]
#
# FILE, DIR and 3drlab must be on a file system that the compute nodes share. DRLAB names the binary,
# if it is not the one on the PATH.
set -euo pipefail

fail() {
	echo "submit.sh: $2" >&2
	exit "$1"
}

if (($# < 3)) || [[ ! $2 =~ ^[1-9][0-9]*$ ]]; then
	fail 2 "usage: submit.sh FILE SHARDS DIR [SBATCH_OPTION...] [-- RUN_OPTION...]"
fi
declare -r file=$1 shards=$2 dir=$3
shift 3
declare -a options=()
while (($#)) && [[ $1 != -- ]]; do
	options+=("$1")
	shift
done
if (($#)); then shift; fi

command -v sbatch >/dev/null || fail 3 "sbatch is not on the PATH"
binary=$(command -v "${DRLAB:-3drlab}") || fail 3 "${DRLAB:-3drlab} is not there; set DRLAB to the path of 3drlab"
binary=$(realpath "$binary")
here=$(dirname "$(realpath "$0")")
"$binary" validate "$file" >&2
[[ $dir != *\\* ]] || fail 2 "Slurm cannot write logs to a path with a backslash"
mkdir -p -- "$dir/logs"

# Slurm reads a % in the name of a log as a pattern.
options=(--parsable --open-mode=append "${options[@]}")
logs=${dir//%/%%}/logs
array=$(sbatch "${options[@]}" --array="1-$shards" --output="$logs/shard-%a.log" \
	"$here/shard.sbatch" "$binary" "$file" "$shards" "$dir" "$@")
array=${array%%;*}
# Also after a failure: a missed expectation belongs in the report, and merge names a missing shard.
merge=$(sbatch "${options[@]}" --dependency="afterany:$array" --output="$logs/merge.log" \
	"$here/merge.sbatch" "$binary" "$dir")
echo "$array ${merge%%;*}"
