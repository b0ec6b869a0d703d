"""Other programs' formats: ONNX, Unity and Unreal."""
