"""A truss of the Swift law, under its own network and under return mapping.

Train first: umat-nn train swift.toml
"""

from pathlib import Path

import numpy as np

import umat_nn as un
from umat_nn import truss

material = un.Material.load(Path(__file__).with_name("swift.toml"))

coords = [(-600, 1000, 0), (0, 1000, 0), (900, 1000, 0), (0, 0, 0)]  # in mm
fixed = np.array([[True] * 3] * 3 + [[False, False, True]])
model = truss.from_arrays(coords, [(1, 4), (2, 4), (3, 4)], 100, fixed)
truss.attach(model, material)

there_and_back = np.r_[np.linspace(0, 1, 21)[1:], np.linspace(1, 0, 21)[1:]]
comparison = truss.compare(model, there_and_back, {(4, "y"): -40})
print(comparison)
comparison.save("results/swift")
