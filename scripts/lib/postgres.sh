# shellcheck shell=bash
# The Postgres of scripts/servers. Each function takes the servers' folder.

# Runs a command as the owner of the data. Postgres refuses to run as root.
as_postgres_user() {
  if ((EUID == 0)); then
    (cd / && runuser -u "$(postgres_user)" -- "$@")
  else
    "$@"
  fi
}

postgres_user() { id -un postgres 2>/dev/null || echo nobody; }

pg_ctl_in() { as_postgres_user "$(postgres_bin)/pg_ctl" -D "$1/postgres/data" "${@:2}"; }

postgres_create() {
  local home=$1/postgres port password
  port=$(free_ports 1)
  password=$(openssl rand -hex 12)
  rm -rf "$home"
  mkdir -m 700 "$home"
  install -m 600 "$1/tls/server.pem" "$home/server.pem"
  echo "$password" >"$home/password"
  if ((EUID == 0)); then
    chown -R "$(postgres_user)" "$home"
    as_postgres_user test -w "$home" ||
      die "the user $(postgres_user) cannot reach $1; choose a folder under /tmp or /var/tmp"
  fi
  as_postgres_user "$(postgres_bin)/initdb" -D "$home/data" --username=lemonwatch \
    --pwfile="$home/password" --auth=scram-sha-256 --encoding=UTF8 --locale=C --no-sync >/dev/null
  cat >>"$home/data/postgresql.conf" <<EOF
listen_addresses = '127.0.0.1'
port = $port
unix_socket_directories = ''
max_connections = 300
shared_buffers = 1GB
max_wal_size = 4GB
checkpoint_timeout = 15min
fsync = on
synchronous_commit = on
ssl = on
ssl_cert_file = '../server.pem'
ssl_key_file = '../server.pem'
EOF
  echo "TEST_POSTGRES_URL=postgres://lemonwatch:$password@127.0.0.1:$port/postgres" >"$1/postgres.env"
}

postgres_is_running() { runs_in "$1/postgres/data/postmaster.pid" "$1/postgres/data"; }

postgres_start() {
  need postgresql
  [[ -e $1/postgres.env ]] || postgres_create "$1"
  postgres_is_running "$1" && return
  pg_ctl_in "$1" start --wait --timeout=300 --silent --log="$1/postgres/log" </dev/null ||
    die "Postgres did not start:"$'\n'"$(tail -n 20 "$1/postgres/log")"
}

postgres_stop() {
  if postgres_is_running "$1"; then pg_ctl_in "$1" stop --silent --mode=fast; fi
}

postgres_kill() {
  if postgres_is_running "$1"; then pg_ctl_in "$1" stop --silent --mode=immediate; fi
}
