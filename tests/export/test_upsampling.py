import numpy as np
import onnx

from edgeseg_export.job import Job
from edgeseg_export.onnx_file import write_onnx
from edgeseg_train.checkpoint import load_checkpoint


def test_gathering_columns_replaces_every_resize_and_changes_no_logit(tmp_path, monkeypatch):
    checkpoint = load_checkpoint("nano")
    job = Job(checkpoint.network(), checkpoint.description, checkpoint.calibration, True, tmp_path, tmp_path)

    def exported():
        (output,) = write_onnx(job)
        model = onnx.load(output.path)
        onnx.checker.check_model(model, full_check=True)
        return [node.op_type for node in model.graph.node], output.run(checkpoint.calibration)

    operators, logits = exported()
    monkeypatch.setattr("edgeseg_export.onnx_file.gather_upsampled_columns", lambda model: None)
    operators_before, logits_before = exported()
    assert (operators_before.count("Resize"), operators.count("Resize")) == (4, 0)
    np.testing.assert_array_equal(logits, logits_before)
