"""The work around a style network, as ONNX graphs that run on the same device: what it is fed, and colouring."""
