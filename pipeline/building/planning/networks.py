"""The ONNX files of one build."""

from pathlib import Path

from tilewright.pipeline.files import sha256
from tilewright.pipeline.job import Network


class Networks:
    """Each is read once, so that a style saved halfway through a build cannot split it in two."""

    def __init__(self) -> None:
        self._read: dict[str, Network] = {}

    def get(self, path: str) -> Network | None:
        """None for the empty path. Raises OSError."""
        if path and path not in self._read:
            data = Path(path).read_bytes()
            self._read[path] = Network(Path(path).name, data, sha256(data))
        return self._read.get(path)

    def sha256(self, path: str) -> str | None:
        network = self.get(path)
        return network.sha256 if network else None
