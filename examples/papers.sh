#!/bin/sh
# Compares the four papers' methods with each other and with auto: sh examples/papers.sh [FOLDER]
# If the folder holds TSPLIB's dantzig42.tsp and hk48.tsp, Minina and Perekrest's table is redone too.
# It writes into the current folder, and a second run repeats no job.
set -eu
seeds=${SEEDS:-10}

for kind in uniform crane one-two; do
  tourq generate "$kind" -n 16 --seed 1 -o "$kind-16.atsp"
done
tourq generate uniform -n 60 --seed 1 -o uniform-60.atsp
tourq generate one-two -n 300 --seed 1 -o one-two-300.atsp

# On 16 nodes the dynamic program gives the optimum. Kotov's method takes only costs of 1 and 2.
tourq experiment run papers uniform-16.atsp crane-16.atsp one-two-16.atsp \
  --methods dp,barketau,c-approx,kotov,auto --seeds "$seeds" --queue-only
tourq experiment run papers uniform-60.atsp one-two-300.atsp \
  --methods barketau,c-approx,kotov,auto --seeds "$seeds"
tourq experiment plot papers -o papers.png

# Barketau: what does each further power of n in the number of runs buy?
tourq experiment run barketau uniform-60.atsp --methods auto,barketau --vary r=0,0.5,1,2 --seeds "$seeds"

# Kotov: are at least two thirds of the arcs cheap?
tourq sql "SELECT DISTINCT name, cost, 4.0 * nodes / 3 AS promised FROM job_results
           WHERE experiment = 'papers' AND method = 'kotov'"

# Which method is best on the whole, and at what price?
tourq sql "SELECT method, count(*) AS instances, 100 * avg(mean_excess) AS percent_over_best,
             avg(core_seconds) AS core_seconds
           FROM experiment_results WHERE experiment = 'papers' GROUP BY method ORDER BY 3, 4"

if [ -f "${1:-.}/dantzig42.tsp" ] && [ -f "${1:-.}/hk48.tsp" ]; then
  set -- "${1:-.}/dantzig42.tsp" "${1:-.}/hk48.tsp"
  printf 'name,cost\ndantzig42,699\nhk48,11461\n' > optima.csv
  tourq experiment run c-approx "$@" --methods auto,barketau,c-approx --vary variant=c,c-hat \
    --reference optima.csv --queue-only
  tourq experiment run c-approx "$@" --methods c-approx --variant c-pq --vary passes=1,2
else
  echo "dantzig42.tsp and hk48.tsp are not in ${1:-.}, so that table is left out" >&2
fi
