set -euo pipefail
api() { curl -sS --fail-with-body -H "Authorization: Bearer $SOMNOBENCH_TOKEN" "$SOMNOBENCH_URL/api/$@"; }
id_of() { cut -d '"' -f 4; }

run=$(api runs -F file=@epochs.csv -F device=ring -F version="$VERSION" -F report=false | id_of)
api "runs/$run?wait=3600" -o run.json
grep -q '"status":"done"' run.json || { cat run.json; exit 2; }
api "runs/$run/tables/agreement.csv" -o agreement.csv

certificate=$(api certificates -F run="$run" -F criteria=@criteria.toml | id_of)
api "certificates/$certificate?wait=3600" -o verdict.json
grep -q '"verdict":"pass"' verdict.json
