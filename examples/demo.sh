#!/bin/sh
# `make demo`: solves a town of one-way streets, and queries the result. It leaves no job behind.
set -eu

folder=$(mktemp -d)
trap 'rm -r "$folder"' EXIT
cd "$folder"
unset TOURQ_BROKER_URL TOURQ_BLOB_URL TOURQ_SERVER
export TOURQ_DATABASE_URL="$folder/demo.db"

show_and_run() {
  printf '\n$ %s\n' "$1"
  eval "$1"
}

show_and_run 'tourq generate streets -n 300 -o town.atsp'
show_and_run 'tourq solve town.atsp'
show_and_run 'tourq sql "SELECT position, label, leg_cost, running_cost FROM tour_stops LIMIT 3"'
