packages:
  - packages/*
verifyDepsBeforeRun: install
# These ship prebuilt binaries, so their install scripts have nothing to do.
ignoredBuiltDependencies:
  - esbuild
  - lmdb
  - msgpackr-extract
