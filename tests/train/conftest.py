import numpy as np
import pytest
import wfdb

from edgeseg.models.description import QRS, P, T
from edgeseg.simulate.heart import Heart
from support import simulated_ecg


@pytest.fixture(scope="session")
def own_data(tmp_path_factory):
    """A user's labelled recordings, of simulated hearts: two as WFDB and two as CSV."""
    folder = tmp_path_factory.mktemp("own")
    for index in range(4):
        heart = Heart(rate=60 + 10 * index, seed=index)
        signal, true = simulated_ecg(12, heart=heart)
        beats = [beat for beat, _ in zip(heart.beats(), true[:-1], strict=False)][1:]
        waves = [
            (kind, *(round(250 * t) for t in beat.bounds(kind))) for beat in beats for kind in (P, QRS, T)
        ]
        if index < 2:
            wfdb.wrsamp(f"p{index}", 250, ["mV"], ["II"], signal, fmt=["16"], write_dir=str(folder))
            samples = [at for _, onset, offset in waves for at in (onset, (onset + offset) // 2, offset)]
            symbols = [symbol for kind, *_ in waves for symbol in ("(", " pNt"[kind], ")")]
            wfdb.wrann(f"p{index}", "wave", np.array(samples), symbols, write_dir=str(folder))
            continue
        labels = np.zeros(len(signal), int)
        for kind, onset, offset in waves:
            labels[onset : offset + 1] = kind
        rows = (f"{at / 250},{at},x,{labels[at]},{signal[at, 0]}\n" for at in range(len(signal)))
        (folder / f"p{index}_ii.csv").write_text("time,index,label,train_label,wave_form\n" + "".join(rows))
    return folder


@pytest.fixture(scope="session")
def quick_recipe(tmp_path_factory):
    path = tmp_path_factory.mktemp("recipe") / "quick.toml"
    path.write_text(
        'model.architecture = "nano"\ndata.shares = { own = 1 }\n'
        'optimiser = { kind = "muon", average = 0.9 }\n'
        "run = { epochs = 3, steps_per_epoch = 12, batch = 8, keep_every = 2 }\n"
    )
    return path


@pytest.fixture(scope="session")
def few_records(data_root, tmp_path_factory):
    """A handful of each real database's records, which load in seconds."""
    root = tmp_path_factory.mktemp("few")
    patterns = [
        "ludb/data/[15678].*",
        "qtdb/sel80[38].*",
        "mitdb/10[06].*",
        "mitdb/209.*",
        "nstdb/*",
        "vfdb/430.*",
        "cinc2015/**/v1[134]*",
        "cinc2017/**/A000[0-5]?.*",
        "cinc2017/**/REFERENCE-v3.csv",
    ]
    for path in (path for pattern in patterns for path in data_root.glob(pattern)):
        link = root / path.relative_to(data_root)
        link.parent.mkdir(parents=True, exist_ok=True)
        link.symlink_to(path)
    return root
