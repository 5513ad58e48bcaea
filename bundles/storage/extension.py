"""Adding this package to zipline's extension file."""

import ast
from pathlib import Path

from ..errors import DataError
from .atomic import write_atomically
from .folders import extension_file

__all__ = ["add_to_extension_file"]

_MODULE = "zipline_bds.bundles"


def add_to_extension_file() -> tuple[Path, bool]:
    """The file's path, and whether the import had to be added."""
    path = extension_file()
    content = path.read_bytes() if path.exists() else b""
    try:
        statements = ast.parse(content).body
    except (SyntaxError, ValueError) as error:
        raise DataError(f"{path} is not valid Python ({error}). Mend it first.") from error
    if any(_imports_module(statement) for statement in statements):
        return path, False
    newline = b"\r\n" if b"\r\n" in content else b"\n"
    if content and not content.endswith(b"\n"):
        content += newline
    write_atomically(path, content + f"import {_MODULE}  # noqa: F401".encode() + newline)
    return path, True


def _imports_module(statement: ast.stmt) -> bool:
    if isinstance(statement, ast.Import):
        return any(alias.name == _MODULE for alias in statement.names)
    return isinstance(statement, ast.ImportFrom) and statement.module == _MODULE
