#!/usr/bin/env bash
# Makes a stock three-member etcd diverge with one transaction (etcd issue 18667),
# and shows that Assent reports it while etcd raises no alarm. All is on loopback.
# Usage: etcd-bug.sh ASSENT
set -euo pipefail
assent=$1
for tool in etcd etcdctl; do
	command -v $tool >/dev/null || { echo "$tool is missing: install the packages etcd-server and etcd-client" >&2; exit 2; }
done
unset "${!ETCD@}"
scratch=$(mktemp -d)
started=()
trap 'set +e; kill "${started[@]}" 2>/dev/null; wait; rm -rf "$scratch"' EXIT

client() { echo "127.0.0.1:$((9370 + $1))"; }
peer() { echo "http://127.0.0.1:$((9380 + $1))"; }
ctl() { etcdctl --endpoints "$(client "$1")" --command-timeout 30s "${@:2}"; }
await() {
	for _ in $(seq 600); do grep -qs "$1" "$2" && return || sleep 0.1; done
	cat "$2" >&2
	exit 2
}

for n in 1 2 3; do
	etcd --name "m$n" --data-dir "$scratch/m$n" --listen-client-urls "http://$(client $n)" --advertise-client-urls "http://$(client $n)" \
		--listen-peer-urls "$(peer $n)" --initial-advertise-peer-urls "$(peer $n)" \
		--initial-cluster "m1=$(peer 1),m2=$(peer 2),m3=$(peer 3)" 2>"$scratch/m$n.log" &
	started+=($!)
done
# Nothing is sent until the ports are known to be these members' own.
for n in 1 2 3; do await "ready to serve client requests" "$scratch/m$n.log"; done

echo "Three members of $(etcd --version | sed -n 's/ Version://;1p'). A key is written three times, and the history is compacted."
for value in 1 2 3; do ctl 1 put k $value >/dev/null; done
timeout 120 "$assent" etcd --endpoints "$(client 1),$(client 2),$(client 3)" >"$scratch/verdict" 2>"$scratch/progress" &
follower=$!
started+=($follower)
await "certified through revision 4" "$scratch/progress"
ctl 1 compact 4 >/dev/null

echo "One member is sent a transaction that writes 'order' and reads a compacted revision:"
if printf '\nput order paid\nget k --rev=2\n\n\n' | ctl 3 txn >/dev/null 2>"$scratch/refusal"; then
	echo "This etcd does not have the bug." >&2
	exit 2
fi
tail -n 1 "$scratch/refusal" | sed 's/^/    /'
ctl 1 put next write >/dev/null
status=0
wait $follower || status=$?
for n in 1 2 3; do echo "    $(client $n) now has order = '$(ctl $n get order --print-value-only)'"; done
echo "etcd's alarm list: '$(ctl 1 alarm list)'. After one more write, assent etcd says:"
echo
cat "$scratch/verdict"
[ $status = 1 ]
