"""The cache is tried in fresh processes, on a small package that borrows the real machinery."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from riskjobs.models.kernels import cache

KERNEL = """
from riskjobs.models.kernels.compiled import compiled
from riskjobs.models.kernels.middle import scaled

@compiled("int64(int64)")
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


def run(kernels, home="home", change=""):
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
    answer, misses = done.stdout.split()
    return int(answer), misses != "0"


def test_a_kernel_is_compiled_again_only_if_a_file_behind_it_changed(kernels):
    assert run(kernels) == (2, True)
    (kernels.parent / "unrelated.py").write_text("FACTOR = 5")
    assert run(kernels) == (2, False)
    (kernels / "constants.py").write_text("FACTOR = 3")
    assert run(kernels) == (3, True)


def test_a_second_run_compiles_nothing_though_neither_install_nor_home_can_be_written(kernels):
    # A file in a folder's place stops even root, whom permissions do not.
    (kernels / "__pycache__").touch()
    (kernels.parents[3] / "blocked").touch()
    assert [run(kernels, "blocked"), run(kernels, "blocked")] == [(2, True), (2, False)]

    (private,) = (kernels.parents[3] / "temporary").iterdir()
    private.chmod(0o777)
    assert run(kernels, "blocked") == (2, True), "a folder that others can write must not be trusted"


def test_kernels_compile_where_no_folder_can_be_written(kernels):
    nowhere = "from riskjobs.models.kernels import cache; cache._parents = tuple"
    assert [run(kernels, change=nowhere), run(kernels, change=nowhere)] == [(2, True), (2, True)]


def test_a_users_own_kernels_keep_their_folder():
    from numba import config

    from riskjobs.models.kernels import gpd

    assert Path(gpd.likelihood.stats.cache_path).parent == cache.cache_folder() != Path(config.CACHE_DIR)


def test_kernels_import_nothing_that_the_hash_leaves_out():
    text = "".join(path.read_text("utf-8") for path in Path(cache.__file__).parent.glob("*.py"))
    assert not re.findall(r"(?:from|import) riskjobs(?!\.models\.kernels).*", text)
