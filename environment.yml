# What Firedrake is built on when `make install` finds micromamba, mamba or conda.
# conda-forge has no Firedrake, so scripts/routes/conda.sh builds that on top.
name: voidpf
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.12
  # This brings MUMPS, hypre, SuperLU_DIST, PT-Scotch and parallel HDF5.
  - petsc=3.26.0=real*
  - petsc4py=3.26.0
  - openmpi
  - mpi4py
  - numpy
  - scipy
  # Firedrake compiles its forms as it runs, so the compilers stay.
  - c-compiler
  - cxx-compiler
  - fortran-compiler
  - cmake
  - ninja
  - pkg-config
  - cython
  - pip
  - setuptools>=77
  - wheel
