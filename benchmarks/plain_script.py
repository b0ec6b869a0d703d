"""The baseline that a studio would write in an afternoon: MODEL.onnx IN OUT [PROVIDER]."""

import sys
from pathlib import Path

import numpy as np
import onnxruntime
from PIL import Image

model, source, output, *provider = sys.argv[1:]
session = onnxruntime.InferenceSession(model, providers=provider or ["CPUExecutionProvider"])
Path(output).mkdir(exist_ok=True)
for path in sorted(Path(source).glob("*.png")):
    image = np.asarray(Image.open(path).convert("RGB"), np.float32).transpose(2, 0, 1)[None]
    painted = session.run(None, {"image": image})[0][0]
    Image.fromarray(painted.clip(0, 255).astype(np.uint8).transpose(1, 2, 0)).save(Path(output, path.name))
