"""Materials in FElupe: for its ``SolidBody`` and its ``TrussBody``."""

from importlib.util import find_spec

if find_spec("felupe") is None:
    raise ImportError(
        'this needs FElupe, which is not installed: pip install ".[felupe]" in a clone of umat_nn'
    )

from .adapters import SolidMaterial, TrussMaterial

__all__ = ["SolidMaterial", "TrussMaterial"]
