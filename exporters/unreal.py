"""Unreal's asset names and import settings. The editor plugin applies the settings."""

import functools
import re
import unicodedata

_NOT_ALPHANUMERIC = re.compile("[^A-Za-z0-9]+")
_SUFFIXES = {
    "color": "D",
    "normal": "N",
    "roughness": "R",
    "metallic": "M",
    "occlusion": "O",
    "height": "H",
    "emissive": "E",
    "opacity": "A",
    "mask": "Mask",
    "packed": "Packed",
}


def _legal(text: str) -> str:
    """Letters and digits of any script stay; each run of anything else becomes one underscore."""
    if text.isascii():
        return _NOT_ALPHANUMERIC.sub("_", text)
    return re.sub("_+", "_", "".join(c if unicodedata.category(c)[0] in "LMN" else "_" for c in text))


@functools.lru_cache(maxsize=64)
def material_name(material: str) -> str:
    """`StoneFloor`."""
    words = [word[0].upper() + word[1:] for word in _legal(material).split("_") if word] or ["Texture"]
    # Two numbers in a row keep a separator, or `tile_1_12` and `tile_11_2` would get one name.
    return "".join(f"_{w}" if i and w[0].isdigit() and words[i - 1][-1].isdigit() else w for i, w in enumerate(words))


def asset_name(material: str, role: str, kind: str = "") -> str:
    """`T_StoneFloor_D`. It ends in letters, so it is never taken for a UDIM tile.

    `kind` tells apart maps that share a role, such as ORM and ARM.
    """
    return f"T_{material_name(material)}_{kind or _SUFFIXES[role]}"


@functools.lru_cache(maxsize=64)
def package_folder(destination: str, folder: str) -> str:
    """Unreal's path for a `folder` below the destination, given with slashes."""
    return "/".join([destination, *map(_legal, folder.split("/"))])


def is_package_path(path: str) -> bool:
    return bool(re.fullmatch(r"(/[\w-]+)+", path))


def import_settings(role: str, srgb: bool, wrap: tuple[bool, bool], grey: bool = False) -> dict[str, str | bool]:
    """`Texture2D` editor properties, with enum members by name.

    `grey` has no effect. A material compiles against one compression, so that follows the role and not the file.
    """
    if role == "normal":
        compression, group = "TC_NORMALMAP", "TEXTUREGROUP_WORLD_NORMAL_MAP"
    elif role in ("color", "emissive"):
        compression, group = "TC_DEFAULT", "TEXTUREGROUP_WORLD"
    else:
        compression, group = "TC_MASKS" if role in ("packed", "mask") else "TC_GRAYSCALE", "TEXTUREGROUP_WORLD_SPECULAR"
    return {
        "srgb": srgb,
        "compression_settings": compression,
        "lod_group": group,
        "address_x": "TA_WRAP" if wrap[0] else "TA_CLAMP",
        "address_y": "TA_WRAP" if wrap[1] else "TA_CLAMP",
        "flip_green_channel": False,
    }
