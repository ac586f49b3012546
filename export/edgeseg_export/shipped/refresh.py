"""Halves the shipped checkpoints, and works out the models' facts from them. It needs the `export` extra."""

from edgeseg.backends.int8.graph import read_graph
from edgeseg.models import CLASSIFIERS, SEGMENTERS
from edgeseg_export.converted import ConvertedModel
from edgeseg_export.onnx_file import peak_activations
from edgeseg_export.shipped.facts import STORED_EVERY, Facts
from edgeseg_export.shipped.model import shipped_file
from edgeseg_train.checkpoint import load_checkpoint


def facts_from_checkpoint(name: str) -> Facts:
    checkpoint = load_checkpoint(name)
    model = ConvertedModel(checkpoint, quantize=True)
    graph = read_graph(shipped_file(name, ".int8.tflite"))
    return Facts(
        parameters=model.parameters,
        multiply_adds=model.multiply_adds,
        onnx_ram_bytes=peak_activations(checkpoint.network(), checkpoint.calibration, name),
        tflite_operators=[operator.name for operator in graph.operators],
        float_logits=model.float_logits[::STORED_EVERY],
    )


if __name__ == "__main__":
    for shipped_name in SEGMENTERS + CLASSIFIERS:
        load_checkpoint(shipped_name).save(shipped_file(shipped_name, ".ckpt"), halved=True)
        facts_from_checkpoint(shipped_name).save(shipped_name)
