#!/usr/bin/env bash
# Fill HIEROX_CACHE, by running the usual commands on the demo's corpus.
set -euo pipefail
here=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
work=$(mktemp --directory)
trap 'rm -rf "$work"' EXIT
cd "$work"
export SPARK_LOCAL_IP=127.0.0.1 TMPDIR=$work

hierox() { "$here/entrypoint.sh" "$@"; }

corpus=$here/hierox_spark/demo/demo-fr-en.txt
for column in 1 2 3; do
  awk -F ' [|][|][|] ' -v column="$column" '{ print $column }' "$corpus" >"$column"
done
head -n 20 1 >dev.1
head -n 20 2 >dev.2

hierox demo
hierox train --source 1 --target 2 --links 3 --iterations 2 --shards 2 --shuffle spark --output model
hierox export model --format moses --output rule-table.gz
hierox build --source 1 --target 2 --languages fr,en --dev dev.1 dev.2 --test dev.1 dev.2 \
  --shards 2 --output translator
chmod -R a+rX "$HIEROX_CACHE"
