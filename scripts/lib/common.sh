# shellcheck shell=bash
# What every script needs: the checkout, a cache outside it, and system packages.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
cache=${XDG_CACHE_HOME:-$HOME/.cache}/lemonwatch
# Debian keeps pgbouncer in /usr/sbin, which is not on an ordinary user's PATH.
PATH=$PATH:${CARGO_HOME:-$HOME/.cargo}/bin:/usr/sbin

say() { printf '%s\n' "$*" >&2; }

die() {
  say "error: $*"
  exit 1
}

# Prints the folder that holds the server binaries of a Postgres 14 or later.
postgres_bin() {
  local initdb
  for initdb in "$(command -v initdb)" /usr/lib/postgresql/*/bin/initdb /usr/pgsql-*/bin/initdb \
    /opt/homebrew/opt/postgresql*/bin/initdb /usr/local/opt/postgresql*/bin/initdb \
    /usr/local/pgsql/bin/initdb; do
    if [[ -x $initdb && $("$initdb" --version) =~ ([0-9]+) ]] && ((BASH_REMATCH[1] >= 14)); then
      dirname "$initdb"
      return
    fi
  done
  return 1
}

# Whether the machine has what a Debian package provides, however it was installed.
has() {
  case $1 in
    build-essential) command -v cc && command -v c++ && command -v make ;;
    libssl-dev) pkg-config --exists openssl ;;
    zlib1g-dev) pkg-config --exists zlib ;;
    postgresql) postgres_bin ;;
    procps) command -v ps ;;
    default-jre-headless) [[ $(java --version) =~ ([0-9]+) ]] && ((BASH_REMATCH[1] >= 17)) ;;
    maven) command -v mvn ;;
    prometheus) command -v prometheus && command -v promtool ;;
    prometheus-alertmanager) command -v prometheus-alertmanager || command -v alertmanager ;;
    chromium) command -v chromium || command -v chromium-browser ;;
    chromium-driver) command -v chromedriver ;;
    python3-venv) python3 -c 'import ensurepip, venv' ;;
    *) command -v "$1" ;;
  esac >/dev/null 2>&1
}

# Installs those of the named Debian packages that the machine lacks, or says how to.
need() {
  local package missing=() sudo=()
  for package in "$@"; do
    has "$package" || missing+=("$package")
  done
  ((${#missing[@]})) || return 0

  has apt-get || die "install what these Debian packages provide, then try again: ${missing[*]}"
  local install=(apt-get install -y --no-install-recommends "${missing[@]}")
  if ((EUID != 0)); then
    sudo -n true 2>/dev/null || die "some system packages are missing. Run this, then try again:
  sudo apt-get update && sudo ${install[*]}"
    sudo=(sudo -n)
  fi
  say "Installing ${missing[*]}"
  # One unreachable source fails the update, though the others may hold all that is needed.
  "${sudo[@]}" apt-get update -qq >&2 || true
  "${sudo[@]}" env DEBIAN_FRONTEND=noninteractive "${install[@]}" -qq </dev/null >&2 ||
    die "could not install: ${missing[*]}"
  for package in "${missing[@]}"; do
    has "$package" || die "this system's $package is too old or not on PATH; see docs/guides/install.md"
  done
}

# As `need`, with what it takes to compile lemonwatch: librdkafka is built from source.
need_to_build() {
  has cargo || die "Rust is not installed; install it with rustup"
  need build-essential pkg-config libssl-dev zlib1g-dev "$@"
}

need_to_test() {
  need_to_build postgresql default-jre-headless maven openssl procps kcat pgbouncer \
    prometheus prometheus-alertmanager chromium chromium-driver npm "$@"
}

# cached NAME KEY FILL: prints a folder of the cache, which `FILL FOLDER` fills the first time.
# Another KEY gets another folder, and one whose filling was interrupted is filled afresh.
cached() {
  local folder
  folder=$cache/$1-$(cksum <<<"$2" | cut -d ' ' -f 1)
  if [[ ! -e $folder/.complete ]]; then
    say "Fetching $1 into $folder"
    rm -rf "$folder"
    mkdir -p "$folder"
    "$3" "$folder" >&2 </dev/null || die "could not fetch $1"
    touch "$folder/.complete"
  fi
  printf '%s\n' "$folder"
}

# Builds the release binary and prints its path, wherever cargo is set to put it.
release_binary() {
  (cd "$root" && cargo build --release --locked --message-format=json-render-diagnostics) |
    sed -n 's|.*"executable":"\([^"]*/lemonwatch\)".*|\1|p'
}

# python_tools NAME REQUIREMENT...: prints the bin folder of a cached environment that holds them.
python_tools() {
  local requirements=("${@:2}") folder
  need python3-venv
  folder=$(cached "$1" "$(python3 --version) ${requirements[*]}" make_python_environment) || return
  printf '%s\n' "$folder/bin"
}

make_python_environment() {
  python3 -m venv "$1" && "$1/bin/pip" install --quiet "${requirements[@]}"
}
