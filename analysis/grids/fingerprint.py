"""Digests that change whenever a result could."""

import hashlib
import inspect
import sys
import sysconfig
import types
import uuid
from collections.abc import Mapping
from functools import cache, partial
from importlib import import_module
from pathlib import Path
from typing import Any

from ...strategies.record import package_versions

_PLAIN = (str, bytes, int, float, complex, bool, type(None), type(Ellipsis))
_LIBRARY_FOLDERS = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))


@cache
def code_version() -> str:
    """Of this package's source and of the libraries that compute for it."""
    digest = hashlib.sha256(repr(package_versions()).encode())
    for package in ("allocators", "bundles", "strategies", "analysis"):
        folder = Path(import_module(f"zipline_bds.{package}").__path__[0])
        for path in sorted(folder.rglob("*.py")):
            digest.update(path.read_text(encoding="utf-8").encode())
    return digest.hexdigest()


def fingerprint(value: Any) -> str:
    """Of settings, data, and the code of users' own classes and functions.

    What cannot be inspected gets a digest that never recurs, so its cells are never reused.
    """
    try:
        return hashlib.sha256(repr(_describe(value, set())).encode()).hexdigest()
    except Exception:  # pickling, the last resort, can raise anything
        return uuid.uuid4().hex


def _describe(value: Any, seen: set[int]) -> Any:
    if isinstance(value, _PLAIN):
        return value
    if id(value) in seen:
        return "recursion"
    describe = partial(_describe, seen=seen | {id(value)})
    if isinstance(value, list | tuple):
        return list(map(describe, value))
    if isinstance(value, set | frozenset):
        return sorted(repr(describe(item)) for item in value)
    if isinstance(value, Mapping):
        return [(describe(key), describe(item)) for key, item in value.items()]
    if isinstance(value, types.CodeType):
        return value.co_code, value.co_names, describe(value.co_consts)
    if isinstance(value, types.ModuleType):
        return _library(value.__name__) or inspect.getsource(value)
    if isinstance(value, type | types.FunctionType):
        library = _library(value.__module__)
        return value.__qualname__, library or describe(_definition(value))
    if isinstance(value, partial):
        return describe((value.func, value.args, value.keywords))
    if isinstance(value, types.MethodType):
        return describe((value.__func__, value.__self__))
    if isinstance(value, property):
        return describe(value.fget)
    if hasattr(value, "__wrapped__"):
        return describe(value.__wrapped__)
    if type(value).__module__.partition(".")[0] in ("numpy", "pandas") or not hasattr(
        value, "__dict__"
    ):
        import joblib

        return joblib.hash(value)
    return describe((type(value), vars(value)))


def _definition(value: type | types.FunctionType) -> Any:
    if isinstance(value, type):
        members = {
            name: member
            for name, member in vars(value).items()
            if isinstance(member, types.FunctionType) or not name.startswith(("__", "_abc_"))
        }
        return value.__bases__, members
    outside = {name: value.__globals__.get(name) for name in sorted(_names(value.__code__))}
    enclosed = [cell.cell_contents for cell in value.__closure__ or ()]
    return value.__code__, value.__defaults__, value.__kwdefaults__, enclosed, outside


def _names(code: types.CodeType) -> set[str]:
    inner = (_names(c) for c in code.co_consts if isinstance(c, types.CodeType))
    return set(code.co_names).union(*inner)


def _library(module: str) -> tuple[str, str] | None:
    """The name and version of an installed module; None for the user's own."""
    top = module.partition(".")[0]
    file = getattr(sys.modules.get(module), "__file__", None) or ""
    if top == "zipline_bds" or top in sys.stdlib_module_names or file.startswith(_LIBRARY_FOLDERS):
        return module, str(getattr(sys.modules.get(top), "__version__", ""))
    return None
