#!/usr/bin/env bash
# Installs whatever this clone lacks: Firedrake, from apt and PyPI, and then voidpf's own requirements.
# Each stage looks at what is already there, so it is safe to interrupt and to run again.
#
#   install.sh [EXTRA...]   install, with any further extras of setup.cfg, such as docs
#   install.sh --python     print the interpreter that the above sets up, and change nothing
set -euo pipefail

FIREDRAKE=2026.10.0
PETSC=3.26.0
APT_PACKAGES=(
  python3 python3-venv python3-dev ca-certificates
  build-essential gfortran pkg-config ninja-build patchelf bison flex zlib1g-dev
  libopenmpi-dev openmpi-bin libopenblas-dev libscalapack-openmpi-dev libmumps-dev
  libptscotch-dev libsuitesparse-dev libhdf5-openmpi-dev
  libgl1 libx11-6 libxext6 libsm6 libice6 # The netgen and VTK wheels load these.
)

scripts=$(cd "$(dirname "$0")" && pwd)
venv=${VOIDPF_VENV:-$HOME/.cache/voidpf/venv}
venv=${venv/#\~\//$HOME/}
[[ $venv == /* ]] || venv=$PWD/$venv
export OMP_NUM_THREADS=1 OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
stage_name="" background=""

exists() { command -v "$1" >/dev/null; }

fail() {
  stage_name=""
  printf '%s\n' "$@" >&2
  exit 1
}

stage() {
  stage_name=$1
  printf '[%d:%02d] %s\n' $((SECONDS / 60)) $((SECONDS % 60)) "$1" | tee -a "$log"
}

logged() { "$@" >>"$log" 2>&1 </dev/null; }
pip_install() { logged "$python" -m pip install "$@"; }

# pip writes RECORD last, so a package whose install was cut short counts as absent.
has() { compgen -G "$venv/lib/python3*/site-packages/$1-[0-9]*.dist-info/RECORD" >/dev/null; }

on_exit() {
  local status=$?
  [ -z "$background" ] || kill "$background" 2>/dev/null || true
  if [ "$status" -ne 0 ] && [ -n "$stage_name" ]; then
    tail -n 20 "$log" >&2
    printf '\nThe install stopped at: %s\nThe log is %s. Run the same command to resume.\n' "$stage_name" "$log" >&2
  fi
}

# Sets python and prefix: the active environment if it has Firedrake, or else the shared one.
choose_environment() {
  prefix=$(python3 -c 'import importlib.util as u, sys; u.find_spec("firedrake") and print(sys.prefix)' \
    2>/dev/null) || true
  if [ -n "$prefix" ] && [ ! "$prefix" -ef "$venv" ]; then
    shared=false python=$(command -v python3)
  else
    shared=true prefix=$venv python=$venv/bin/python
  fi
}

lock() {
  exists flock && [ -w "$prefix" ] || return 0
  exec 9>>"$prefix/voidpf-install.lock"
  flock -n 9 || {
    echo "Waiting for another install into $prefix"
    flock 9
  }
}

# Firedrake compiles its forms as it runs, so it needs the compilers for good.
firedrake_works() {
  exists gcc && exists mpicc && exists mpiexec && "$python" -c "import firedrake.adjoint, netgen.occ"
}

explain_other_system() {
  local name absent=()
  for name in python3 gcc g++ gfortran make pkg-config bison flex mpicc mpiexec; do
    exists "$name" || absent+=("$name")
  done
  fail "No active environment has Firedrake, and this script can build it only where there is apt (Debian 12)." \
    "Missing here: Firedrake $FIREDRAKE, and its PETSc $PETSC with MUMPS, PT-Scotch and parallel HDF5." \
    "Missing commands: ${absent[*]:-none}." \
    "Install Firedrake (https://www.firedrakeproject.org/install.html), activate its environment, and run this again."
}

system_packages() {
  local name absent=() apt=(apt-get -o DPkg::Lock::Timeout=600)
  exists apt-get && exists dpkg-query || explain_other_system
  for name in "${APT_PACKAGES[@]}"; do
    [[ $(dpkg-query -W -f '${db:Status-Status}' "$name" 2>/dev/null) == installed* ]] || absent+=("$name")
  done
  [ ${#absent[@]} -gt 0 ] || return 0
  if [ "$(id -u)" -ne 0 ]; then
    exists sudo || fail "System packages are missing, and there is no sudo. Have root run this, and try again:" \
      "  apt-get install --no-install-recommends ${absent[*]}"
    apt=(sudo "${apt[@]}")
  fi
  stage "System packages: ${absent[*]}"
  export DEBIAN_FRONTEND=noninteractive
  logged "${apt[@]}" update
  logged "${apt[@]}" install -y --no-install-recommends "${absent[@]}"
}

build_tools() {
  [ -e "$python" ] || [ ! -L "$python" ] ||
    fail "The Python that $venv was made with is gone. Restore it, or delete that folder, and run this again."
  stage "Virtual environment and build tools"
  if ! logged "$python" -m pip --version; then
    python3 -c 'import sys; sys.exit(sys.version_info < (3, 11))' ||
      fail "Firedrake needs Python 3.11 or later, and $(command -v python3) is older. Put a newer one first on PATH."
    logged python3 -m venv "$venv"
    pip_install --upgrade pip
  fi
  pip_install wheel 'setuptools>=77' Cython numpy pkgconfig pybind11
}

build_petsc() {
  stage "PETSc (the longest stage)"
  # Debian 12's hypre is too old for this PETSc, so the multigrid is GAMG.
  PETSC_CONFIGURE_OPTIONS="--with-debugging=0 --COPTFLAGS=-O2 --CXXOPTFLAGS=-O2 --FOPTFLAGS=-O2
    --with-fortran-bindings=0 --with-x=0 --with-zlib=1 --with-blaslapack-lib=-lopenblas
    --with-scalapack-lib=-lscalapack-openmpi
    --with-mumps-include=/usr/include --with-mumps-lib=[-ldmumps,-lzmumps,-lsmumps,-lcmumps,-lmumps_common,-lpord]
    --with-ptscotch-include=/usr/include/scotch --with-ptscotch-lib=[-lptesmumps,-lptscotch,-lptscotcherr,-lscotch]
    --with-suitesparse-include=/usr/include/suitesparse
    --with-suitesparse-lib=[-lspqr,-lumfpack,-lklu,-lcholmod,-lbtf,-lccolamd,-lcolamd,-lcamd,-lamd,-lsuitesparseconfig]
    --with-hdf5-include=/usr/include/hdf5/openmpi
    --with-hdf5-lib=[-L/usr/lib/$(gcc -print-multiarch)/hdf5/openmpi,-lhdf5_hl,-lhdf5]" \
    pip_install "${compile[@]}" "petsc==$PETSC"
}

build_bindings() {
  stage "petsc4py, mpi4py and parallel h5py"
  if ! has petsc4py; then
    # One very large C file of glue: it compiles much faster unoptimised, and leaves a core for the others.
    CFLAGS="-O0 -g0" "$python" -m pip install "${compile[@]}" "petsc4py==$PETSC" >>"$log" 2>&1 &
    background=$!
  fi
  has mpi4py || pip_install mpi4py
  has h5py || CC=mpicc CFLAGS="-O1 -g0" HDF5_MPI=ON HDF5_PKGCONFIG_NAME=hdf5-openmpi \
    pip_install "${compile[@]}" --no-binary h5py h5py
  [ -z "$background" ] || wait "$background"
  background=""
}

build_firedrake() {
  system_packages
  # Sometimes only the system's libraries were missing, as when the environment comes from a cache.
  ! firedrake_works >/dev/null 2>&1 || return 0
  echo "Building Firedrake in $venv. From nothing, this takes 10 to 15 minutes on two cores. Log: $log"
  # Compile against this environment, and never reuse a wheel that was linked to another one's PETSc.
  local compile=(--no-build-isolation --no-cache-dir)
  unset PETSC_DIR PETSC_ARCH
  build_tools
  export PATH="$venv/bin:$PATH"
  has petsc || build_petsc
  PETSC_DIR=$("$python" -m petsc --prefix)
  export PETSC_DIR
  build_bindings
  stage "Firedrake"
  pip_install petsctools firedrake-rtree rtree libsupermesh
  # Its dependencies need their own build back ends, so they come afterwards, in isolation.
  has firedrake || CC=mpicc CXX=mpicxx pip_install "${compile[@]}" --no-deps "firedrake==$FIREDRAKE"
  pip_install "firedrake[check,netgen,vtk]==$FIREDRAKE"
  stage "Checking Firedrake"
  logged firedrake_works
}

requirements() {
  local missing
  missing=$("$python" "$scripts/missing_requirements.py" simulate test "$@")
  [ -n "$missing" ] || return 0
  stage "Python packages: ${missing//$'\n'/ }"
  # Firedrake was compiled against these, so pip may not change them to suit a newcomer.
  "$python" -m pip list --format=freeze 2>>"$log" |
    grep -iE '^(firedrake|h5py|mpi4py|numpy|petsc|petsc4py)==' >"$log.pins"
  # shellcheck disable=SC2086 # One requirement to a word.
  pip_install --constraint "$log.pins" $missing
}

choose_environment
case ${1:-} in
  --python) echo "$python" && exit ;;
  -*) fail "Usage: install.sh [EXTRA...] | --python" ;;
esac

if $shared; then
  if [ ! -e "$venv/pyvenv.cfg" ] && [ ! -e "$venv/voidpf-install.lock" ] && [ -n "$(ls -A "$venv" 2>/dev/null)" ]; then
    fail "$venv holds files but is not a virtual environment. Set VOIDPF_VENV to a new or empty folder."
  fi
  mkdir -p "$venv" || fail "Set VOIDPF_VENV to a folder that you can write to."
fi
log=$prefix/voidpf-install.log
[ -w "$prefix" ] || log=$(mktemp)
trap on_exit EXIT
trap 'exit 130' INT TERM
lock

if $shared && ! firedrake_works >/dev/null 2>&1; then
  build_firedrake
fi
requirements "$@"
stage_name=""
"$python" "$scripts/voidpf_clones.py" "$(dirname "$scripts")"
echo "Ready: $python"
if $shared && ! exists voidpf; then
  echo "For the voidpf command: source $venv/bin/activate"
fi
