#!/usr/bin/env bash
# One shard of a campaign, as a task of the array that submit.sh makes. It needs no root.
#
#   shard.sbatch BINARY FILE SHARDS DIR [RUN_OPTION...]
#
#SBATCH --job-name=3drlab
#SBATCH --requeue
# The air runs in real time on a core of its own, and the routers need another.
#SBATCH --cpus-per-task=2
set -euo pipefail

declare -r binary=$1 file=$2 shards=$3 dir=$4 shard=$SLURM_ARRAY_TASK_ID
shift 4

# A batch job has no login session, so the folder of the one that submitted it may not exist here.
unset XDG_RUNTIME_DIR DRLAB_RUNTIME_DIR
# With --resume, a task that is preempted or requeued goes on from its last finished trial.
exec "$binary" run "$file" --shard "$shard/$shards" --out "$dir/shard-$shard" --resume "$@"
