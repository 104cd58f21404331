"""How long commands take to answer, with an empty cache and a filled one:
``python -m benchmarks.startup``.
"""

import os
import subprocess
import sys
import tempfile
from functools import partial

from .laws import LAWS
from .timing import spread, timed

COMMAND = "from umat_nn.cli import main; main()"
FIRST_ANSWER = "import sys; from benchmarks.laws import first_answer; first_answer(sys.argv[1])"


def run(script: str, cache: str, *arguments: str) -> float:
    command = [sys.executable, "-c", script, *arguments]
    environment = {**os.environ, "UMAT_NN_CACHE": cache}
    return timed(
        partial(subprocess.run, command, env=environment, check=True, capture_output=True)
    )[0]


def main() -> None:
    seconds = []
    for _ in range(3):
        with tempfile.TemporaryDirectory() as folder:
            compare = partial(
                run, COMMAND, folder, "compare", "--out", os.path.join(folder, "results")
            )
            seconds.append([run(COMMAND, folder, "--help"), compare(), compare()])
    labels = "umat-nn --help", "umat-nn compare, first run", "umat-nn compare, later runs"
    for label, column in zip(labels, zip(*seconds, strict=True), strict=True):
        print(f"{label}: {spread(column)} s")
    for name in LAWS:
        with tempfile.TemporaryDirectory() as folder:
            print(
                f"{name}: a new process has its first answer after {run(FIRST_ANSWER, folder, name):.2g} s"
            )


if __name__ == "__main__":
    main()
