"""Reading and writing bytes safely."""

import os
import secrets
from pathlib import Path

from rcpsp_jax._runtime.errors import located
from rcpsp_jax._runtime.limits import MAX_FILE_BYTES

PathLike = str | os.PathLike[str]


def read_bytes(path: PathLike) -> bytes:
    try:
        with Path(path).open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise located(path, None, f"cannot read it: {error.strerror}") from None
    check_size(path, len(data))
    return data


def check_size(source: PathLike, size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise located(source, None, f"the file is larger than the limit of {MAX_FILE_BYTES >> 20} MiB")


def write_atomically(path: PathLike, content: str | bytes) -> None:
    """Writes a file so that, after a crash or a full disk, it is either as it was or complete."""
    data = content.encode("utf-8", "replace") if isinstance(content, str) else content
    if Path(path).exists() and not Path(path).is_file():  # a pipe or a device is written, not replaced
        Path(path).write_bytes(data)
        return
    target = Path(path).resolve()
    temporary = target.with_name(f".{secrets.token_hex(8)}.tmp")
    try:
        with temporary.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        temporary.unlink(missing_ok=True)


def check_writable(path: PathLike) -> None:
    """Refuses a path that cannot be written, so that a command fails before its work and not after."""
    target = Path(path)
    if target.is_dir():
        raise located(path, None, "cannot write it: it is a folder")
    if not target.parent.is_dir():
        raise located(path, None, f"cannot write it: there is no folder {target.parent}")
    if not os.access(target if target.exists() else target.parent, os.W_OK):
        raise located(path, None, "cannot write it: permission denied")
