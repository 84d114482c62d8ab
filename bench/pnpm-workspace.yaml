# A workspace of its own, so that installing Shoal's never fetches these.
packages: []
# Their binaries come prebuilt.
ignoredBuiltDependencies:
  - msgpackr-extract
  - zeromq
