"""Two ranks on this machine, started together on an empty cache. A deadlock ends as a time-out."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

HERE = Path(__file__).parent
SECONDS = 240


def mpiexec(*arguments, **variables):
    """The output of Python on two ranks."""
    program = shutil.which("mpiexec", path=Path(sys.executable).parent) or "mpiexec"
    environment = {
        **os.environ,
        "PYTHONPATH": os.pathsep.join([str(HERE.parent), os.environ.get("PYTHONPATH", "")]),
        "MPIEXEC_TIMEOUT": str(SECONDS),
        **variables,
    }
    command = [program, "-n", "2", sys.executable, *arguments]
    done = subprocess.run(
        command, env=environment, capture_output=True, text=True, timeout=SECONDS + 10
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def ranks(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ranks")
    mpiexec(HERE / "on_ranks.py", folder, UMAT_NN_CACHE=str(folder / "cache"))
    return [json.loads((folder / f"{rank}.json").read_text()) for rank in range(2)]


def test_ranks_that_compile_together_agree_to_the_last_bit(ranks):
    assert ranks[0]["same points"] == ranks[1]["same points"]


@pytest.mark.parametrize("materials", ["one", "two"])
def test_two_ranks_give_what_one_gives(materials, ranks):
    for found in ranks:
        for alone, shared in zip(
            found[materials]["alone"], found[materials]["shared"], strict=True
        ):
            difference = np.abs(np.subtract(alone, shared)).max() / np.abs(alone).max()
            print(f"two ranks differ from one by {difference:.1e}")
            assert difference < 1e-10


def test_a_point_that_fails_on_one_rank_raises_on_both(ranks):
    assert ranks[0]["miss"] == ranks[1]["miss"]
    assert ranks[0]["miss"].startswith("MissError: on rank 1, the network for J2Plasticity missed")
    for found in ranks:
        assert not found["changed"] and found["force afterwards"] == pytest.approx(200)


def test_a_point_without_an_answer_on_one_rank_raises_on_both(ranks):
    assert ranks[0]["no answer"] == ranks[1]["no answer"]
    assert ranks[1]["no answer"].startswith("ConvergenceError: on rank 0, in the cell at (")


def test_a_mistake_that_one_rank_sees_raises_on_both(ranks):
    for found in ranks:
        assert (
            found["no material"]
            == "ValueError: on rank 1, no material is given for the cells with the tag 2"
        )


def test_a_rank_keeps_to_one_thread_unless_asked(ranks):
    for found in ranks:
        assert found["threads"] == [0, 1]


def test_the_example_with_its_network():
    *_, last, closed_form = mpiexec("-m", "umat_nn.fe_examples.cylinder").splitlines()
    assert "360.17 MPa" in closed_form and float(last.split()[0]) == pytest.approx(360.17, rel=1e-3)
