# shellcheck shell=bash
# A temporary folder whose servers, and whose running command, end with the script.

# Sets `scratch`. It also becomes TMPDIR, so that the servers that an interrupted test or benchmark
# started for itself, in folders named servers-*, are found and ended too.
make_scratch() {
  # Not the caller's TMPDIR: the Postgres user must reach it, and fsync must reach a disk.
  scratch=$(mktemp -d /var/tmp/lemonwatch.XXXXXX)
  trap remove_scratch EXIT
  trap 'exit 129' HUP
  trap 'exit 130' INT
  trap 'exit 143' TERM
  chmod 711 "$scratch"
  export TMPDIR=$scratch
}

remove_scratch() {
  local dir
  trap '' HUP INT TERM
  if [[ -n ${job:-} ]]; then
    kill -KILL -- "-$job" 2>/dev/null || true
    wait "$job" 2>/dev/null || true
  fi
  for dir in "$scratch"/servers-*; do
    if [[ -d $dir ]]; then "${root:?}/scripts/servers" kill all "$dir" || true; fi
  done
  rm -rf "$scratch"
}

# Runs a command in a process group of its own, so that all it started can be ended with it.
supervised() {
  set -m
  "$@" </dev/null &
  job=$!
  set +m
  wait "$job"
  job=
}
