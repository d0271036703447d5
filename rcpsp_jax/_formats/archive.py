"""Zip archives of instances, read in memory."""

import lzma
import zipfile
import zlib
from pathlib import Path
from typing import IO

from rcpsp_jax._runtime.errors import located
from rcpsp_jax._runtime.files import check_size

_BROKEN = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, RuntimeError, ValueError)


def opened(source: str, file: Path | IO[bytes]) -> zipfile.ZipFile:
    try:
        return zipfile.ZipFile(file)
    except _BROKEN as error:
        raise located(source, None, f"this is not a readable zip archive: {error}") from None


def base_name(member: zipfile.ZipInfo) -> str:
    return member.filename.replace("\\", "/").rpartition("/")[2]


def members(archive: zipfile.ZipFile) -> list[zipfile.ZipInfo]:
    """An archive's files, without folders and hidden files such as those that macOS adds."""
    return [member for member in archive.infolist() if base_name(member)[:1] not in ("", ".")]


def read(source: str, archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    check_size(source, member.file_size)
    try:
        with archive.open(member) as file:
            return file.read(member.file_size + 1)
    except _BROKEN as error:
        raise located(source, None, f"cannot unpack {member.filename}: {error}") from None
