"""`edgeseg review`."""

import os
import tempfile
from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from edgeseg.cli.file_options import GroupOption
from edgeseg.cli.interrupts import stop_requests
from edgeseg.cli.messages import note
from edgeseg.cli.options import (
    BackendOption,
    ChannelsOption,
    FsOption,
    MainsOption,
    ModelOption,
    SubjectOption,
    split_names,
)
from edgeseg.cli.rig_options import NoiseChannelsOption, TimingFromOption, WeakOption
from edgeseg.errors import InputError
from edgeseg.models import DEFAULT_MODEL

app = typer.Typer()


@app.command()
def review(
    recording: Annotated[
        Path, typer.Argument(metavar="PATH", help="A recording in any format that edgeseg reads.")
    ],
    web: Annotated[
        str, typer.Option(metavar="[HOST:]PORT", help="Where to serve the page.", show_default="a free port")
    ] = "0",
    browser: Annotated[bool, typer.Option(help="Open the page, if this is a desktop's terminal.")] = True,
    fs: FsOption = None,
    channels: ChannelsOption = None,
    group: GroupOption = None,
    model: ModelOption = DEFAULT_MODEL,
    backend: BackendOption = "auto",
    mains: MainsOption = "auto",
    subject: SubjectOption = "human",
    weak: WeakOption = False,
    timing_from: TimingFromOption = None,
    noise_channels: NoiseChannelsOption = None,
) -> None:
    """Correct a recording's beats and waves in a browser. Each edit is saved at once, beside it."""
    from edgeseg.labels.file import labels_path
    from edgeseg.measure.study import RigOptions, Study, require_file
    from edgeseg.sources.files import FileOptions
    from edgeseg.stream import Settings
    from edgeseg.web.address import listen_on, open_in_browser

    require_file(recording, "a review")
    settings = Settings(model, None, mains, False, backend, subject).loaded()
    rig = RigOptions(weak, timing_from, tuple(split_names(noise_channels)))
    with closing(listen_on(web)) as server, tempfile.TemporaryFile() as spool:
        from edgeseg.web.review.desk import Desk
        from edgeseg.web.review.page import ReviewPage
        from edgeseg.web.review.store import Store

        options, path = FileOptions(fs, split_names(channels), group), labels_path(recording)
        with Study(recording, options, settings, rig, measures=True, labels="edit") as study:
            if not os.access(path.parent, os.W_OK):
                raise InputError(
                    f"cannot save the labels in {path.parent.absolute()}; copy the recording elsewhere"
                )
            study.track()
            assert study.labels
            store, desk = Store(study, spool), Desk(path, study.labels)
            page = ReviewPage(store, study.averages(store.table), desk, recording.name)
        with stop_requests() as stop, server.serving(page.routes()):
            note(f"edits are saved in {path}; Ctrl-C stops")
            note(f"the editor is at {server.link}")
            if browser:
                open_in_browser(server.link)
            while not stop.wait(1):  # Windows hears Ctrl-C only between waits
                pass
