"""Training networks in SciANN, on a law's equations alone.

TensorFlow is imported when a training starts.
"""

from .run import train

__all__ = ["train"]
