"""Compile with numba, and keep the machine code between runs.

Numba's own `cache=True` does not do for an installed package. It raises when neither the install nor the home
folder can be written, and on a full disk or a damaged file. And it watches only the file that holds the
function, so after an upgrade it would go on running the old code of whatever that function calls.

Our cache leans on private parts of numba. Each use of them is guarded, so that a numba which has changed them
compiles afresh in every process and nothing worse.
"""

import atexit
import hashlib
import logging
import os
import pickle
import stat
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from enum import EnumType
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np

_CONFIG: Any = numba.config  # its settings are made at run time

# For functions that only compiled code calls: leaving out their Python wrappers shortens compilation.
_INTERNAL: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "error_model": "numpy"}
# Where no array is created, counting references would cost more than the work itself.
_UNCOUNTED: dict[str, Any] = {**_INTERNAL, "_nrt": False}
_COUNTED: dict[str, Any] = {**_INTERNAL, "_nrt": True}

allocating = numba.njit(**_COUNTED)
compiled = numba.njit(**_UNCOUNTED)
inlined = numba.njit(**_UNCOUNTED, forceinline=True)


def cached(function: Callable[..., Any] | None = None, **options: Any) -> Any:
    """`numba.njit` with a cache, as `@cached` or `@cached(nogil=True)`. The functions it calls need none."""
    if function is None:
        return lambda function: cached(function, **options)
    if _CONFIG.DISABLE_JIT:
        return np.errstate(all="ignore")(function)  # compiled arithmetic wraps round and never warns
    options["no_cfunc_wrapper"] = True
    dispatcher: Any = numba.njit(**options)(function)
    with suppress(Exception):
        dispatcher._cache = _Cache(dispatcher, dispatcher._cache)
    return dispatcher


cached_in_place = cached(_nrt=False)  # for one that creates no array, and is quicker to call for that


class Shortcuts(dict[Any, Callable[..., Any]]):
    """`shortcuts[function](...)` calls a `cached` function without numba's look at each argument's type,
    which takes longer than a small job does. So all calls must have the first one's types, until `clear`."""

    def __missing__(self, function: Any) -> Callable[..., Any]:
        def first_call(*arguments: Any) -> Any:
            result, self[function] = function(*arguments), function
            if not _CONFIG.BOUNDSCHECK:
                with suppress(Exception):
                    self[function] = function.overloads[tuple(map(numba.typeof, arguments))].entry_point
            return result

        return first_call


def compile_aside(function: Any, example: Callable[[], None]) -> None:
    """If a `cached` function has never been compiled, have another process call `example`, which calls it."""
    with suppress(Exception):
        if not function.overloads and not function._cache.helper and function._cache.is_empty():
            _announce()
            path, module = [str(folder) for folder in sys.path], example.__module__
            call = f"import sys; sys.path[:] = {path!a}; import {module}; {module}.{example.__name__}()"
            quiet: Any = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
            function._cache.helper = subprocess.Popen([sys.executable, "-c", call], **quiet)
            atexit.register(function._cache.helper.kill)


def record_type(fields: list[tuple[str, Any]], align: bool = False) -> np.dtype:
    """A dtype whose rows have their fields as attributes, in compiled code and under NUMBA_DISABLE_JIT=1."""
    plain = np.dtype(fields, align=align)
    return np.dtype((np.record, plain)) if _CONFIG.DISABLE_JIT else plain


class _Cache:
    """One file a signature, named for all that went into it. Whatever fails here costs only a compilation."""

    def __init__(self, dispatcher: Any, no_cache: Any) -> None:
        self._dispatcher, self._no_cache = dispatcher, no_cache
        self.helper: subprocess.Popen[bytes] | None = None  # a process that is filling it

    def __getattr__(self, name: str) -> Any:
        """All else that numba asks of a cache is answered by its own empty one."""
        return getattr(self._no_cache, name)

    def load_overload(self, *arguments: Any, **named: Any) -> Any:
        if self.helper:
            self.helper.wait()
        with suppress(Exception):
            return self._load(*arguments, **named)
        _announce()
        return None

    def save_overload(self, *arguments: Any, **named: Any) -> None:
        with suppress(Exception):
            self._save(*arguments, **named)

    def is_empty(self) -> bool:
        """Of code for this version of a function that takes no tuples."""
        function, version = self._dispatcher.py_func, self._version(())
        pattern = f"{function.__module__}.{function.__name__}-*.{version}"
        return not any(any(folder.glob(pattern)) for folder in _folders(function))

    def _load(self, sig: Any, target_context: Any) -> Any:
        from numba.core.compiler import CompileResult

        target_context.refresh()
        name = ".".join(self._name(sig, target_context.codegen()))
        for folder in _folders(self._dispatcher.py_func):
            with suppress(Exception):
                return CompileResult._rebuild(target_context, *pickle.loads((folder / name).read_bytes()))
        raise FileNotFoundError(name)

    def _save(self, sig: Any, cres: Any) -> None:
        from numba.core.serialize import dumps

        if cres.library.has_dynamic_globals:  # addresses that hold in this process only
            return
        what, version = self._name(sig, cres.codegen)
        code = dumps(cres._reduce())
        for folder in _folders(self._dispatcher.py_func):
            with suppress(OSError):
                _replace(folder, what, version, code)
                return

    def _name(self, sig: Any, codegen: Any) -> tuple[str, str]:
        function = self._dispatcher.py_func
        variant = _digest((sig, codegen.magic_tuple(), sys.version))
        return f"{function.__module__}.{function.__name__}-{variant}", self._version(sig)

    def _version(self, sig: Any) -> str:
        tools = sys.version, numba.__version__, np.__version__, _CONFIG.BOUNDSCHECK
        return _digest((tools, _field_names(sig), list(_ingredients(self._dispatcher, set())))) + ".nbc"


