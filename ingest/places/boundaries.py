"""Areas and their attributes, from GeoJSON or a shapefile, in degrees of WGS 84."""

import io
import json
import struct
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path, PurePath
from typing import Any

import numpy as np
import shapely
from shapely.geometry import shape

from ingest.parsing.probes import sha256_of
from ingest.parsing.text import is_bundle, read_bytes, read_members, to_utf8
from ingest.places.distance import METRES_PER_DEGREE, Point
from models.findings import InputError, refusal

_SHAPEFILE_PARTS = (".shp", ".dbf", ".prj")
_SHAPEFILE = b"\x00\x00\x27\x0a"
_AREAS = ("Polygon", "MultiPolygon", "GeometryCollection")
_DAMAGE = (
    *(ValueError, TypeError, LookupError, AttributeError, RecursionError, OverflowError),
    *(struct.error, shapely.errors.ShapelyError),
)
_Feature = tuple[Any, Mapping[str, Any]]


@dataclass(frozen=True, eq=False)
class Boundaries:
    """`areas` is an array of Shapely geometries, and `attributes` has the text of each."""

    file: str
    areas: Any
    attributes: Sequence[Mapping[str, str]]

    @cached_property
    def _tree(self) -> Any:
        shapely.prepare(self.areas)
        return shapely.STRtree(self.areas)

    def locate(self, point: Point, within_m: float = 0) -> tuple[int, float] | None:
        """The area that holds a point, or else the nearest within reach, with the metres to it.

        A point on a border goes to the first of its areas. Distances are measured as REopt does,
        on the Albers projection of North America, and elsewhere on the local plane.
        """
        latitude, longitude = point
        for index in sorted(self._tree.query(shapely.Point(longitude, latitude))):
            if shapely.intersects_xy(self.areas[index], longitude, latitude):
                return int(index), 0.0
        metres = METRES_PER_DEGREE * np.array([max(np.cos(np.radians(latitude)), 1e-3), 1])
        centre, reach = np.array([longitude, latitude]), 2 * within_m / metres
        near = sorted(self._tree.query(shapely.box(*(centre - reach), *(centre + reach))))
        if not (within_m and near):
            return None
        shapes = np.append(self.areas[near], shapely.Point(centre))
        if longitude < -50 and latitude > 15:
            albers = _conversion("EPSG:4326", "ESRI:102008")
            flat = shapely.transform(shapes, albers, interleaved=False)
        else:
            flat = shapely.transform(shapes, lambda xy: (xy - centre) * metres)
        away_m = shapely.distance(flat[:-1], flat[-1])
        closest = int(away_m.argmin())
        return (int(near[closest]), float(away_m[closest])) if away_m[closest] <= within_m else None


def read_boundaries(path: Path | str) -> Boundaries:
    """GeoJSON or a shapefile, plain or packed. One that names its projection is converted."""
    files = [path := Path(path)]
    if path.suffix.lower() in _SHAPEFILE_PARTS:
        with suppress(OSError, ValueError):
            suffixes = (*_SHAPEFILE_PARTS, *map(str.upper, _SHAPEFILE_PARTS))
            files += sorted({*_beside(path), *map(path.with_suffix, suffixes)})
    return _read(path, tuple(map(sha256_of, files)))


def _beside(path: Path) -> list[Path]:
    wanted = {f"{path.stem}{suffix}".lower() for suffix in _SHAPEFILE_PARTS}
    return [file for file in path.parent.iterdir() if file.name.lower() in wanted]


@lru_cache(maxsize=4)
def _read(path: Path, _hashes: object) -> Boundaries:
    parts = _parts(path)
    try:
        features, system = _shapefile(parts, path) if ".shp" in parts else _geojson(parts, path)
        kept = [(shape(area), own) for area, own in features if area and area["type"] in _AREAS]
    except InputError:
        raise
    except _DAMAGE as error:
        raise _unusable(path, f"the boundaries are damaged ({str(error)[:100]})") from None
    if not (kept := [(area, own) for area, own in kept if area.area > 0 or not area.is_valid]):
        raise _unusable(path, "the file holds no polygons")
    areas = _in_degrees(np.array([area for area, _ in kept]), system, path)
    crossed = ~shapely.is_valid(areas)
    areas[crossed] = shapely.make_valid(areas[crossed], method="structure", keep_collapsed=False)
    texts = [{key: _text(cell) for key, cell in own.items() if cell is not None} for _, own in kept]
    return Boundaries(str(path), areas, texts)


