"""Keep compiled kernels on disk, under a name that changes with anything that went into them.

Numba's own cache looks only at the file that defines a kernel, so it serves stale code after a change to a
function or constant that the kernel imports. It also ignores a folder that it can read but not write.

Numba has no public way to replace its cache. If its internals are not as expected, kernels compile on every
run, and a warning says so.
"""

import hashlib
import logging
import os
import pickle
import re
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba

log = logging.getLogger(__name__)

_IMPORT = re.compile(r"^(?:from (riskjobs[\w.]*) import (\([^)]*\)|.*)|import (riskjobs[\w.]*))", re.M)
_ROOT = Path(__file__).parents[3]


def keep_on_disk(kernel: Any, function: Callable[..., Any]) -> None:
    """Give the `kernel` that numba made of `function` a `KernelCache`."""
    files = KernelCache(function)

    def load(*arguments: Any, **named: Any) -> Any:
        with _internals():
            return files.load(*arguments, **named)

    def save(*arguments: Any, **named: Any) -> None:
        with _internals():
            files.save(*arguments, **named)

    with _internals():
        # This is the kernel's own null cache, which goes on answering whatever else numba may ask of it.
        null = kernel._cache
        if not (callable(null.load_overload) and callable(null.save_overload)):
            raise TypeError("its cache is of another kind")
        null.load_overload, null.save_overload = load, save


@contextmanager
def _internals() -> Iterator[None]:
    try:
        yield
    except Exception:
        log.debug("the kernel cache failed", exc_info=True)
        _warn_of_numba()


@cache
def _warn_of_numba() -> None:
    log.warning(
        "kernels cannot be cached with numba %s, and will compile on every run; numba 0.68 keeps them",
        numba.__version__,
    )


class KernelCache:
    """One file for each kernel, signature and processor, read from the first folder that has it."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._source = Path(function.__code__.co_filename)
        self._name = f"{self._source.stem}.{function.__name__}"
        self._sources = sources_behind(function)

    def load(self, signature: Any, context: Any) -> Any:
        from numba.core.compiler import CompileResult

        context.refresh()
        name = self._file_name(signature, context.codegen())
        for folder in _folders(self._source, writing=False):
            # A file that is missing, or was cut short, only means compiling again.
            with suppress(OSError, EOFError, pickle.UnpicklingError):
                return CompileResult._rebuild(context, *pickle.loads((folder / name).read_bytes()))
        return None

    def save(self, signature: Any, result: Any) -> None:
        from numba.core import serialize

        if result.library.has_dynamic_globals:
            log.warning("%s holds an address or a large array, and will compile on every run", self._name)
            return
        name, payload = self._file_name(signature, result.codegen), serialize.dumps(result._reduce())
        for folder in _folders(self._source, writing=True):
            partial = folder / f"{name}.{os.urandom(8).hex()}"
            try:
                folder.mkdir(parents=True, exist_ok=True)
                partial.write_bytes(payload)
                partial.replace(folder / name)
                return
            except OSError:
                with suppress(OSError):
                    partial.unlink()
        log.warning("%s will compile on every run; set NUMBA_CACHE_DIR to a writable folder", self._name)

    def _file_name(self, signature: Any, codegen: Any) -> str:
        from numba.core import sigutils

        arguments = sigutils.normalize_signature(signature)[0]
        checked = numba.config.BOUNDSCHECK  # type: ignore[attr-defined]
        versions = (sys.version_info[:2], numba.__version__, checked)
        key = repr((self._sources, [str(kind) for kind in arguments], codegen.magic_tuple(), versions))
        return f"{self._name}-{hashlib.sha256(key.encode()).hexdigest()[:24]}.kernel"


def sources_behind(function: Callable[..., Any]) -> list[str]:
    """The text of a function's file and of all that it imports, as this process first read them."""
    return [_text(path) for path in sorted(_imported_by(Path(function.__code__.co_filename)))]


@cache
def _text(path: Path) -> str:
    return path.read_text(encoding="utf-8")


def _imported_by(source: Path) -> set[Path]:
    """`source`, and every file of this package that it imports, however indirectly."""
    found, waiting = set(), [source]
    while waiting:
        path = waiting.pop()
        if path in found or not path.is_file():
            continue
        found.add(path)
        for package, names, module in _IMPORT.findall(_text(path)):
            base = _ROOT.joinpath(*(package or module).split("."))
            waiting += [base.with_suffix(".py"), *(base / f"{name}.py" for name in re.findall(r"\w+", names))]
    return found


def _folders(source: Path, writing: bool) -> Iterator[Path]:
    """Where kernels may lie: as configured, beside the source, at home, or in a private temporary folder."""
    if configured := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(configured) / "riskjobs"
    yield source.parent / "__pycache__"
    with suppress(RuntimeError):  # an account with no home
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "riskjobs"
    with suppress(OSError, AttributeError):  # no temporary folder, or no user ids
        private = Path(tempfile.gettempdir()) / f"riskjobs-kernels-{os.getuid()}"
        if private.exists() or writing:
            private.mkdir(mode=0o700, exist_ok=True)
            # Loading a kernel runs it, so nobody else may have been able to put one here.
            if private.lstat().st_uid == os.getuid() and not private.lstat().st_mode & 0o077:
                yield private
