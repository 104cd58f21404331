"""The kernel cache, seen from separate processes."""

import os
import shutil
import subprocess
import sys

import pytest
from cases import EXAMPLES

from umat_nn.codegen.llvm import cache, machine

COUNTING = """
import sys, umat_nn as un
from umat_nn.codegen.llvm import machine
from umat_nn.laws.lookup import find_law
compiled, compile_ = [], machine.machine_code
machine.machine_code = lambda *given: compiled.append(1) or compile_(*given)
material = un.Material(find_law("swift.py:Swift")(100, float(sys.argv[1]), 1, 0), "explicit")
"""
ANSWER = "print(material.update([1.0], [[0, 0]]).stress[0], len(compiled))"
# Permissions do not bind the superuser, so that one gives its rights up once all is imported.
UNPRIVILEGED = """
import os
from umat_nn.codegen.llvm import cache
cache._generator()
if os.getuid() == 0:
    os.setuid(65534)
"""
FORKING = """
import os, threading, time
started = threading.Event()
machine.machine_code = lambda *given: started.set() or time.sleep(0.3) or compile_(*given)
threading.Thread(target=material.update, args=([1.0], [[0, 0]])).start()
started.wait()
if os.fork():
    sys.exit(os.wait()[1])
import signal
signal.alarm(30)
material = un.Material(material.law, "return_mapping")
"""


@pytest.fixture
def start(tmp_path):
    shutil.copy(EXAMPLES / "swift.py", tmp_path)

    def start(yield_stress=2, before=""):
        environment = {**os.environ, "UMAT_NN_CACHE": "cache", "HOME": str(tmp_path / "no home")}
        command = [
            sys.executable,
            "-W",
            "ignore",
            "-c",
            COUNTING + before + ANSWER,
            str(yield_stress),
        ]
        return subprocess.Popen(
            command, cwd=tmp_path, env=environment, stdout=subprocess.PIPE, text=True
        )

    return start


def finish(process):
    """The stress, and whether the process had to compile."""
    stress, compiled = process.communicate()[0].split()
    return round(float(stress), 9), bool(int(compiled))


def test_life_of_an_entry(start, tmp_path):
    assert [finish(process)[0] for process in [start(), start()]] == [2, 2]  # two processes at once
    (entry,) = (tmp_path / "cache" / "kernels").iterdir()
    assert finish(start(3)) == (3, False)  # another parameter value

    content = entry.read_bytes()
    entry.write_bytes(content[:1000] + b"damage" + content[1006:])
    assert finish(start()) == (2, True)
    assert entry.read_bytes() == content

    law = tmp_path / "swift.py"
    law.write_text(law.read_text("utf-8").replace("+ force.xi", "+ 2 * force.xi"), "utf-8")
    assert finish(start()) == (4, True)  # an edited law


def test_cache_that_cannot_be_made(start, tmp_path):
    (tmp_path / "cache").write_text("a file where the folder should be")
    assert finish(start()) == (2, True)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs POSIX")
def test_warm_cache_that_is_read_only(start, tmp_path):
    finish(start())
    (entry,) = (tmp_path / "cache" / "kernels").iterdir()
    for path in (entry, entry.parent, tmp_path / "cache", tmp_path):
        path.chmod(0o555)
    assert finish(start(before=UNPRIVILEGED)) == (2, False)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs POSIX")
def test_fork_while_another_thread_compiles(start):
    assert finish(start(before=FORKING))[0] == 2


def test_a_draft_is_replaced_once_it_has_work_enough(tmp_path, monkeypatch):
    monkeypatch.setenv("UMAT_NN_CACHE", str(tmp_path))
    levels, compile_ = [], machine.machine_code
    monkeypatch.setattr(
        machine, "machine_code", lambda text, level: levels.append(level) or compile_(text, level)
    )
    text = "define i64 @run(i64 %first, i64 %end, ptr %arrays) { ret i64 %end }"

    slow, large = (cache.Tiered(name, lambda: text) for name in ("slow", "large"))
    assert (slow(0, 3, ()), slow(0, 4, ()), levels) == (3, 4, [machine.DRAFT])
    assert large(0, cache.MANY_POINTS, ()) and levels[1:] == [machine.OPTIMISED]
    assert cache.Tiered("large", lambda: text)(0, 3, ()) == 3 and len(levels) == 2  # a later run
    monkeypatch.setattr(cache, "PATIENCE", 1e-12)
    assert (slow(0, 5, ()), levels[2:]) == (5, [machine.OPTIMISED])
