"""LSTM layers for ONNX: traced as one operator, and with int8 weights."""

import copy

import numpy as np
import onnx
import torch
from onnx import helper, numpy_helper
from torch import Tensor, nn

_GATES = [0, 3, 1, 2]  # ONNX's order, from torch's input, forget, cell and output


class _WholeLstm(nn.Module):
    """Stands in for an nn.LSTM, which the tracer would follow step by step for a minute or more."""

    def __init__(self, lstm: nn.LSTM) -> None:
        super().__init__()
        self.hidden = lstm.hidden_size
        suffixes = ("_l0", "_l0_reverse")

        def stacked(name: str) -> Tensor:
            weights = torch.stack([getattr(lstm, name + suffix).detach() for suffix in suffixes])
            return torch.unflatten(weights, 1, (4, -1))[:, _GATES].flatten(1, 2)

        self.of_input, self.of_state = nn.Parameter(stacked("weight_ih")), nn.Parameter(stacked("weight_hh"))
        self.bias = nn.Parameter(torch.cat([stacked("bias_ih"), stacked("bias_hh")], dim=1))

    def forward(self, x: Tensor) -> tuple[Tensor, None]:
        batch, steps, _ = x.shape
        states = torch.onnx.ops.symbolic(
            "LSTM",
            (x.transpose(0, 1), self.of_input, self.of_state, self.bias),
            {"direction": "bidirectional", "hidden_size": self.hidden},
            dtype=x.dtype,
            shape=(steps, 2, batch, self.hidden),
        )
        return states.permute(2, 0, 1, 3).flatten(2), None


def _is_usual(lstm: nn.LSTM) -> bool:
    return (
        lstm.bidirectional and lstm.batch_first and lstm.bias and (lstm.num_layers, lstm.proj_size) == (1, 0)
    )


def with_whole_lstms(network: nn.Module) -> nn.Module:
    """A copy for tracing. Forms of LSTM that no architecture here has are left to the tracer."""
    result = copy.deepcopy(network)
    for name, layer in network.named_modules():
        if isinstance(layer, nn.LSTM) and _is_usual(layer):
            result.set_submodule(name, _WholeLstm(layer).eval())
    return result


def quantize_lstm_weights(graph: onnx.GraphProto) -> None:
    """Store them as int8 with a scale for each row. The runtime restores floats as it loads the model.

    Its integer LSTM scales activations over the whole batch, so one channel would change another's events.
    """
    names = {name for node in graph.node if node.op_type == "LSTM" for name in node.input[1:3]}
    for tensor in [tensor for tensor in graph.initializer if tensor.name in names]:
        name, weights = tensor.name, numpy_helper.to_array(tensor)
        scale = np.maximum(np.abs(weights).max(axis=2, keepdims=True) / 127, np.finfo(np.float32).tiny)
        tensor.CopyFrom(
            numpy_helper.from_array(np.rint(weights / scale).astype(np.int8), f"{name}_quantized")
        )
        graph.initializer.append(numpy_helper.from_array(scale, f"{name}_scale"))
        levels = f"{name}_levels"
        graph.node.insert(0, helper.make_node("Mul", [levels, f"{name}_scale"], [name]))
        graph.node.insert(0, helper.make_node("Cast", [tensor.name], [levels], to=onnx.TensorProto.FLOAT))
