"""Deciding which deliveries need a look. Loading a texture is slow, so an unchanged one costs three stats."""

from __future__ import annotations

import contextlib
import json
from collections.abc import Iterator
from pathlib import Path

import unreal

from tilewright_unreal import formats
from tilewright_unreal.assets import Asset
from tilewright_unreal.deliveries import Entry, NotReadyError, Target
from tilewright_unreal.formats import PluginError, stamp


class Importer:
    def __init__(self, cache: Path | None, *, final: bool = False) -> None:
        """In a `final` pass, after which none will follow, a delivery that is still on its way has failed."""
        self._cache, self._final = cache, final
        # By record: its .uasset, and how the files stood when it was last settled.
        self._current: dict[str, list[str]] = {}
        self._failed: dict[str, list[str]] = {}
        self._unsaved = False
        self.imported = self.unchanged = self.failed = 0
        if cache:
            with contextlib.suppress(PluginError):  # It is disposable.
                self._current = formats.read(cache, "").get("current", {})

    def forget_failures(self) -> None:
        """A failure is otherwise tried again only when one of its files changes."""
        self._failed.clear()

    def summary(self) -> str:
        return f"Tilewright: {self.imported} imported, {self.unchanged} unchanged, {self.failed} failed"

    def scan(self, targets: list[Target]) -> Iterator[None]:
        """One pass, which yields after each texture so that the caller can spread it over frames."""
        self.imported = self.unchanged = self.failed = 0
        for target in targets:
            for entry in target.entries():
                self._visit(entry)
                yield
        self._save_cache()

    def _visit(self, entry: Entry) -> None:
        key, inputs = str(entry.record), f"{entry.destination} {stamp(entry.record, entry.png)}"

        def state(file: str) -> list[str]:
            return [file, inputs, stamp(file) if file else ""]

        if key in self._current and self._current[key] == state(self._current[key][0]):
            self.unchanged += 1
            return
        if key in self._failed and self._failed[key] == state(self._failed[key][0]):
            return
        asset = None
        try:
            delivery = entry.read()
            asset = Asset(delivery)
            if asset.update():
                self.imported += 1
                unreal.log(f"Tilewright: imported {delivery.asset}")
            else:
                self.unchanged += 1
            self._current[key], self._unsaved = state(asset.file), True
        except Exception as error:  # The engine raises plain Exception.
            on_its_way = isinstance(error, NotReadyError) or not inputs.endswith(stamp(entry.record, entry.png))
            if self._final or not on_its_way:
                self.failed += 1
                self._failed[key] = state(asset.file if asset else "")
                unreal.log_error(f"Tilewright: {entry.png}: {error}")

    def _save_cache(self) -> None:
        if self._cache and self._unsaved:
            self._unsaved = False
            with contextlib.suppress(OSError):
                self._cache.parent.mkdir(parents=True, exist_ok=True)
                self._cache.write_text(json.dumps({"version": formats.VERSION, "current": self._current}), "utf-8")
