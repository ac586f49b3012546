"""A folder of outputs that appears whole or not at all."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import mkdtemp

from edgeseg.errors import InputError


@contextmanager
def staged(out: Path) -> Iterator[Path]:
    """Yield a folder whose files move into `out` if the block succeeds. Other files in `out` are kept."""
    created = [folder for folder in (out, *out.parents) if not folder.exists()]
    out.mkdir(parents=True, exist_ok=True)
    stage = Path(mkdtemp(prefix=".partial-", dir=out))
    try:
        yield stage
        files = sorted(path.relative_to(stage) for path in stage.rglob("*") if path.is_file())
        for file in files:
            (out / file).parent.mkdir(parents=True, exist_ok=True)
            if (out / file).is_dir():
                raise InputError(f"{out / file} is a folder; move it, or give another --out")
        for file in files:
            (stage / file).replace(out / file)
    finally:
        shutil.rmtree(stage)
        for folder in created:
            with suppress(OSError):  # it is not empty if the block succeeded
                folder.rmdir()
