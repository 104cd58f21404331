"""The structured recipe: a network corrects a closed-form predictor of the step."""

from .fitting import fit
from .options import Options

__all__ = ["Options", "fit"]
