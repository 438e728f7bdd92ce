"""A batch on disk, which outlives a killed process.

routes.csv.json      the record: parameters, versions and hashes, and in the end the hash of the rows
routes.csv.parts/    while unfinished: each run of pairs in a Parquet file that is either whole or absent
routes.csv           the rows, converted from the parts once all are there
"""

import hashlib
import json
import os
import re
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import filelock
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from kspwlo.batch import formats
from kspwlo.batch.columns import ASKED, NAMED, SPOT
from kspwlo.batch.rows import with_plain_ids
from kspwlo.batch.settings import OTHER_DATA_OF_THAT_NAME, RECORD_KEY, Record, parse_record, without_route
from kspwlo.errors import KspwloError, show, warn
from kspwlo.export import check_destination
from kspwlo.files.writing import replacing
from kspwlo.search.options import OPTIONS, end_from_json, from_json, id_from_json

_PARTS = "*-*.parquet"  # named for the number of the first pair, and of the one after the last
_DRAFTS = "draft.*"
_LEFT_BY_US = re.compile(r"\d{12}-\d{12}\.parquet|draft\.(parquet|csv|gpkg(-journal)?)|\.[0-9a-f]{32}\.part|lock")
_MOST_RECORD_BYTES = 2**26


class Output:
    """`done` counts the pairs in the parts that `parts` has given."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.format = formats.format_of(path)
        self.record_path = path.with_name(f"{path.name}.json")
        self.parts_folder = path.with_name(f"{path.name}.parts")
        self.done = 0
        self.statuses: Counter[str] = Counter()  # of the pairs, once `finish` has counted them

    @property
    def has_rows(self) -> bool:
        return self.path.exists() or any(self.parts_folder.glob(_PARTS))

    def stored_record(self) -> Record | None:
        if not self.record_path.is_file():
            return None
        with self.record_path.open("rb") as file:
            return parse_record(file.read(_MOST_RECORD_BYTES), self.path)

    def parts(self) -> Iterator[pa.Table]:
        """The saved rows, up to the first gap or damaged part."""
        self.done = 0
        for path in sorted(self.parts_folder.glob(_PARTS)):
            start, _, stop = path.stem.partition("-")
            if start == f"{self.done:012}" and stop.isdecimal():
                try:
                    with pq.ParquetFile(path, page_checksum_verification=True) as file:
                        table = file.read(use_threads=False)
                except (pa.ArrowException, OSError):  # after a power cut, say
                    continue
                self.done = int(stop)
                yield table

    @contextmanager
    def claimed(self) -> Iterator[None]:
        """Keep other batches away. The lock ends with the process, however that ends."""
        check_destination(self.path)
        if self.parts_folder.exists() and not (
            self.parts_folder.is_dir() and all(_LEFT_BY_US.fullmatch(p.name) for p in self.parts_folder.iterdir())
        ):
            raise _not_ours(self.parts_folder)
        self.parts_folder.mkdir(exist_ok=True)
        lock = filelock.FileLock(self.parts_folder / "lock")
        try:
            lock.acquire(blocking=False)
        except filelock.Timeout:
            raise KspwloError(f"Another batch is writing {self.path}. Wait for it, or choose another name.") from None
        try:
            yield
        finally:
            lock.release()
            if not any(self.parts_folder.glob(_PARTS)):
                self._remove_parts("*")
                self.parts_folder.rmdir()

    def finished_record(self, record: Record, restart: bool) -> Record | None:
        """The stored record if this very batch is finished already. Refuses to touch what is not this batch's."""
        stored = self.stored_record()
        if stored is None and self.record_path.exists():
            raise _not_ours(self.record_path)
        finished = stored and stored.get("finished")
        if self.path.exists():
            if stored is None or not (finished or formats.is_half_written(self.path, stored)):
                raise _not_ours(self.path)
            if finished and finished["hash"] != _hash(self.path):
                raise KspwloError(f"{self.path} has changed since kspwlo wrote it. Move it, or choose another name.")
        if restart or stored is None or not self.has_rows:
            self._remove_parts()
            return None
        changes = _differences(stored, record)
        if changes:
            raise KspwloError(
                f"{self.path} was {'made' if finished else 'begun'} with {'; '.join(changes)}.",
                kind="other-batch",
                remedy="Repeat it as it was, choose another name, or discard its rows with restart=True.",
            )
        if finished and self.path.exists():
            self._remove_parts()
            return stored
        return None

    def begin(self, record: Record, renewed: Callable[[pa.Table], pa.Table]) -> None:
        """Take up the saved parts, each as `renewed` gives it back."""
        # The old rows go first, so that no record ever describes rows that are not its own.
        self.path.unlink(missing_ok=True)
        if self.format == "gpkg":  # SQLite would apply a killed writer's journal to the new file.
            self.path.with_name(f"{self.path.name}-journal").unlink(missing_ok=True)
        for table in self.parts():
            new = renewed(table)
            if not new.equals(table):
                self.add(new)
        for path in self.parts_folder.glob(_PARTS):
            if path.name > f"{self.done:012}":  # Parts past a gap would overlap the new ones.
                path.unlink()
        self._store(record)

    def add(self, table: pa.Table) -> None:
        start, stop = table["pair"][0].as_py(), table["pair"][-1].as_py() + 1
        with replacing(self.parts_folder / f"{start:012}-{stop:012}.parquet") as draft:
            pq.write_table(table, draft, compression="zstd", write_statistics=False, write_page_checksum=True)

    def finish(self, record: Record) -> Record:
        """Convert the parts. Wherever this is cut off, the rows are there whole or not at all."""
        ranks: Counter[int | None] = Counter()
        statuses = self.statuses = Counter[str]()
        demand: dict[str, float] = {}

        def counted() -> Iterator[pa.Table]:
            for table in self.parts():
                ranks.update(table["rank"].to_pylist())
                statuses.update(table["status"].filter(table["rank"].fill_null(1).to_numpy() == 1).to_pylist())
                if "demand" in record:
                    for fate, trips in _demand_in(table, record["demand"]).items():
                        demand[fate] = demand.get(fate, 0) + trips
                yield table
            if self.done < record["pairs"]["count"]:
                raise KspwloError(f"A file in {self.parts_folder} is damaged or gone. Run the batch again to mend it.")

        draft = self.parts_folder / f"draft.{self.format}"
        try:
            self._remove_parts(_DRAFTS)
            formats.write(draft, record, counted())
            with draft.open("r+b") as file:
                os.fsync(file.fileno())
            summary = {"routes": ranks.total() - ranks[None], "statuses": dict(statuses.most_common())}
            summary |= {"demand": demand} if demand else {}
            record = record | {"finished": summary | {"hash": _hash(draft)}}
            self._store(record)
            draft.replace(self.path)
        except (OSError, RuntimeError) as error:
            raise KspwloError(f"Cannot write {self.path}: {error}. Check the free space, and run it again.") from None
        finally:
            self._remove_parts(_DRAFTS)
        self._remove_parts()
        return record

    def _store(self, record: Record) -> None:
        with replacing(self.record_path) as draft, draft.open("w", encoding="utf-8") as file:
            json.dump(record, file, indent=2)
            file.flush()
            os.fsync(file.fileno())

    def _remove_parts(self, pattern: str = _PARTS) -> None:
        for path in self.parts_folder.glob(pattern):
            path.unlink()


