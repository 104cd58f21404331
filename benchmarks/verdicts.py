"""The verdicts of the stored networks, measured again on the points and paths of their seeds."""

import sys
from pathlib import Path

import numpy as np

from umat_nn import Network
from umat_nn.material.file import read_material_file
from umat_nn.networks.shelf import SHIPPED
from umat_nn.training.ranges import Ranges
from umat_nn.training.verdict import measure

EXAMPLES = Path(__file__).parents[1] / "examples"


def main(start: str = "") -> None:
    """Of the networks whose file name has that ``start``."""
    print("network | alone | one correction | predictor alone | missed | corrections with auto")
    for folder in (SHIPPED, EXAMPLES):
        for path in sorted(folder.glob(f"{start}*.safetensors")):
            network, file = Network.load(path), read_material_file(path.with_suffix(".toml"))
            _, testing = np.random.default_rng(network.seed).spawn(2)
            errors = measure(network, Ranges.read(file.law, file.ranges), testing).summary()
            alone = max(errors["stress"], errors["path_stress"])
            figures = alone, errors["corrected_stress"][0], errors["estimate_stress"]
            cells = [f"{x:.1e}" for x in (*figures, errors["missed"])]
            print(path.stem, *cells, errors["auto"]["corrections"], sep=" | ", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
