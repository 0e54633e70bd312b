"""The cache is tried in fresh processes, on a small package that borrows the real machinery."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from riskjobs.models.kernels import cache

KERNEL = """
from riskjobs.models.kernels.compiled import compiled
from riskjobs.models.kernels.middle import scaled

@compiled()
def answer(x):
    return scaled(x)
"""
MIDDLE = """
from riskjobs.models.kernels import (
    constants,
)
from riskjobs.models.kernels.compiled import part

@part
def scaled(x):
    return constants.FACTOR * x
"""
RUN = "from riskjobs.models.kernels.outer import answer; print(answer(1), len(answer.stats.cache_misses))"


@pytest.fixture
def kernels(tmp_path):
    folder = tmp_path / "site" / "riskjobs" / "models" / "kernels"
    folder.mkdir(parents=True)
    for package in (folder, folder.parent, folder.parents[1]):
        (package / "__init__.py").touch()
    for name in ("cache.py", "compiled.py"):
        shutil.copy(Path(cache.__file__).with_name(name), folder)
    for name, text in {"outer": KERNEL, "middle": MIDDLE, "constants": "FACTOR = 2"}.items():
        (folder / f"{name}.py").write_text(text)
    (tmp_path / "temporary").mkdir()
    return folder


def run(kernels, home="home", change="", warnings=None):
    """The kernel's answer, and whether it had to be compiled. `change` is run first."""
    root = kernels.parents[3]
    environment = {k: v for k, v in os.environ.items() if k not in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME")}
    environment |= {"HOME": str(root / home), "TMPDIR": str(root / "temporary")}
    done = subprocess.run(
        [sys.executable, "-B", "-c", f"{change}\n{RUN}"],
        cwd=root / "site",
        env=environment,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert warnings in (None, done.stderr.count("cannot be cached with numba"))
    answer, misses = done.stdout.split()
    return int(answer), misses != "0"


def test_a_kernel_is_compiled_again_only_if_a_file_behind_it_changed_or_its_copy_is_broken(kernels):
    assert run(kernels) == (2, True)
    (kernels / "unrelated.py").write_text("FACTOR = 5")
    assert run(kernels) == (2, False)
    (kernels / "constants.py").write_text("FACTOR = 3")
    assert run(kernels) == (3, True)
    for stored in kernels.glob("__pycache__/*.kernel"):
        stored.write_bytes(stored.read_bytes()[:100])
    assert run(kernels) == (3, True)


def test_a_second_run_compiles_nothing_though_neither_install_nor_home_can_be_written(kernels):
    # A file in a folder's place stops even root, whom permissions do not.
    (kernels / "__pycache__").touch()
    (kernels.parents[3] / "blocked").touch()
    assert [run(kernels, "blocked"), run(kernels, "blocked")] == [(2, True), (2, False)]

    (private,) = (kernels.parents[3] / "temporary").iterdir()
    private.chmod(0o777)
    assert run(kernels, "blocked") == (2, True), "a folder that others can write must not be trusted"


# Rewrites the method in which numba uses its cache.
REWRITTEN = """
import inspect, textwrap, types
from numba.core import dispatcher
source = textwrap.dedent(inspect.getsource(dispatcher.Dispatcher.compile)).replace({!r}, {!r})
exec(source, vars(dispatcher), found := {{}})
dispatcher.Dispatcher.compile = found["compile"]
"""
NEWER_NUMBAS = {
    "nothing can be saved": ("import numba; del numba.core.compiler.CompileResult._reduce", 1),
    "the cache is called otherwise": (
        REWRITTEN.format("_overload(sig, ", "_overload(1, sig, ")
        + "dispatcher.NullCache.load_overload = dispatcher.NullCache.save_overload = lambda *_: None",
        1,
    ),
    "the cache is another thing": (
        REWRITTEN.format("self._cache.", "caching.NullCache().")
        + "import numba; dispatcher.caching = numba.core.caching\n"
        + "dispatcher.NullCache = lambda: types.SimpleNamespace(cache_path=None)",
        1,
    ),
    "an option is gone": ("import numba; del numba.core.cpu.CPUTargetOptions.__mro__[1]._nrt", 0),
}


@pytest.mark.parametrize(("change", "warnings"), NEWER_NUMBAS.values(), ids=NEWER_NUMBAS)
def test_a_numba_with_other_internals_still_compiles(kernels, change, warnings):
    assert run(kernels, change=change, warnings=warnings) == (2, True)


def test_a_kernel_that_numba_can_no_longer_load_is_compiled(kernels):
    assert run(kernels, warnings=0) == (2, True)
    gone = "import numba; del numba.core.compiler.CompileResult._rebuild"
    assert run(kernels, change=gone, warnings=1) == (2, True)
