"""A material instance for each delivered material. It is made once, and after that only gains late maps."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import cast

import unreal

from tilewright_unreal import packages, parent
from tilewright_unreal.deliveries import Delivery
from tilewright_unreal.formats import PluginError
from tilewright_unreal.settings import MaterialSettings, Settings

_Editing = unreal.MaterialEditingLibrary
_BLENDS = {"cutout": unreal.BlendMode.BLEND_MASKED, "translucent": unreal.BlendMode.BLEND_TRANSLUCENT}
# Every other compression is sampled as colour.
_SAMPLED_APART = ("TC_NORMALMAP", "TC_MASKS", "TC_GRAYSCALE", "TC_ALPHA", "TC_DISTANCE_FIELD_FONT")


@dataclass
class MapSet:
    """Those maps of one material that are assets by now."""

    destination: str
    instance: str
    textures: dict[str, str] = field(default_factory=dict)  # by slot
    blend: str = ""

    def add(self, delivery: Delivery) -> None:
        if delivery.slot in parent.SLOTS:
            self.textures.setdefault(delivery.slot, delivery.asset)
        if delivery.slot == "color" and delivery.blend in _BLENDS:
            self.blend = delivery.blend

    @property
    def parts(self) -> list[str]:
        return sorted([*self.textures, *(["blend"] if self.blend else [])])


def _sampler_type(texture: unreal.Texture) -> str:
    """In words. A parameter takes only textures of its own type."""
    compression = texture.get_editor_property("compression_settings")
    apart = [name for name in _SAMPLED_APART if compression == getattr(unreal.TextureCompressionSettings, name)]
    kind = apart[0][len("TC_") :].lower() if apart else "color"
    if kind in ("color", "grayscale") and not texture.get_editor_property("srgb"):
        kind = f"linear {kind}"
    return f"virtual {kind}" if texture.get_editor_property("virtual_texture_streaming") else kind


def texture_parameters(material: unreal.MaterialInterface) -> dict[str, str]:
    """By their names in lower case, which is how Unreal compares them."""
    return {str(name).lower(): str(name) for name in _Editing.get_texture_parameter_names(material)}


def _studio_parent(options: MaterialSettings, settings: Settings) -> unreal.MaterialInterface:
    found = unreal.load_asset(options.parent)
    if not isinstance(found, unreal.MaterialInterface):
        raise PluginError(f"{settings.files[0]}: the parent {options.parent} is not a material. Correct its path.")
    textures = texture_parameters(found)
    switches = {str(name).lower(): str(name) for name in _Editing.get_static_switch_parameter_names(found)}
    named = [name for name in options.parameters.values() if name] or [parent.SLOTS["color"].parameter]
    for wanted, offered, noun in ((named, textures, "texture"), (list(options.switches.values()), switches, "switch")):
        if unknown := [name for name in wanted if name.lower() not in offered]:
            raise PluginError(
                f"{settings.files[0]}: {options.parent} has no {noun} parameter {unknown[0]}. "
                f"Name one of these: {', '.join(offered.values()) or '(it has none)'}."
            )
    return found


class Instance:
    def __init__(self, maps: MapSet, settings: Settings) -> None:
        self._maps, self._settings, self._options = maps, settings, settings.material()

    def update(self) -> bool:
        """Returns whether it was made or changed."""
        maps = self._maps
        instance = packages.load(maps.instance, unreal.MaterialInstanceConstant, "a material instance")
        instance = instance or self._create()
        note = packages.note_in(instance)
        if not note:
            unreal.log(f"Tilewright: {maps.instance} was not made by Tilewright and is left alone.")
            return False
        # Each part is given once, so a slot that an artist has emptied stays empty.
        given = note.get("given", [])
        late = [part for part in maps.parts if part not in given]
        if not late:
            return False
        packages.check_out(unreal.SystemLibrary.get_system_path(instance))
        settled, refusals = list(given), []
        for part in late:
            try:
                if part == "blend":
                    self._blend(instance)
                else:
                    self._fill(instance, part)
                settled.append(part)
            except PluginError as error:
                refusals.append(str(error))
        if settled != given or not given:
            _Editing.update_material_instance(instance)
            packages.save(instance, {"given": sorted(settled)}, if_unsaved={"given": given})
        if refusals:
            raise PluginError(" ".join(refusals))
        return True

    def _create(self) -> unreal.MaterialInstanceConstant:
        if self._options.parent:
            base = _studio_parent(self._options, self._settings)
        else:
            scratch = self._settings.local_folder / "Defaults"
            base = parent.load_or_make(self._maps.destination, scratch, self._options.virtual_textures)
        factory = unreal.MaterialInstanceConstantFactoryNew()
        instance = packages.create(self._maps.instance, unreal.MaterialInstanceConstant, factory)
        _Editing.set_material_instance_parent(instance, base)
        packages.set_note(instance, {"given": []})
        return instance

    def _fill(self, instance: unreal.MaterialInstanceConstant, slot: str) -> None:
        # An instance from before the studio named a parent still has our names.
        names, offered = (
            (self._options.parameters.get(slot), parent.SLOTS[slot].parameter),
            texture_parameters(instance),
        )
        found = [offered[name.lower()] for name in names if name and name.lower() in offered]
        if not found or names[0] == "" or found[0].lower() in self._overridden(instance):
            return
        name, path = unreal.Name(found[0]), self._maps.textures[slot]
        texture = packages.load(path, unreal.Texture2D, "a texture")
        if texture is None:
            raise PluginError(f"{path} is gone. Choose Tools > Import Deliveries.")
        inherited = _Editing.get_material_instance_texture_parameter_value(instance, name)
        if inherited and _sampler_type(inherited) != _sampler_type(texture):
            raise PluginError(
                f"{path} is left out: its sampler type is {_sampler_type(texture)}, and {name} takes "
                f"{_sampler_type(inherited)}. Change the texture's settings, then choose Tools > Import Deliveries."
            )
        # The setter returns False even when it worked.
        _Editing.set_material_instance_texture_parameter_value(instance, name, texture)
        if _Editing.get_material_instance_texture_parameter_value(instance, name) != texture:
            raise PluginError(f"Unreal did not put {path} in {name}. Assign it yourself.")
        if switch := self._options.switches.get(slot):
            _Editing.set_material_instance_static_switch_parameter_value(instance, unreal.Name(switch), True)

    @staticmethod
    def _overridden(instance: unreal.MaterialInstanceConstant) -> set[str]:
        values = cast("list[unreal.StructBase]", instance.get_editor_property("texture_parameter_values"))
        filled = [value for value in values if value.get_editor_property("parameter_value")]
        infos = [cast("unreal.StructBase", value.get_editor_property("parameter_info")) for value in filled]
        return {str(info.get_editor_property("name")).lower() for info in infos}

    def _blend(self, instance: unreal.MaterialInstanceConstant) -> None:
        overrides = cast("unreal.StructBase", instance.get_editor_property("base_property_overrides"))
        if overrides.get_editor_property("override_blend_mode"):
            return
        overrides.set_editor_properties({"override_blend_mode": True, "blend_mode": _BLENDS[self._maps.blend]})
        # Cut-outs are leaves, fences and grates, which are seen from behind too.
        if self._maps.blend == "cutout" and not overrides.get_editor_property("override_two_sided"):
            overrides.set_editor_properties({"override_two_sided": True, "two_sided": True})
        instance.set_editor_properties({"base_property_overrides": overrides})
