"""HDF5: MATLAB 7.3, OpenSignals, pandas, and any other file of vectors and matrices.

Only what is in the file is read: links and datasets that lead to other files are passed over.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, suppress
from dataclasses import replace
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from edgeseg.errors import InputError
from edgeseg.sources.files.libraries import MOST_UNPACKED, check_loaded, check_unpacked, quietly
from edgeseg.sources.files.npy import REAL_KINDS
from edgeseg.sources.files.variables import CHANNEL_NAMES, Place, Variable, VariablesSource
from edgeseg.sources.names import RATE_NAME, is_heart

_MATLAB_NUMBERS = ("double", "single", "int", "uint")
_MOST_NAMES = 4096
_BEST_COMPRESSION = 1000


def _quietly() -> AbstractContextManager[list[int]]:
    return quietly("an HDF5 file")


class _Dataset:
    """A dataset, or one field of it. Reads end where its chunks do, so that each is unpacked once."""

    def __init__(self, dataset: Any, field: str | None, shape: tuple[int, ...]) -> None:
        self._dataset, self._field = dataset, field
        self.rows = max(shape, default=1)
        self.width = math.prod(shape) // self.rows
        self._axis = 0 if field or not shape else shape.index(self.rows)
        self._held, self._held_from = np.empty((0, self.width)), 0

    def read(self, columns: Sequence[int], start: int, count: int) -> list[NDArray[Any]]:
        if not self._held_from <= start <= self._held_from + len(self._held):
            self._held, self._held_from = self._held[:0], start
        if start + count > (held_to := self._held_from + len(self._held)):
            with _quietly():
                more = self._load(held_to, start + count)
            kept = self._held[start - self._held_from :]
            self._held, self._held_from = np.concatenate([kept, more]) if len(kept) else more, start
        rows = self._held[start - self._held_from :][:count]
        return [rows[:, column] for column in columns]

    def _load(self, start: int, end: int) -> NDArray[Any]:
        dataset = self._dataset
        self._check_storage()
        if dataset.chunks:
            end = min(end + -end % dataset.chunks[self._axis], self.rows)
            check_loaded(math.prod(dataset.chunks) * dataset.dtype.itemsize, "each chunk of it")
        check_loaded((end - start) * self.width * dataset.dtype.itemsize, "each chunk of it")
        part = (slice(None),) * self._axis + (slice(start, end),) if dataset.shape else ()
        values = np.atleast_1d((dataset.fields(self._field) if self._field else dataset)[part])
        return np.moveaxis(values, self._axis, 0).reshape(end - start, self.width)

    def _check_storage(self) -> None:
        dataset, properties = self._dataset, self._dataset.id.get_create_plist()
        if not all(
            h5py.h5z.filter_avail(properties.get_filter(at)[0]) for at in range(properties.get_nfilters())
        ):
            raise InputError("it is compressed by a plug-in that h5py lacks; save it with gzip compression")
        # A dataset that was never written, or a damaged shape, would give zeros for ever.
        if dataset.nbytes > _BEST_COMPRESSION * dataset.id.get_storage_size() + MOST_UNPACKED / 1000:
            check_unpacked(dataset.nbytes)


def _texts(value: Any) -> list[str]:
    items = np.ravel(value)[:_MOST_NAMES].tolist()
    texts = [item.decode(errors="replace") if isinstance(item, bytes) else item for item in items]
    return texts if all(isinstance(text, str) for text in texts) else []


def _attribute(node: Any, *names: str) -> list[str]:
    """The text of the first of these attributes that it has."""
    return next((_texts(node.attrs[name]) for name in node.attrs if str(name).lower() in names), [])


def _rates(node: Any) -> Iterator[tuple[str, float]]:
    for name in filter(RATE_NAME.fullmatch, map(str, node.attrs)):
        with suppress(ValueError, TypeError):
            yield name, float(np.asarray(node.attrs[name]).item())


def _is_inside(node: Any) -> bool:
    return isinstance(node, h5py.Dataset) and not node.external and not node.is_virtual


def _is_samples(place: Place, node: Any) -> bool:
    """MATLAB keeps text, cells, objects and sparse matrices as numbers too."""
    if not _is_inside(node) or not node.size or place[0] in ("#refs#", "#subsystem#"):
        return False
    kind = _attribute(node, "matlab_class")
    is_stand_in = "MATLAB_empty" in node.attrs or "MATLAB_sparse" in node.parent.attrs
    return not is_stand_in and (not kind or kind[0].startswith(_MATLAB_NUMBERS))


def _name_lists(nodes: dict[Place, Any]) -> dict[Place, list[str]]:
    """The lists of channel names, by the group or dataset that they describe."""
    lists = {}
    for place, node in nodes.items():
        for name in filter(CHANNEL_NAMES.fullmatch, map(str, node.attrs)):
            lists[place] = _texts(node.attrs[name])
        if _is_inside(node) and h5py.check_string_dtype(node.dtype) and 0 < (node.size or 0) <= _MOST_NAMES:
            if CHANNEL_NAMES.fullmatch(place[-1]):
                lists[place[:-1]] = _texts(node[()])
            elif place[-1].startswith("block") and place[-1].endswith("_items"):  # pandas
                lists[*place[:-1], place[-1].replace("_items", "_values")] = _texts(node[()])
    return lists


def _variables(place: Place, dataset: Any, name_lists: dict[Place, list[str]]) -> Iterator[Variable]:
    for field in dataset.dtype.names or [None]:
        dtype = dataset.dtype[field] if field else dataset.dtype
        shape = dataset.shape + dtype.shape
        if dtype.base.kind not in REAL_KINDS or sum(side > 1 for side in shape) > 2:
            continue
        if field and (dataset.ndim != 1 or max(shape) != shape[0] or field in ("real", "imag")):
            continue
        array = _Dataset(dataset, field, shape)
        shared = name_lists.get(place[:-1], []) if array.width > 1 else []
        units = _attribute(dataset, "unit", "units")
        yield Variable(
            (*place, field) if field else place,
            array,
            names=() if field else name_lists.get(place, shared),
            units=units * array.width if len(units) == 1 and not field else units,
            rate=next((rate for _, rate in _rates(dataset)), None),
        )


def _opensignals(variables: list[Variable], nodes: dict[Place, Any]) -> list[Variable]:
    """Each device has its samples under `raw`, beside digital lines and summaries for drawing."""
    raw = [each for each in variables if each.place[1:-1] == ("raw",) and each.place in nodes]
    if not any(
        each.place[2].startswith("channel_") and "sampling rate" in nodes[each.place[:1]].attrs
        for each in raw
    ):
        return variables
    sensors = ["".join(_attribute(nodes[each.place], "sensor")) for each in raw]
    wanted = set(filter(is_heart, sensors)) or {
        s for s in sensors if not s or s.startswith(("RAW", "CUSTOM"))
    }
    return [
        replace(each, names=_attribute(nodes[each.place], "label"), auxiliary=sensor not in wanted)
        for each, sensor in zip(raw, sensors, strict=True)
    ]


class Hdf5Source(VariablesSource):
    def _open(self) -> None:
        with self._path.open("rb") as start:
            is_matlab = start.read(6) == b"MATLAB"
        self.format_name, self._separator = ("MATLAB 7.3", ".") if is_matlab else ("HDF5", "/")
        with _quietly():
            file = self._resources.enter_context(h5py.File(self._path, "r", locking=False))
            nodes: dict[Place, Any] = {(): file}
            file.visititems(lambda name, node: nodes.update({tuple(str(name).split("/")): node}))  # no links
            name_lists = _name_lists(nodes)
            variables = [
                variable
                for place, node in nodes.items()
                if _is_samples(place, node)
                for variable in _variables(place, node, name_lists)
            ]
            variables = _opensignals(variables, nodes)
            # The rate on one signal's dataset says nothing of another.
            rates = {
                (*place, name): rate
                for place, node in nodes.items()
                if not isinstance(node, h5py.Dataset) or node.size == 1
                for name, rate in _rates(node)
            }
        self._open_variables(variables, rates)

    def _are_separate_recordings(self, signals: Sequence[Variable]) -> bool:
        """Groups that hold the same names are subjects or runs, and not channels."""
        return self._separator == "/" and len({signal.place[-1] for signal in signals}) < len(signals)
