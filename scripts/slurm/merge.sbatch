#!/usr/bin/env bash
# Joins the shards in DIR into DIR/merged. It fails if a shard is missing or an expectation is missed.
#
#   merge.sbatch BINARY DIR
#
#SBATCH --job-name=3drlab-merge
#SBATCH --cpus-per-task=1
set -euo pipefail

declare -r binary=$1 dir=$2

# An earlier submission's results are kept.
out=$dir/merged
if [[ -e $out ]]; then out+=-$SLURM_JOB_ID; fi
exec "$binary" merge "$dir"/shard-* --out "$out"
