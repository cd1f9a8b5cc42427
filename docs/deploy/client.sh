#!/bin/sh
# Feeds one write to an agent, and waits until it is certified.
# Usage: client.sh API SLOT VALUE
set -eu
api=$1 slot=$2
value=$(printf %s "$3" | base64 | tr -d '\n')

report() { curl -sS --fail-with-body --retry 5 --retry-connrefused --data-binary "$1" "http://$api/v1/events"; }

report "{\"op\":\"propose\",\"value_b64\":\"$value\"}"
# Only now may the node submit the value. When it has decided:
report "{\"op\":\"decide\",\"slot\":$slot,\"value_b64\":\"$value\"}"
curl -sS --fail-with-body "http://$api/v1/wait?slot=$slot&timeout=30s"
