"""What is kept on disk, in which format and where."""

from .archives import pack, pack_dates, read_archive, unpack, unpack_dates, write_archive
from .atomic import replacing, write_atomically
from .extension import add_to_extension_file
from .formats import Format

__all__ = [
    "Format",
    "add_to_extension_file",
    "pack",
    "pack_dates",
    "read_archive",
    "replacing",
    "unpack",
    "unpack_dates",
    "write_archive",
    "write_atomically",
]
