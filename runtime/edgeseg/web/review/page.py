"""The editor's routes."""

import math
from contextlib import suppress
from dataclasses import replace
from typing import Any, get_args

import numpy as np
from aiohttp import web

from edgeseg.errors import InputError
from edgeseg.labels.edits import Editor
from edgeseg.labels.file import mark_from, one_of, seconds, view_from
from edgeseg.labels.marks import Corrections, Mark, State
from edgeseg.limits import TIME_SCALES
from edgeseg.measure.average import AverageBeats
from edgeseg.models.description import RATE
from edgeseg.web.packing import curve
from edgeseg.web.page import assemble
from edgeseg.web.report.tables import span_text, text
from edgeseg.web.review.desk import Conflict, Desk
from edgeseg.web.review.doubts import Doubt
from edgeseg.web.review.overview import Overview
from edgeseg.web.review.store import Store
from edgeseg.web.server import body_of, page_route

TILE = 20 * RATE
"""Samples of a trace that are sent together."""
LONGEST_CHECKED_S = 3600
"""In one edit."""

_AVERAGE_POINTS = 501


class ReviewPage:
    def __init__(self, store: Store, averages: AverageBeats, desk: Desk, title: str) -> None:
        self._store, self._averages, self._desk, self._title = store, averages, desk, title
        self._duration, self._time_scale = store.table.duration, TIME_SCALES[store.table.subject]

    def routes(self) -> list[web.RouteDef]:
        reading = (
            web.get(f"/{name}", getattr(self, f"_{name}")) for name in ("tile", "channel", "doubt", "state")
        )
        return [
            page_route(self._html()),
            *reading,
            web.post("/edit", self._edit),
            web.post("/view", self._view),
        ]

    def _html(self) -> str:
        store, count = self._store, len(self._store.channels)
        facts = f"{span_text(self._duration)} · {count} channel{'s' * (count > 1)} at {store.fs:.6g} Hz"
        sureness = [marks.beats()[1].sum() for marks in store.marks]
        data = {
            "fingerprint": self._desk.labels.fingerprint,
            "duration": self._duration,
            "channels": store.channels,
            "units": store.units,
            "timeScale": self._time_scale,
            "rate": store.rate,
            "tileSeconds": TILE / store.rate,
            "clearestFirst": np.argsort(-np.array(sureness), kind="stable").tolist(),
            "doubts": get_args(Doubt),
        }
        return assemble(
            "review",
            {"title": text(self._title), "facts": text(f"{facts} · model {self._desk.labels.model}")},
            data,
        )

    def _index(self, value: Any) -> int:
        if not 0 <= int(value) < len(self._store.channels):
            raise ValueError(value)
        return int(value)

    def _corrections(self, channel: int) -> Corrections:
        return self._desk.labels.of(self._store.channels[channel])

    def _editor(self, channel: int) -> Editor:
        return Editor(
            self._corrections(channel),
            self._store.marks[channel].between,
            (0, self._duration),
            self._time_scale,
        )

    def _average_editor(self, channel: int) -> Editor:
        marks, found = self._corrections(channel).average, self._averages.channels[channel].waves
        if marks is None:
            marks = tuple(Mark.of(wave) for wave in (found.p, found.qrs, found.t) if wave) if found else ()
        marks = tuple(mark._replace(onset=seconds(mark.onset), offset=seconds(mark.offset)) for mark in marks)
        first, last = self._averages.times[[0, -1]].tolist()
        return Editor(Corrections(marks), lambda *_: (), (first, last), self._time_scale)

    def _standing(self) -> dict[str, Any]:
        desk, view = self._desk, self._desk.labels.view
        return {
            "fingerprint": desk.labels.fingerprint,
            "revision": desk.revision,
            "canUndo": bool(desk.past),
            "canRedo": bool(desk.future),
            "view": view and view._asdict(),
        }

    async def _state(self, _: web.Request) -> web.Response:
        self._desk.refresh()
        return web.json_response(self._standing())

    async def _tile(self, request: web.Request) -> web.Response:
        channel, first = self._index(request.query["channel"]), TILE * int(request.query["index"])
        start, end = first / self._store.rate, (first + TILE) / self._store.rate
        if not 0 <= start <= self._duration:
            raise ValueError(start)
        marks = [
            mark for mark in self._editor(channel).standing(start, end) if start <= max(mark.onset, 0) < end
        ]
        return web.json_response({"curve": curve(self._store.trace(channel, first, TILE), 2), "marks": marks})

    def _overview(self, channel: int) -> Overview:
        return Overview(self._store, channel, self._corrections(channel))

    async def _doubt(self, request: web.Request) -> web.Response:
        """The nearest past a time, in the direction of `sign`."""
        query = request.query
        past, sign, kind = seconds(float(query["past"])), int(query["sign"]), query.get("kind")
        found = [
            each
            for each in self._overview(self._index(query["channel"])).open_doubts()
            if not kind or each[1] == kind
        ]
        ahead = [each for each in found if sign * (each[0] - past) > 0]
        return web.json_response(
            {"found": (ahead[0] if sign > 0 else ahead[-1]) if ahead else None, "left": len(found)}
        )

    async def _channel(self, request: web.Request) -> web.Response:
        """All about one channel that is not in its tiles."""
        channel = self._index(request.query["channel"])
        beat = self._averages.channels[channel]
        stride = math.ceil(len(beat.samples) / _AVERAGE_POINTS)
        average = {
            "beats": beat.beats,
            "start": float(self._averages.times[0]),
            "rate": self._averages.fs / stride,
            "curve": curve(beat.samples[::stride], 2),
            "marks": self._average_editor(channel).corrections.marks,
        }
        return web.json_response({**self._overview(channel).to_dict(), "average": average})

    def _edited(self, edit: dict[str, Any]) -> dict[str, Corrections]:
        names, action, channel = self._store.channels, edit["action"], self._index(edit["channel"])
        if action == "stretch":
            start, end, state = (
                seconds(edit["start"]),
                seconds(edit["end"]),
                edit["state"] and one_of(edit["state"], State),
            )
            if state == "checked" and end - start > LONGEST_CHECKED_S:
                raise InputError("check an hour at most at a time")
            chosen = range(len(names)) if edit.get("everyChannel") else [channel]
            return {
                names[each]: self._editor(each).set_state(start, end, state or None).corrections
                for each in chosen
            }
        mark, is_average = mark_from(edit["mark"]), bool(edit.get("average"))
        editor = self._average_editor(channel) if is_average else self._editor(channel)
        if is_average and action == "add":
            if mark.kind == "R":
                raise InputError("the average beat has only waves to correct")
            for same in (each for each in editor.corrections.marks if each.kind == mark.kind):
                editor = editor.delete(same)
        if action == "move":
            editor = editor.move(mark, *map(seconds, edit["to"]))
        else:
            editor = {"add": editor.add, "delete": editor.delete}[action](mark)
        own = editor.corrections
        return {names[channel]: replace(self._corrections(channel), average=own.marks) if is_average else own}

    async def _edit(self, request: web.Request) -> web.Response:
        edit, desk = await body_of(request), self._desk
        try:
            desk.require(edit["revision"])
            if edit["action"] in ("undo", "redo"):
                (desk.undo if edit["action"] == "undo" else desk.redo)()
            else:
                desk.change(self._edited(edit), view_from(edit["view"]))
        except Conflict:
            raise web.HTTPConflict(
                text="the labels were changed elsewhere, and are now shown as they stand"
            ) from None
        except OSError as error:
            raise web.HTTPInsufficientStorage(
                text=f"{error.strerror}; check the disk and try again"
            ) from error
        return web.json_response(self._standing())

    async def _view(self, request: web.Request) -> web.Response:
        view = view_from(await body_of(request))
        with suppress(OSError):  # the next edit will say so
            self._desk.remember(view)
        return web.json_response(self._standing())
