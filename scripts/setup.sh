# shellcheck shell=bash
# Sourced by the other scripts: installs what is missing, and builds.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
build=${LEEWARD_BUILD_DIR:-$root/build}

# Debian's Python modules belong to Debian's interpreter, which need not be first on the PATH.
python=${PYTHON:-/usr/bin/python3}

fail() {
  printf '%s\n' "$@" >&2
  exit 1
}

is_debian_12() {
  grep -qs '^VERSION_CODENAME=bookworm' /etc/os-release
}

require_packages() {
  if ! is_debian_12; then
    echo "This is not Debian 12, so nothing is installed. Provide the equivalents of: $*" >&2
    echo "For your own deal.II (9.4 or later, with MPI, p4est and Trilinos), set DEAL_II_DIR." >&2
    return
  fi

  local package missing=() as_root=()
  for package in "$@"; do
    [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] ||
      missing+=("$package")
  done
  ((${#missing[@]} > 0)) || return 0

  if ((EUID != 0)); then
    command -v sudo >/dev/null ||
      fail "Please have these packages installed, then try again:" "  apt-get install ${missing[*]}"
    as_root=(sudo)
  fi
  echo "Installing ${missing[*]}" >&2
  "${as_root[@]}" apt-get update -qq >&2
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
}

# One compiler for each core, as long as each has 2 GB.
parallel_jobs() {
  local cores by_memory
  cores=$(getconf _NPROCESSORS_ONLN)
  by_memory=$(awk '/^MemTotal/ { print int($2 / 2000000) + 1 }' /proc/meminfo 2>/dev/null || echo 2)
  echo $((cores < by_memory ? cores : by_memory))
}

# build_target TARGET [CMAKE OPTION]...
build_target() {
  local target=$1 packages=(
    cmake g++ ninja-build pkg-config libcli11-dev libeigen3-dev libicu-dev libmuparser-dev
    libopenmpi-dev libvtk9-dev nlohmann-json3-dev zlib1g-dev)
  shift
  [[ -n ${DEAL_II_DIR:-} ]] || packages+=(libdeal.ii-dev)
  if is_debian_12 || [[ ! -f $build/CMakeCache.txt ]]; then
    require_packages "${packages[@]}"
  fi

  if [[ ! -f $build/CMakeCache.txt ]]; then
    echo "Building Leeward in $build. The first time, this takes several minutes." >&2
    cmake -S "$root" -B "$build" -G Ninja --log-level=WARNING "$@" >&2 ||
      { rm -f "$build/CMakeCache.txt"; fail "See doc/install.md for what Leeward needs."; }
  elif (($# > 0)); then
    cmake "$build" --log-level=WARNING "$@" >&2
  fi
  cmake --build "$build" --target "$target" --parallel "$(parallel_jobs)" |
    sed -u '/^ninja: no work to do/d; /Re-checking globbed/d' >&2
}

# run_tool MODULE [ARGUMENT]...
run_tool() {
  require_packages python3 python3-numpy python3-matplotlib
  LEEWARD_BUILD_DIR=$build PYTHONPATH=$root/scripts exec "$python" -B -m "$@"
}
