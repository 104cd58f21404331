"""Speed measurements. Each module has a ``main()``."""

from umat_nn.codegen.llvm import cache

# Kernels are optimised at their first call, so that no timing holds a draft or a second compilation.
USUAL_PATIENCE, cache.PATIENCE = cache.PATIENCE, 0.0
