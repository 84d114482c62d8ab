# A workspace of its own, so that installing Shoal's never fetches these.
packages: []
# Its binary comes prebuilt.
ignoredBuiltDependencies:
  - zeromq
