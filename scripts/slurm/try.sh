#!/usr/bin/env bash
# Tries submit.sh on a real one-node Slurm: three shards, run without root, of which one is requeued
# halfway. It fails unless the merged results hold every trial exactly once.
#
#   make && scripts/setup.sh slurm && sudo scripts/slurm/try.sh
#
# The cluster has its own network, with only loopback, and its own processes, mounts and folders.
set -euo pipefail
PATH=$PATH:/usr/sbin:/sbin

declare -ri shards=3 trials=12
declare -r user=nobody
here=$(dirname "$(realpath "$0")")
binary=${DRLAB:-$here/../../bin/3drlab}

fail() {
	echo "try.sh: $1" >&2
	exit "${2:-1}"
}

await() {
	local -ri deadline=$((SECONDS + 180))
	until "$@" &>/dev/null; do
		((SECONDS < deadline)) || fail "gave up waiting for: $*"
		sleep 0.2
	done
}

as_user() {
	setpriv --reuid "$user" --regid "$(id -g "$user")" --clear-groups "$@"
}

write_config() {
	cat >"$SLURM_CONF" <<-EOF
		ClusterName=try
		SlurmctldHost=localhost(127.0.0.1)
		CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
		AuthInfo=socket=$work/munge/socket,cred_expire=5
		StateSaveLocation=$work/state
		SlurmdSpoolDir=$work/spool
		SlurmctldPidFile=$work/slurmctld.pid
		SlurmdPidFile=$work/slurmd.pid
		ProctrackType=proctrack/linuxproc
		MpiDefault=none
		MailProg=/bin/true
		SelectType=select/cons_tres
		SelectTypeParameters=CR_CPU
		SlurmdParameters=config_overrides
		SchedulerParameters=batch_sched_delay=0,sched_interval=1
		NodeName=localhost NodeAddr=127.0.0.1 CPUs=$((2 * shards))
		PartitionName=all Nodes=localhost Default=YES
	EOF
	cat >"$work/home/try.toml" <<-EOF
		network.wlan.kind = "wifi"
		node.a.networks = "wlan"
		node.b.networks = "wlan"
		measure = [{ kind = "ping", from = "a", to = "b", count = 10 }]
		campaign = { repeats = $((trials / 2)), sweep.router = ["3dr", "static"] }
	EOF
}

start_cluster() {
	hostname localhost
	ip link set lo up
	# The resolver gives no IPv4 answers on a machine whose only address is 127.0.0.1.
	ip address add 127.0.0.2/8 dev lo
	# Distributions let everyone open this device, but containers may not.
	mount -t tmpfs -o mode=755 tmpfs /dev/net
	mknod -m 666 /dev/net/tun c 10 200
	mungekey --create --keyfile "$work/munge/key"
	munged --foreground --key-file "$work/munge/key" --socket "$work/munge/socket" \
		--pid-file "$work/munge/pid" --seed-file "$work/munge/seed" &>"$work/munged.log" &
	daemons+=($!)
	await test -S "$work/munge/socket"
	slurmctld -D &>"$work/slurmctld.log" &
	daemons+=($!)
	slurmd -D -N localhost &>"$work/slurmd.log" &
	daemons+=($!)
	await node_is_idle
}

node_is_idle() { [[ $(sinfo --noheader --format %T) == idle ]]; }
queue_is_empty() { [[ -z $(squeue --noheader) ]]; }
job_has() { [[ $(scontrol show job "$1") == *"$2"* ]]; }

run_campaign() {
	local jobs array merge kept
	cd "$work/home"
	jobs=$(as_user env DRLAB="$work/3drlab" TMPDIR="$work/home" "$work/slurm/submit.sh" try.toml "$shards" out)
	read -r array merge <<<"$jobs"

	await grep -q "trial 2" out/logs/shard-1.log
	scontrol requeue "${array}_1"
	await job_has "${array}_1" JobState=PENDING
	scontrol update "JobId=${array}_1" StartTime=now
	await queue_is_empty

	cat out/logs/merge.log
	job_has "${array}_1" Restarts=1 || fail "the first shard was not requeued"
	job_has "$merge" JobState=COMPLETED || fail "the merge failed"
	[[ $(stat -c %U out/merged/results.json) == "$user" ]] || fail "the jobs did not run as $user"
	kept=$(awk -F, 'NR == 1 { for (i = 1; i <= NF; i++) column[$i] = i }
		$column["metric"] == "loss" { probes[$column["trial"]]++ }
		END { for (trial in probes) whole += probes[trial] == 10; print whole + 0 }' out/merged/samples.csv)
	((kept == trials)) || fail "$kept of $trials trials have their ten probes"
	echo "try.sh: $(sinfo --version) ran $trials trials as $user in $shards shards, one requeued, and merged each once"
}

if [[ ${1:-} == --inside && $$ == 1 ]]; then
	declare -r work=$2
	declare -a daemons=()
	export SLURM_CONF=$work/slurm.conf
	# This is the first process of a PID namespace, so the kernel ends whatever is still there after it.
	trap 'kill "${daemons[@]}" 2>/dev/null || true' EXIT
	mount -t tmpfs tmpfs /run
	write_config
	start_cluster
	run_campaign
	exit
fi

((EUID == 0)) || fail "Slurm's daemons need root: use sudo" 3
for program in munged slurmctld slurmd sbatch; do
	command -v "$program" >/dev/null || fail "$program is not installed: run scripts/setup.sh slurm" 3
done
[[ -x $binary ]] || fail "there is no $binary: run make" 3

work=$(mktemp -d /tmp/3drlab-slurm.XXXXXX)
chmod 755 "$work"
install -d "$work"/{munge,state,spool,slurm}
install -d -o "$user" "$work/home"
install "$binary" "$work/3drlab"
install "$here"/{submit.sh,shard.sbatch,merge.sbatch} "$work/slurm"
unshare --net --uts --pid --mount-proc --kill-child "$here/try.sh" --inside "$work" || fail "the logs are in $work"
rm -rf "$work"
