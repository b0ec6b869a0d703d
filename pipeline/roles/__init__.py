"""What a file is: which material it belongs to, and which of that material's maps it holds. Nothing here reads one."""

from tilewright.pipeline.roles.folders import classify
from tilewright.pipeline.roles.names import MapName

__all__ = ["MapName", "classify"]
