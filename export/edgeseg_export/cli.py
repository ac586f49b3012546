"""`edgeseg export`."""

from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from edgeseg.cli.options import ChannelsOption, FsOption, split_names
from edgeseg.errors import InputError, needs_extra
from edgeseg.models import CLASSIFIERS, DEFAULT_MODEL, SEGMENTERS
from edgeseg_export.table import report_table

app = typer.Typer()


class Format(StrEnum):
    onnx = "onnx"
    tflite = "tflite"
    c = "c"


@app.command()
def export(
    checkpoint: Annotated[
        str, typer.Argument(help="A checkpoint, or a shipped model's name.")
    ] = DEFAULT_MODEL,
    quantize: Annotated[bool, typer.Option("--quantize", help="Int8 instead of float.")] = False,
    formats: Annotated[
        list[Format] | None,
        typer.Option(
            "--format",
            metavar="onnx|tflite|c",
            help="Repeatable.",
            show_default="all that can hold the model",
        ),
    ] = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Folder for the files.")] = Path("exported"),
    calibrate: Annotated[
        list[Path] | None,
        typer.Option(metavar="PATH", help="Set int8 ranges from this recording. Repeatable."),
    ] = None,
    fs: FsOption = None,
    channels: ChannelsOption = None,
    data: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Also score F1 on the databases in this folder.")
    ] = None,
    tolerance: Annotated[
        float | None,
        typer.Option(
            metavar="P", help="Largest probability error allowed.", show_default="0.03; float 0.0001"
        ),
    ] = None,
) -> None:
    """Write a model as ONNX, TFLite and C, and check each against the float model."""
    if tolerance is not None and not 0 <= tolerance <= 1:
        raise InputError(f"--tolerance is {tolerance:g}; give a probability from 0 to 1")
    if not quantize and (calibrate or "c" in (formats or ())):
        raise InputError(f"{'--calibrate' if calibrate else '--format c'} is for int8 models; add --quantize")
    if not calibrate and (fs is not None or channels):
        raise InputError("--fs and --channels describe the recordings of --calibrate; give one, or drop them")
    from edgeseg.sources.files import FileOptions
    from edgeseg_export import exporter

    request = exporter.Request(out, quantize, formats or (), None, data, tolerance)
    is_shipped = checkpoint in SEGMENTERS + CLASSIFIERS
    if is_shipped and quantize and not calibrate:
        print(report_table(exporter.export_shipped(checkpoint, request), out))
        return
    purpose = "--calibrate" if calibrate else "Exporting without --quantize"
    with needs_extra("export", purpose if is_shipped else "Exporting a checkpoint"):
        from edgeseg_export.calibration import calibration_inputs
        from edgeseg_train.checkpoint import load_checkpoint

    model = load_checkpoint(checkpoint)
    if calibrate:
        options = FileOptions(fs, split_names(channels))
        request = replace(request, calibration=calibration_inputs(calibrate, options, model.description))
    print(report_table(exporter.export(model, request), out))
