#!/usr/bin/env bash
# Makes the three replicas of a stock JetStream stream differ with no fault at all,
# and shows that Assent reports it while the servers call themselves healthy. All is on loopback.
# Usage: nats-bug.sh ASSENT NATS-SERVER
set -euo pipefail
assent=$1 server=$2
unset "${!NATS_@}"
scratch=$(mktemp -d)
started=()
trap 'set +e; kill "${started[@]}" 2>/dev/null; wait; rm -rf "$scratch"' EXIT

# start N [SETTINGS LOG-LINE]
start() {
	cat >"$scratch/n$1.conf" <<-END
		server_name: n$1
		listen: "127.0.0.1:942$1"
		http: "127.0.0.1:944$1"
		jetstream {store_dir: "$scratch/n$1"}
		${2:-}
	END
	"$server" -c "$scratch/n$1.conf" 2>"$scratch/n$1.log" &
	started+=($!)
	# Nothing is sent until the ports are known to be this server's own.
	await grep -qs "${3:-Server is ready}" "$scratch/n$1.log"
}
await() {
	local deadline=$((SECONDS + 90))
	while ((SECONDS < deadline)); do "$@" && return || sleep 0.2; done
	tail -n 20 "$scratch"/n?.log >&2
	exit 2
}
# request N SUBJECT BODY prints the answer. NATS's protocol is plain text.
request() (
	exec 3<>"/dev/tcp/127.0.0.1/942$1"
	printf 'CONNECT {"verbose":false}\r\nSUB answer 1\r\nPUB %s answer %d\r\n%s\r\n' "$2" ${#3} "$3" >&3
	while read -r -t 3 line <&3; do
		if [[ $line == MSG* ]]; then read -r line <&3 && echo "${line%$'\r'}" && exit; fi
	done
	exit 1
)
create() { [[ $(request "$1" '$JS.API.STREAM.CREATE.ORDERS' '{"name":"ORDERS","subjects":["orders.>"],"num_replicas":'"$2"'}') == *'"state"'* ]]; }
all_current() { [[ $(request 1 '$JS.API.STREAM.INFO.ORDERS' '') == *'"current":true'*'"current":true'* ]]; }
health() (
	exec 3<>"/dev/tcp/127.0.0.1/944$1"
	printf 'GET /healthz HTTP/1.0\r\n\r\n' >&3
	tail -n 1 <&3
)
healthy() { [[ $(health "$1") == *'"ok"'* ]]; }

echo "Three servers of $("$server" --version | tr -d :) run alone. Each stores ten orders of its own in a stream ORDERS."
for n in 1 2 3; do
	start $n
	await create $n 1
	for order in $(seq 10); do request $n "orders.$order" "taken by n$n" >/dev/null; done
done
kill "${started[@]}"
wait
started=()

echo "They are restarted as a cluster, and ORDERS is created with three replicas."
for n in 1 2 3; do
	start $n "cluster {name: c, listen: \"127.0.0.1:943$n\", routes: [\"nats://127.0.0.1:9431\"]}" "Listening for route connections"
done
await create 1 3
await all_current
for n in 1 2 3; do
	await healthy $n
	echo "    n$n says $(health $n)"
done
echo "The stream's leader calls both followers current. assent nats --audit says:"
echo
status=0
"$assent" nats --no-context --server nats://127.0.0.1:9421 --audit || status=$?
[ $status = 1 ]
