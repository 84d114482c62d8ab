packages:
  - packages/*
# The packages name each other by version, as npm must read the manifests too, to build an install from git.
linkWorkspacePackages: true
verifyDepsBeforeRun: install
# These ship prebuilt binaries, so their install scripts have nothing to do.
ignoredBuiltDependencies:
  - esbuild
  - lmdb
  - msgpackr-extract
