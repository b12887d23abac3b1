#!/usr/bin/env bash
# The buf curl start of docs/grpc.md, which says how to run it. Usage: start.sh HOST:PORT

set -euo pipefail
url=http://$1/lull.v1.Cache
call() { buf curl --protocol grpc --http2-prior-knowledge --emit-defaults -d @- "$url/$1"; }

jq -n '{key: "greeting" | @base64, value: "hello" | @base64, ttlMs: 60000}' | call Set >/dev/null
got=$(jq -n '{key: "greeting" | @base64}' | call Get)
jq -r '.value | @base64d' <<<"$got"

for value in first second; do
  stored=$(jq --arg value "$value" '{key: "greeting" | @base64, value: $value | @base64,
    ifVersion: .version, keepTtl: true}' <<<"$got" | call Set | jq .stored)
  echo "$value stored: $stored"
done
