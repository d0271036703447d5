"""An experiment's folder: a manifest, a file per finished instance, and the table made from them."""

import contextlib
import hashlib
import json
import platform
from collections.abc import Iterable, Iterator
from importlib import metadata
from pathlib import Path
from typing import Any

import filelock
import pandas as pd

from rcpsp_jax._experiment.sources import Subject, natural_order, psplib_class
from rcpsp_jax._experiment.task import Settings
from rcpsp_jax._formats.sheet import as_text
from rcpsp_jax._runtime.errors import InputError, located
from rcpsp_jax._runtime.files import write_atomically
from rcpsp_jax._runtime.version import VERSION

_FORMAT, _VERSION = "rcpsp-jax-experiment", 1
COLUMNS = [
    *("instance", "algorithm", "start", "initial", "makespan"),
    *("seconds", "covered", "decoded", "class", "critical_path", "lower_bound"),
]
Record = dict[str, Any]


class Store:
    """An experiment's folder: its manifest, a record per finished instance, and the table of results."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.manifest_path = folder, folder / "manifest.json"

    @contextlib.contextmanager
    def writing(self, settings: Settings, subjects: list[Subject]) -> Iterator[None]:
        """Holds the folder, having checked that it is new or belongs to this experiment."""
        if self.folder.exists() and not self.folder.is_dir():
            raise located(self.folder, None, "this is a file; the results need a folder")
        self.folder.mkdir(parents=True, exist_ok=True)
        if not self.manifest_path.exists() and any((self.folder / name).exists() for name in ("results.csv", "parts")):
            raise located(self.folder, None, "it holds results but no manifest.json; choose another folder")
        lock = filelock.FileLock(self.folder / ".lock")  # the system frees it when its holder dies
        try:
            lock.acquire(timeout=0)
        except filelock.Timeout:
            raise located(self.folder, None, "another run is writing to this folder") from None
        try:
            self._begin(settings, subjects)
            yield
        finally:
            lock.release()

    def _begin(self, settings: Settings, subjects: list[Subject]) -> None:
        fresh: dict[str, Any] = {
            "format": _FORMAT,
            "version": _VERSION,
            "settings": settings._asdict(),
            "instances": {},
            "software": [],
        }
        manifest = self.manifest() if self.manifest_path.exists() else fresh
        differences = [
            f"{name} was {manifest['settings'].get(name)} and is now {value}"
            for name, value in settings._asdict().items()
            if manifest["settings"].get(name) != value
        ]
        for subject in subjects:
            if manifest["instances"].setdefault(subject.name, subject.digest) != subject.digest:
                differences.append(f"instance {subject.name} has changed")
        if differences:
            reason = f"it holds an experiment with other settings ({'; '.join(differences[:6])})"
            raise located(self.folder, None, f"{reason}; choose another folder")
        software = {"rcpsp-jax": VERSION, "python": platform.python_version()}
        software |= {name: metadata.version(name) for name in ("jax", "jaxlib", "numpy")}
        if software not in manifest["software"]:
            manifest["software"].append(software)
        write_atomically(self.manifest_path, json.dumps(manifest, indent=1) + "\n")
        (self.folder / "parts").mkdir(exist_ok=True)
        for leftover in (self.folder / "parts").glob(".*.tmp"):
            leftover.unlink()

    def manifest(self) -> dict[str, Any]:
        if not self.manifest_path.exists():
            raise located(self.folder, None, "this is not an experiment's folder: it has no manifest.json")
        manifest = _read_json(self.manifest_path)
        if manifest.get("format") != _FORMAT or not isinstance(manifest.get("version"), int):
            raise located(self.manifest_path, None, "this is not the manifest of an experiment")
        if manifest["version"] > _VERSION:
            cause = f"format {manifest['version']} is newer than this release reads; upgrade rcpsp-jax"
            raise located(self.manifest_path, None, cause)
        for key, kind in [("settings", dict), ("instances", dict), ("software", list)]:
            if not isinstance(manifest.get(key), kind):
                raise located(self.manifest_path, None, f"it is damaged: {key!r} is missing")
        return manifest

    def _part(self, name: str) -> Path:
        # Names are users' text, and may differ in letter case alone.
        safe = "".join(c if c.isascii() and c.isalnum() else "_" for c in name[:60])
        return self.folder / "parts" / f"{safe}-{hashlib.sha256(ascii(name).encode()).hexdigest()[:8]}.json"

    def save(self, record: Record) -> None:
        write_atomically(self._part(record["instance"]), json.dumps(record | {"checksum": _checksum(record)}))

    def records(self, *, skip_damaged: bool = False) -> dict[str, Record]:
        """The finished instances."""
        records = {}
        for name, digest in self.manifest()["instances"].items():
            if not (path := self._part(name)).exists():
                continue
            try:
                record = _read_json(path)
                if record.pop("checksum", None) != _checksum(record) or record["digest"] != digest:
                    raise located(path, None, "it is damaged: its checksum does not match")
                records[name] = record
            except InputError as error:
                if not skip_damaged:
                    raise InputError(f"{error}; run the experiment again to redo it") from None
        return records

    def write_table(self, table: pd.DataFrame) -> None:
        text = table.assign(instance=table["instance"].map(as_text)).to_csv(index=False, lineterminator="\n")
        write_atomically(self.folder / "results.csv", text)


def _checksum(record: Record) -> str:
    return hashlib.sha256(json.dumps(record, sort_keys=True).encode()).hexdigest()[:16]


def _read_json(path: Path) -> dict[str, Any]:
    try:
        document = json.loads(path.read_bytes())
    except (ValueError, RecursionError) as error:
        raise located(path, getattr(error, "lineno", None), "it is damaged: this is not valid JSON") from None
    if not isinstance(document, dict):
        raise located(path, None, "it is damaged: this is not a JSON object")
    return document


def as_table(records: Iterable[Record]) -> pd.DataFrame:
    """A row per run, by instance, algorithm and start. The column `feasible` is there if any instance has deadlines."""
    columns: dict[str, list[Any]] = {name: [] for name in [*COLUMNS, "feasible"]}
    records = sorted(records, key=lambda record: natural_order(record["instance"]))
    for record in records:
        count, facts = len(record["initial"]), record | {"class": psplib_class(record["instance"])}
        for algorithm, runs in record["runs"].items():
            values = {"feasible": True} | facts | runs | {"algorithm": algorithm, "start": list(range(count))}
            for name, column in columns.items():
                column.extend(values[name] if isinstance(values[name], list) else [values[name]] * count)
    if all(runs.get("feasible") is None for record in records for runs in record["runs"].values()):
        del columns["feasible"]
    return pd.DataFrame(columns).astype({"class": "Int64"})