def _demand_in(part: pa.Table, column: str) -> dict[str, float]:
    rows = pd.DataFrame(part.select(["source", "target", "status", "rank"]).to_pydict(), dtype=object)
    trips = part[column].to_numpy()
    return {"total": float(trips[part["rank"].fill_null(1).to_numpy() == 1].sum()), **without_route(rows, trips)}


def _hash(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _not_ours(path: Path) -> KspwloError:
    return KspwloError(f"{path} exists and is not this batch's own, so it is left alone. Choose another name.")


def _meaning(name: str, stored: Any) -> Any:
    """A later release may write the same option with more fields."""
    return from_json(name, stored) if name in OPTIONS else stored


def _pairs_read(pairs: Any, wanted: Record) -> Any:
    """Up to format 3, encodings had other names."""
    if "version_begun" in wanted and isinstance(pairs, dict) and "reading" in pairs:
        return pairs | {"reading": pairs["reading"][1:]}
    return pairs


def _differences(stored: Record, wanted: Record) -> list[str]:
    before = stored["parameters"]
    now = wanted["parameters"]
    changes = [
        f"{name} {show(before[name])}, not {show(now[name])}"
        for name in now
        if name in before and _meaning(name, before[name]) != _meaning(name, now[name])
    ]
    if stored["network"]["hash"] != wanted["network"]["hash"] or stored.get("places") != wanted["places"]:
        other = f"other map data ({show(stored['network']['name'])}, hash {stored['network']['hash']})"
        if stored["network"]["name"] == wanted["network"]["name"]:
            other += f": {OTHER_DATA_OF_THAT_NAME}"
        changes.append(other)
    if stored.get("cut_streets") != wanted.get("cut_streets"):
        changes.append("streets cut at the places" if stored.get("cut_streets") else "no streets cut at the places")
    if before.get("algorithm") == now["algorithm"] and stored.get("algorithm_version") != wanted.get(
        "algorithm_version"
    ):
        changes.append(f"another version of the algorithm {show(now['algorithm'])}")
    if stored.get("attributes") != wanted.get("attributes"):
        changes.append("other totals, shares or local optimality")
    if not changes and stored.get("real_times") != wanted.get("real_times"):
        changes.append("an earlier kspwlo, whose times left out slowing and turns")
    if _pairs_read(stored.get("pairs"), wanted) != _pairs_read(wanted["pairs"], wanted):
        changes.append("other pairs, or other options for reading them")
    if stored.get("shared") != wanted.get("shared"):
        changes.append("other sources or targets for all pairs")
    if ("geometry" in stored.get("columns", ())) != ("geometry" in wanted["columns"]):
        changes.append("no geometry" if "geometry" in wanted["columns"] else "geometry")
    if "finished" in stored and stored.get("kspwlo") != wanted["kspwlo"]:
        changes.append(f"kspwlo {stored.get('kspwlo')}, not {wanted['kspwlo']}")
    return changes


def read_batch(path: str | os.PathLike[str]) -> pd.DataFrame:
    """Open what `kspwlo batch` or `solve_to_file` wrote. An unfinished batch gives its rows so far, with a warning.

    Parameters
    ----------
    path
        The file of routes. Keep the ".json" file that was written with it in the same folder.

    Returns
    -------
    pandas.DataFrame
        The table as `kspwlo.solve_many` would return it. `attrs["kspwlo"]` holds the record of the run.
    """
    output = Output(Path(path).expanduser())
    record = output.stored_record()
    is_converted = output.path.exists() or not output.parts_folder.exists()
    if record is not None and not ("finished" in record and is_converted):
        try:
            table = pa.concat_tables([formats.schema_of(record).empty_table(), *output.parts()])
        except pa.ArrowInvalid:
            raise KspwloError(f"{path} was cut off as its columns were renewed. Run the batch again.") from None
    elif not output.path.is_file():
        raise KspwloError(f"No file {show(str(path))}. Check the path; the working folder is {Path.cwd()}.")
    else:
        try:
            record = parse_record(formats.embedded_record(output.path), path) or record
            if record is None:
                raise KspwloError(
                    f"{path} has no record of a batch. Keep {output.record_path.name} beside it. Only kspwlo batch "
                    "and solve_to_file write one; read a file that pandas saved with pandas."
                )
            table = formats.read(output.path, record)
        except (pa.ArrowException, RuntimeError, KeyError) as error:
            raise KspwloError(f"{path} is damaged, or is not as kspwlo batch wrote it: {error}") from None
    rows = _as_frame(table, record)
    done = rows["pair"].nunique()
    if done < (total := record["pairs"]["count"]):
        warn(
            f"{path} holds {done:,} of {total:,} pairs. Run the batch again to finish it.",
            kind="unfinished-batch",
            done=done,
            total=total,
        )
    rows.attrs[RECORD_KEY] = record
    return rows


def _as_frame(table: pa.Table, record: Record) -> pd.DataFrame:
    rows = table.drop_columns("edges").to_pandas(types_mapper={pa.int64(): pd.Int64Dtype()}.get, ignore_metadata=True)
    rows["pair"] = rows["pair"].astype("int64")
    for end in ("source", "target"):
        ids = table[end].to_pylist()
        rows[end] = pd.Series(
            [id_from_json(json.loads(n or "null")) for n in ids] if record["ids"] == "json" else ids, dtype=object
        )
    for end in record.get("several", ()):
        if ASKED[end] not in record["columns"]:  # All pairs share it, so the record holds it once.
            places = end_from_json({"any_of": record["shared"]["places"]})
            after = rows.columns.get_loc(NAMED[end]) + 1
            rows.insert(after, ASKED[end], pd.Series([places] * len(rows), dtype=object))
            continue
        texts = table[ASKED[end]].to_pylist()
        lists = {text: end_from_json({"any_of": json.loads(text)}) for text in set(texts) if text}
        rows[ASKED[end]] = pd.Series([lists.get(text) for text in texts], dtype=object)
    for end in record.get("at_spots", ()):
        texts = table[SPOT[end]].to_pylist()
        spots = {text: end_from_json({"spot": json.loads(text)}) for text in set(texts) if text}
        rows[SPOT[end]] = pd.Series([spots.get(text) for text in texts], dtype=object)
    known: dict[Any, Any] = {}
    as_edge = id_from_json if record["ids"] == "json" else tuple
    edges = [
        [known.setdefault(edge, edge) for edge in map(as_edge, json.loads(text.as_py()))] for text in table["edges"]
    ]
    rows.insert(table.column_names.index("edges"), "edges", pd.Series(edges, dtype=object))
    if "geometry" in rows:
        from geopandas import GeoDataFrame, GeoSeries

        rows = GeoDataFrame(rows, geometry=GeoSeries.from_wkb(rows["geometry"], crs=record["crs"]))
    return with_plain_ids(rows)
