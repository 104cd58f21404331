from importlib.util import find_spec

# `make test-fenicsx` runs these tests. It fails if it finds none.
collect_ignore_glob = [] if find_spec("dolfinx") else ["*"]
