"""Options that several commands share."""

from typing import Annotated, Literal

import typer

from edgeseg.limits import Subject

FsOption = Annotated[
    float | None,
    typer.Option("--fs", metavar="HZ", help="Sample rate. Needed when the source does not state one."),
]
ChannelsOption = Annotated[
    str | None,
    typer.Option(
        metavar="A,B", help="Channels to analyse, by name or by position from 0.", show_default="all"
    ),
]
ModelOption = Annotated[
    str, typer.Option(metavar="NAME|PATH", help="edge, nano, flow, pico, or an .onnx, .tflite or .ckpt file.")
]
BackendOption = Annotated[
    Literal["auto", "core", "onnxruntime", "litert"],
    typer.Option(help="What runs the model. `edgeseg bench` compares them."),
]
MainsOption = Annotated[Literal["auto", "50", "60", "off"], typer.Option(help="Mains hum to remove.")]
SubjectOption = Annotated[Subject, typer.Option(help="Whose heart it is. Times stay true seconds.")]
ClassifyOption = Annotated[
    bool,
    typer.Option(
        "--classify",
        help="Also classify beats, rhythm and ventricular episodes. Research output: no diagnosis or alarm.",
    ),
]
ClassifierOption = Annotated[
    list[str] | None,
    typer.Option(
        "--classifier",
        metavar="PATH",
        help="Classify with this beat, rhythm or episode model instead. Repeatable.",
    ),
]
LabelsOption = Annotated[
    bool,
    typer.Option("--labels", help="Use the corrections that `edgeseg review` saved beside the recording."),
]
TriggersOption = Annotated[
    bool, typer.Option("--triggers", help="Also signal each beat within 60 ms. Needs the model flow or pico.")
]
LatencyOption = Annotated[
    float,
    typer.Option(
        metavar="S", help="Seconds from a clear R-peak to its event, 0.15 to 0.6; an animal's may be less."
    ),
]


def split_names(text: str | None) -> list[str]:
    return [name.strip() for name in (text or "").split(",") if name.strip()]
