"""A torch network as ONNX, checked against torch before anyone uses it."""

import io
import warnings
from collections.abc import Mapping, Sequence

import numpy as np
import onnx
import onnxruntime
import torch
from torch import Tensor, nn

# Later opsets put some operators back on the CPU under CUDA.
_OPSET = 17
_TOLERANCE = 1e-3


class ExportError(Exception):
    """The exported graph does not compute what the network does."""


def export(net: nn.Module, examples: Sequence[Mapping[str, Tensor]], properties: Mapping[str, str]) -> bytes:
    """A model with free height and width, traced on the first example and compared with torch on all of them."""
    names = list(examples[0])
    free = {name: {2: f"{name}_height", 3: f"{name}_width"} for name in [*names, "output"]}
    file = io.BytesIO()
    with warnings.catch_warnings():
        # The tracing exporter is deprecated, but its successor needs another package and ten times as long.
        warnings.simplefilter("ignore")
        torch.onnx.export(
            net,
            tuple(examples[0].values()),
            file,  # type: ignore[arg-type]
            input_names=names,
            output_names=["output"],
            dynamic_axes=free,
            opset_version=_OPSET,
            dynamo=False,
        )
    model = onnx.load_from_string(file.getvalue())
    onnx.helper.set_model_props(model, dict(properties))
    onnx.checker.check_model(model)
    data: bytes = model.SerializeToString()
    compare(net, data, examples)
    return data


def compare(net: nn.Module, model: bytes, examples: Sequence[Mapping[str, Tensor]]) -> None:
    """Raises ExportError unless the two give the same picture, which is a network's first output."""
    session = onnxruntime.InferenceSession(model, providers=["CPUExecutionProvider"])
    for example in examples:
        with torch.no_grad():
            outputs = net(*example.values())
        expected = (outputs[0] if isinstance(outputs, tuple) else outputs).numpy()
        actual = session.run(None, {name: tensor.numpy() for name, tensor in example.items()})[0]
        error = np.abs(actual - expected).max() if actual.shape == expected.shape else np.inf
        if not error <= _TOLERANCE:
            raise ExportError(f"onnxruntime differs from torch by {error:.3g}")


def weights_of(model: bytes) -> dict[str, Tensor]:
    """An exported model's parameters, by the names they had in torch."""
    graph = onnx.load_from_string(model).graph
    weights = {tensor.name: torch.from_numpy(onnx.numpy_helper.to_array(tensor).copy()) for tensor in graph.initializer}
    # The exporter stores equal tensors once.
    return weights | {
        n.output[0]: weights[n.input[0]] for n in graph.node if n.op_type == "Identity" and n.input[0] in weights
    }
