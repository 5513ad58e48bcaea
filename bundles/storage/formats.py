"""Versions of stored formats, and the steps from each version to the next."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from ..errors import DataError

Document = dict[str, Any]
_KEY = "format_version"


@dataclass(frozen=True)
class Format:
    """One kind of stored document. Each kind is defined beside the code that writes it.

    `migrations[0]` turns a document of version 1 into one of version 2, and so on. A format's
    version therefore rises exactly when it gains a migration.
    """

    kind: str
    migrations: tuple[Callable[[Document], Document], ...] = ()

    @property
    def version(self) -> int:
        return len(self.migrations) + 1

    def stamped(self, document: Mapping[str, Any]) -> Document:
        return {_KEY: self.version, **document}

    def upgraded(self, document: Mapping[str, Any], source: object) -> Document:
        """The document in today's version. `source` names it in messages."""
        version = document.get(_KEY)
        if type(version) is not int or version < 1:
            raise DataError(f"{source} is damaged: its format version is {version!r}.")
        if version > self.version:
            raise DataError(
                f"{source} has format version {version}, and this release reads a {self.kind} "
                f"up to version {self.version}. Upgrade zipline-bds."
            )
        current = dict(document)
        for migrate in self.migrations[version - 1 :]:
            current = migrate(current)
        return current | {_KEY: self.version}