def _parts(path: Path) -> dict[str, bytes]:
    """The files of a shapefile by their suffixes, or one document under `.json`."""
    if is_bundle(path):
        members = {PurePath(name.lower()): data for name, data in read_members(path)}
        layers = [name for name in members if name.suffix in (".shp", ".geojson", ".json")]
        if len(layers) != 1:
            raise _unusable(path, f"the archive holds {len(layers)} layers of boundaries, not one")
        if layers[0].suffix != ".shp":
            return {".json": members[layers[0]]}
        return {n.suffix: members[n] for n in members if n.with_suffix(".shp") == layers[0]}
    data = read_bytes(path)
    if not data.startswith(_SHAPEFILE) and path.suffix.lower() not in (".dbf", ".prj"):
        return {".json": data}
    return {".shp": data} | {file.suffix.lower(): read_bytes(file) for file in _beside(path)}


def _shapefile(parts: Mapping[str, bytes], path: Path) -> tuple[list[_Feature], str | None]:
    import shapefile

    if ".dbf" not in parts:
        raise _unusable(path, "the shapefile's .dbf, which names its areas, is not beside it")
    try:
        with warnings.catch_warnings(action="ignore"):
            shp, dbf = io.BytesIO(parts[".shp"]), io.BytesIO(parts[".dbf"])
            reader = shapefile.Reader(shp=shp, dbf=dbf, encodingErrors="replace")
            records = reader.iterRecords(deleted_as_None=True)
            features: list[_Feature] = [
                (area.__geo_interface__, record.as_dict())
                for area, record in zip(reader.iterShapes(), records, strict=True)
                if area is not None and area.points and record is not None
            ]
    except shapefile.ShapefileException as error:
        raise ValueError(error) from None
    return features, parts.get(".prj", b"").decode("utf-8-sig", "replace").strip() or None


def _geojson(parts: Mapping[str, bytes], path: Path) -> tuple[Iterator[_Feature], str | None]:
    text = to_utf8(parts[".json"], path)[0].lstrip()
    document = json.loads(text) if text.startswith(b"{") else {}
    if document.get("type") not in ("FeatureCollection", "Feature"):
        raise _unusable(path, "this is neither GeoJSON nor a shapefile")
    features = (
        (each.get("geometry"), {"id": each.get("id"), **(each.get("properties") or {})})
        for each in document.get("features", [document])
    )
    named = (document.get("crs") or {}).get("properties", {})
    return features, named.get("name") or (f"EPSG:{named['code']}" if "code" in named else None)


def _in_degrees(areas: Any, system: str | None, path: Path) -> Any:
    if system and not system.endswith(("CRS84", ":4326")):
        from pyproj.exceptions import ProjError

        try:
            areas = shapely.transform(areas, _conversion(system, "EPSG:4326"), interleaved=False)
        except ProjError:
            raise _unusable(path, f"its projection is not known: {system[:60]}") from None
    west, south, east, north = shapely.total_bounds(areas)
    if not (-180.01 <= west <= east <= 180.01 and -90 <= south <= north <= 90):
        message = "its coordinates are not longitude and latitude, and no projection explains them"
        remedy = "Keep a shapefile's .prj beside it, or export the layer in EPSG:4326."
        raise refusal("bad_boundaries", message, file=path, remedy=remedy)
    return areas


@lru_cache(maxsize=8)
def _conversion(source: str, target: str) -> Any:
    from pyproj import Transformer

    return Transformer.from_crs(source, target, always_xy=True).transform


def _text(cell: object) -> str:
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell).strip()


def _unusable(path: Path, message: str) -> InputError:
    remedy = "Give GeoJSON, a shapefile with its .dbf and .prj, or one zipped shapefile."
    return refusal("bad_boundaries", message, file=path, remedy=remedy)
