"""The report's text and tables as HTML. They are readable without scripts."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from html import escape
from statistics import median
from typing import Any

from edgeseg.cli.messages import printable
from edgeseg.web.report.survey import Survey

_MEASURES = {
    "heart_rate_bpm": "Heart rate (bpm)",
    "rr_ms": "RR (ms)",
    "p_ms": "P duration (ms)",
    "pr_ms": "PR (ms)",
    "qrs_ms": "QRS (ms)",
    "qt_ms": "QT (ms)",
    "qtc_bazett_ms": "QTc, Bazett (ms)",
    "qtc_fridericia_ms": "QTc, Fridericia (ms)",
}


def text(value: object) -> str:
    return escape(printable(str(value)))


def _number(value: float | None, digits: int = 0) -> str:
    return "–" if value is None else f"{value:,.{digits}f}"


def span_text(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.3g} s"
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes} min {rest} s" if minutes < 60 else f"{minutes // 60} h {minutes % 60} min"


def table(heading: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    head = "".join(f"<th>{text(cell)}</th>" for cell in heading)
    body = "".join(f"<tr>{''.join(f'<td>{text(cell)}</td>' for cell in row)}</tr>" for row in rows)
    return f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"


def facts(survey: Survey, cleaned: bool, references: int, corrected: bool) -> str:
    count = len(survey.channels)
    parts = [
        span_text(survey.table.duration),
        f"{count} channel{'s' * (count > 1)} at {survey.fs:.6g} Hz",
        f"model {survey.model}",
    ]
    if survey.subject != "human":
        parts.append(survey.subject)
    if references:
        parts.append(f"less what {references} reference channel{'s' * (references > 1)} saw")
    if cleaned:
        parts.append("cleaned by ICA")
    if corrected:
        parts.append("with a person's corrections")
    if survey.gaps:
        parts.append(f"{survey.gaps:,} gap{'s' * (survey.gaps > 1)}")
    if survey.lost_s:
        parts.append(f"{span_text(survey.lost_s)} missing")
    return text(" · ".join(parts))


def cards(survey: Survey, summary: dict[str, Any]) -> str:
    is_human = survey.subject == "human"
    shown = [
        ("Mean heart rate", _number(summary["heart_rate_bpm"]["mean"]), "bpm"),
        ("Heartbeats", _number(summary["beats"]), ""),
    ]
    if averaged := summary.get("average_intervals"):
        shown += [
            (f"Average's {name}", _number(averaged[f"{name.lower()}_ms"]), "ms")
            for name in ("PR", "QRS", "QT")
        ]
    else:
        names = {"PR": "pr_ms", "QRS": "qrs_ms"} | ({"QTc": "qtc_bazett_ms"} if is_human else {"QT": "qt_ms"})
        shown += [(f"Median {name}", _number(summary[key]["median"]), "ms") for name, key in names.items()]
    shown += [
        ("SDNN", _number(summary["hrv"]["sdnn_ms"], 0 if is_human else 1), "ms"),
        ("Best channel", survey.channels[survey.best], ""),
    ]
    return "".join(
        f'<div class="card"><span>{text(label)}</span><b>{text(value)} <small>{unit}</small></b></div>'
        for label, value, unit in shown
    )


def remarks(survey: Survey, summary: dict[str, Any], of_the_search: str) -> str:
    found = [f"{of_the_search[0].upper()}{of_the_search[1:]}."] if of_the_search else []
    if timing := summary.get("timing_from"):
        found.append(
            f"Every channel is averaged on the beats of {timing}. The table of intervals is that channel's."
        )
    if not summary["beats"]:
        found.append("No heartbeat was found. Check the sensors, the sample rate and the chosen channels.")
    elif summary.get("tracked_beats"):
        found.append(
            "Tracked beats are too faint to measure one by one. Their waves are those of the average beat."
        )
    elif 2 * summary["good_beats"] < summary["beats"]:
        rates = [rate for rate in survey.table.measures["heart_rate_bpm"] if not math.isnan(rate)]
        found.append(
            f"The signal is good for {summary['good_beats']:,} of {summary['beats']:,} heartbeats, "
            "and the figures rest on those alone."
            + (f" Over all of them, the median heart rate is {median(rates):.0f} bpm." if rates else "")
        )
    if summary["good_beats"] and not survey.table.has_pr:
        found.append("No PR is given, as no more than half of the heartbeats show a P wave.")
    if survey.subject != "human":
        found.append(
            f"The model learnt from human ECG and has not been checked on a real {survey.subject}'s. "
            "QTc and pNN50 are defined for humans, and are left out."
        )
    if classes := survey.beat_classes.get(survey.best):
        found.append(f"Beat classes on the best channel: {_listed(classes, '')}.")
    if rhythms := survey.rhythm_seconds.get(survey.best):
        found.append(f"Rhythm on the best channel: {_listed(rhythms, ' s')}.")
    if survey.episodes:
        found.append(_episodes(survey))
    return "".join(f'<p class="remark">{text(line)}</p>' for line in found)


def _episodes(survey: Survey) -> str:
    """Of the channel with most: they lower its quality, so it need not be the best one."""
    seconds = {index: sum(end - start for start, end in spans) for index, spans in survey.episodes.items()}
    channel = max(seconds, key=seconds.__getitem__)
    spans, others = survey.episodes[channel], len(seconds) - 1
    start, end = max(spans, key=lambda span: span[1] - span[0])
    return (
        f"Ventricular episodes on {survey.channels[channel]}: {len(spans):,}, "
        f"for {span_text(seconds[channel])} in all. "
        f"The longest starts at {span_text(start)} and lasts {span_text(end - start)}."
        + (f" Other channels with any: {others}." if others else "")
    )


def _listed(counts: Counter[str], unit: str) -> str:
    return ", ".join(f"{label} {count:,}{unit}" for label, count in counts.most_common())


def intervals(summary: dict[str, Any]) -> str:
    statistics = ("median", "mean", "sd", "min", "max", "n")
    rows = (
        [label, *(_number(summary[name][key]) for key in statistics)] for name, label in _MEASURES.items()
    )
    return table(["Measure", "Median", "Mean", "SD", "Least", "Most", "Beats"], rows)


def variability(summary: dict[str, Any]) -> str:
    hrv = summary["hrv"]
    rows = [
        ("SDNN (ms)", _number(hrv["sdnn_ms"], 1)),
        ("RMSSD (ms)", _number(hrv["rmssd_ms"], 1)),
        ("pNN50 (%)", _number(hrv["pnn50_percent"], 1)),
        ("Trusted intervals", f"{hrv['trusted_intervals']:,} of {max(summary['beats'] - 1, 0):,}"),
    ]
    return table(["Variability", ""], rows)


def channels(survey: Survey, averages: Sequence[dict[str, Any]]) -> str:
    quality = survey.quality
    columns = (quality.usual_statuses(), quality.mean_scores(), quality.good_shares(), survey.beats, averages)
    rows = (
        [
            *(average["channel"], status.replace("_", " "), f"{score:.2f}", f"{share:.0%}", _number(beats)),
            *(_number(average["beats"]), "–" if average["noise"] is None else f"{average['noise']:g}"),
            *(_number(average[key]) for key in ("p_ms", "pr_ms", "qrs_ms", "qt_ms")),
        ]
        for status, score, share, beats, average in zip(*columns, strict=True)
    )
    heading = [
        "Channel",
        "Mostly",
        "Quality",
        "Time good",
        "Beats",
        "Averaged",
        "Its noise",
        "P",
        "PR",
        "QRS",
        "QT",
    ]
    return table(heading, rows)
