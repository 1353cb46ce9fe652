"""GeoJSON points and Prometheus range answers as sheets of text."""

import json
import re
from typing import Any

from edgero_dist.errors import InputError
from edgero_dist.reading.notes import quoted
from edgero_dist.reading.option_checks import HISTORIES
from edgero_dist.reading.tables.frames import cell_text
from edgero_dist.reading.tables.sheets import Sheet, check_cell_count

_START = re.compile(
    r"\s*((#|//|/\*)[^\n]*\n\s*)?"  # a comment, which the parser will name
    r'(\{\s*["}]|\[\s*([{\[\]]|("[^"\n]*"|[-+.\deE]+)\s*,))'
)
_FORMS = (
    "We read GeoJSON points as sites or demand, and a Prometheus range answer as a history. Save "
    "anything else as CSV, .xlsx or Parquet."
)
_LONGITUDE_LATITUDE = re.compile(r"CRS84|\b4326\b|\b4258\b|\b4269\b")


def is_json(text: str) -> bool:
    return bool(_START.match(text[:1000]))


def read_json_sheet(text: str, sheet: Sheet) -> None:
    file, options = sheet.file, sheet.options
    check_cell_count(file, sum(map(text.count, ",[{")))
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{file} is not valid JSON ({error}). {_FORMS}") from None
    top = document if isinstance(document, dict) else {"result": document}
    result = top.get("result")
    first = result[0] if isinstance(result, list) and result else top
    is_bare = isinstance(first, dict) and "metric" in first and bool({"values", "value"} & {*first})
    parameters: tuple[str, ...]
    if top.get("type") in ("FeatureCollection", "Feature"):
        form, parameters, read = "GeoJSON", ("sites", "demand"), _read_points
    elif is_bare or '"resultType"' in text or top.get("status") == "error":
        form, parameters, read = "a Prometheus answer", HISTORIES, _read_series
    else:
        raise InputError(f"{file} is JSON. {_FORMS}")
    if options.parameter not in parameters:
        raise InputError(f"{file} is {form}, which cannot serve as {options.parameter}. {_FORMS}")
    sheet.form, sheet.header_row = form, 0
    try:
        read(top, sheet)
    except InputError:
        raise
    except (AttributeError, LookupError, TypeError, ValueError):
        raise InputError(
            f"{file} starts like {form}, but parts are missing. Export it again."
        ) from None


def _read_points(document: dict[str, Any], sheet: Sheet) -> None:
    system = json.dumps(document.get("crs") or "CRS84")
    if not _LONGITUDE_LATITUDE.search(system):
        raise InputError(
            f"{sheet.file} has the coordinate system {quoted(system)}, whose positions are not "
            "longitude and latitude. Export it in WGS 84 (EPSG:4326)."
        )
    features = document["features"] if document["type"] == "FeatureCollection" else [document]
    records = []
    for number, feature in enumerate(features, start=1):
        geometry = feature.get("geometry") or {"type": "null"}
        position: Any = geometry.get("coordinates")
        if geometry["type"] == "MultiPoint" and len(position) == 1:
            position = position[0]
        elif geometry["type"] != "Point":
            raise InputError(
                f"{sheet.file}, feature {number}: its geometry is {quoted(geometry['type'])}, "
                "not a Point. Export points alone, such as the centroids of areas."
            )
        record = {"id": feature["id"]} if "id" in feature else {}
        records.append((position[0], position[1], record | (feature.get("properties") or {})))
    keys = list(dict.fromkeys(key for *_, record in records for key in record))
    check_cell_count(sheet.file, len(keys) * len(records))
    sheet.row_noun, sheet.roles = "feature", {"longitude": 0, "latitude": 1}
    sheet.add(0, ["longitude", "latitude", *(key.strip() for key in keys)])
    for number, (longitude, latitude, record) in enumerate(records, start=1):
        values = (longitude, latitude, *map(record.get, keys))
        sheet.add(number, [cell_text(value, sheet.options.decimal_mark) for value in values])


def _read_series(document: dict[str, Any], sheet: Sheet) -> None:
    """Write a row for each sample: its time, its value and the labels of its series."""
    if document.get("status") == "error":
        raise InputError(
            f"{sheet.file} holds Prometheus's error {quoted(str(document.get('error')))}, and no "
            "data. Mend the query, and ask again."
        )
    data = document.get("data", document)
    result = [data] if "metric" in data else data["result"]
    if data.get("resultType", "matrix") != "matrix" or not result or "value" in result[0]:
        holds = "one moment only" if result else "no series"
        raise InputError(
            f"{sheet.file} holds {holds}. Ask /api/v1/query_range for a span with data."
        )
    labels = sorted({label for series in result for label in series["metric"]})
    samples = sum(len(series["values"]) for series in result)
    check_cell_count(sheet.file, samples * (2 + len(labels)))
    sheet.row_noun, sheet.decimal_mark, sheet.roles = "sample", ".", {"time": 0, "value": 1}
    sheet.add(0, ["time", "value", *labels])
    for series in result:
        cells = [str(series["metric"].get(label, "")).strip() for label in labels]
        for time, value in series["values"]:
            text = "" if value == "NaN" else str(value)
            sheet.add(len(sheet.rows), [cell_text(time, None), text, *cells])
    if warnings := document.get("warnings"):
        sheet.doubt(f"Prometheus warned {quoted(str(warnings[0]))}.")
