"""Whatever is done to a meter file, the outcome is a load or a refusal."""

import gzip

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ingest.loads import describe, read_meter, read_reference_building
from models.findings import InputError
from models.inputs.loads.placing import place
from models.timeline import Timeline
from tests.ingest.loads.files import NEW_YORK, green_button
from tests.ingest.loads.test_layouts import LAYOUTS

BILLS = ["start,end,usage,units", *(f"2023-0{m}-01,2023-0{m}-28,9{m},therms" for m in range(1, 8))]
SAMPLES = [
    "\n".join(lines).encode()
    for lines in (*LAYOUTS.values(), BILLS, green_button(({"uom": 72}, range(30))))
]
JUNK = [
    *(bytes([byte]) for byte in b'",;\t\n\r\0\xff-:/.<9 '),
    *b"1e999 NaN 1e300 -1 99999999999999999999 24:00 1901-01-01 +25:99 kWh Z".split(),
    "\u0663\u00b2".encode(),
]
EDITS = st.tuples(st.floats(0, 1), st.sampled_from([0, 1, 4, 20, 400, 9999]), st.sampled_from(JUNK))


def outcome(path):
    """Read, describe and place a file. Any exception but a refusal fails the test."""
    try:
        describe(path)
        for series in read_meter(path).series[:2]:
            result = place(series, Timeline(2023, 60, NEW_YORK, True), shape_kw=np.ones(8760))
            assert result.errors or np.isfinite(result.kw).all()
    except InputError as error:
        return error.findings
    return ()


@settings(max_examples=120)
@given(st.sampled_from(SAMPLES), st.lists(EDITS, min_size=1, max_size=4), st.booleans())
def test_no_traceback(tmp_path, data, edits, packed):
    data = gzip.compress(data, mtime=0) if packed and len(edits) == 1 else data
    for share, length, junk in edits:
        place_at = int(share**2 * len(data))
        data = data[:place_at] + junk + data[place_at + length :]
    (tmp_path / "meter").write_bytes(data)
    assert all(finding.file for finding in outcome(tmp_path / "meter"))


def test_a_table_of_reference_buildings_is_refused_whichever_byte_is_damaged(tmp_path):
    file, names = tmp_path / "electric.parquet", {"city": list("AZZ"), "building": list("xxy")}
    rows = pa.table(names | {"hour": [0] * 3, "fraction": [1.0] * 3})
    pq.write_table(rows, file, compression="none", write_statistics=False, store_schema=False)
    whole = file.read_bytes()
    for at in range(len(whole)):
        file.write_bytes(whole[:at] + b"\xff" + whole[at + 1 :])
        with pytest.raises(InputError):  # Even whole, its profiles are too short.
            read_reference_building(tmp_path, "crb:A/x")