@cache
def _announce() -> None:
    """Once a process, so that the wait is not taken for a hang."""
    logging.getLogger(__name__).warning("Compiling, which can take a minute. Later runs reuse the code.")


def _replace(folder: Path, what: str, version: str, code: bytes) -> None:
    """Write in one step, as workers may be reading, and remove earlier versions."""
    folder.mkdir(parents=True, exist_ok=True)
    draft, final = folder / f"draft-{os.urandom(8).hex()}", folder / f"{what}.{version}"
    try:
        draft.write_bytes(code)
        draft.replace(final)
    finally:
        draft.unlink(missing_ok=True)
    for earlier in set(folder.glob(f"{what}.*.nbc")) - {final}:
        earlier.unlink(missing_ok=True)


def _folders(function: FunctionType) -> Iterator[Path]:
    """Where code may be kept, best first."""
    source = Path(function.__code__.co_filename).parent
    install = _digest(str(source))
    if _CONFIG.CACHE_DIR:
        yield Path(_CONFIG.CACHE_DIR, install)
    yield source / "__pycache__"
    from numba.misc.appdirs import user_cache_dir

    if (home := Path(user_cache_dir("freightsim", False))).is_absolute():
        yield home / install
    # Code is run from here, so it must be a folder that no other user can have filled.
    if hasattr(os, "getuid"):
        private = Path(tempfile.gettempdir(), f"freightsim-cache-{os.getuid()}")
        private.mkdir(mode=0o700, exist_ok=True)
        found = private.lstat()
        if stat.S_ISDIR(found.st_mode) and found.st_uid == os.getuid() and not found.st_mode & 0o077:
            yield private / install


def _ingredients(value: Any, seen: set[int]) -> Iterator[Any]:
    """The code of a compiled function and of all it calls, and the constants that numba builds into them."""
    if isinstance(function := getattr(value, "py_func", value), FunctionType):
        if id(function) in seen or function.__module__.partition(".")[0] in ("numba", "numpy"):
            return
        seen.add(id(function))
        yield _code(function.__code__), function.__defaults__, getattr(value, "targetoptions", None)
        names = _names(function.__code__)
        used = [function.__globals__[name] for name in names if name in function.__globals__]
        for module in [item for item in used if isinstance(item, ModuleType) and item is not np]:
            used += [vars(module)[name] for name in names if name in vars(module)]
        for item in used + [cell.cell_contents for cell in function.__closure__ or ()]:
            yield from _ingredients(item, seen)
    elif isinstance(value, tuple):
        for item in value:
            yield from _ingredients(item, seen)
    elif isinstance(value, np.ndarray):
        yield value.dtype, value.shape, value.tobytes()
    elif isinstance(value, EnumType):
        yield list(value)
    elif isinstance(value, type):
        yield value.__name__, getattr(value, "_fields", None)
    elif value is None or isinstance(value, int | float | str | np.generic | np.dtype):
        yield value


def _field_names(types: Any) -> list[Any]:
    """Of the named tuples among the arguments: numba's names for their types leave the fields out."""
    tuples = (kind for kind in types if isinstance(kind, numba.types.BaseTuple))
    return [(getattr(kind, "fields", None), _field_names(kind)) for kind in tuples]


def _code(code: CodeType) -> tuple[Any, ...]:
    """What a function says, as it was imported: its file may have changed since."""
    constants = [_code(item) if isinstance(item, CodeType) else item for item in code.co_consts]
    return code.co_code, code.co_names, code.co_varnames, constants


def _names(code: CodeType) -> list[str]:
    inner = (name for item in code.co_consts if isinstance(item, CodeType) for name in _names(item))
    return [*code.co_names, *inner]


def _digest(value: Any) -> str:
    return hashlib.blake2b(repr(value).encode(), digest_size=10).hexdigest()
