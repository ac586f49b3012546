"""MATLAB's `.mat`, versions 4 to 7, with the layouts that LabChart and AcqKnowledge export."""

from collections.abc import Iterator
from dataclasses import replace
from tempfile import TemporaryFile

from edgeseg.sources.files.base import library_errors
from edgeseg.sources.files.mat_index import variables_in
from edgeseg.sources.files.stored import StoredArray
from edgeseg.sources.files.table import check_column_count
from edgeseg.sources.files.variables import Variable, VariablesSource


def _labchart(arrays: dict[str, StoredArray], titles: list[str]) -> Iterator[Variable]:
    """Every channel of every block lies end to end in `data`."""
    data, pieces = arrays["data"], arrays["datastart"].rows * arrays["datastart"].width
    check_column_count(pieces)
    starts, ends, rates = (arrays[name].values(0, pieces) for name in ("datastart", "dataend", "samplerate"))
    for at, (start, end, rate) in enumerate(zip(map(int, starts), map(int, ends), rates, strict=True)):
        if 0 < start <= end <= data.rows:  # an empty channel starts at -1
            block, channel = divmod(at, len(titles))
            array = replace(
                data, offset=data.offset + (start - 1) * data.dtype.itemsize, fast=end - start + 1
            )
            yield Variable((f"block{block + 1}", titles[channel]), array, rate=float(rate))


def _variables(arrays: dict[str, StoredArray], texts: dict[str, list[str]]) -> list[Variable]:
    is_labchart = {"data", "datastart", "dataend", "samplerate"} <= arrays.keys() and texts.get("titles")
    if is_labchart and arrays["datastart"].rows > 1:
        return list(_labchart(arrays, texts["titles"]))
    if {"data", "isi"} <= arrays.keys() and texts.get("isi_units") == ["ms"]:
        rate = 1000 / float(arrays["isi"].values(0, 1)[0])
        return [Variable(("data",), arrays["data"], texts.get("labels", ()), texts.get("units", ()), rate)]
    return [Variable(tuple(name.split(".")), array) for name, array in arrays.items()]


class MatSource(VariablesSource):
    format_name = "MATLAB"

    def _open(self) -> None:
        file = self._resources.enter_context(self._path.open("rb"))
        scratch = self._resources.enter_context(TemporaryFile())  # noqa: SIM115 - closed with the source
        with library_errors("a MATLAB file"):
            found = dict(variables_in(file, scratch))
            arrays = {name: value for name, value in found.items() if isinstance(value, StoredArray)}
            texts = {name: value for name, value in found.items() if isinstance(value, list)}
            variables = _variables(arrays, texts)
        self._open_variables(variables, {})
