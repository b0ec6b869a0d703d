"""Unity's `.meta` files: written in full once, then only patched, so that GUIDs and artists' changes survive."""

import hashlib
import re
from collections.abc import Mapping

ImportSettings = Mapping[str, int]

# A meta with only a GUID is unsafe: Unity 6 has imported such files as cubemaps. Version 11 opens from 2020.3 on.
_TEXTURE_META = """\
fileFormatVersion: 2
guid: {guid}
TextureImporter:
  internalIDToNameTable: []
  externalObjects: {{}}
  serializedVersion: 11
  mipmaps:
    mipMapMode: 0
    enableMipMap: 1
    sRGBTexture: {sRGBTexture}
    linearTexture: 0
    fadeOut: 0
    borderMipMap: 0
    mipMapsPreserveCoverage: 0
    alphaTestReferenceValue: 0.5
    mipMapFadeDistanceStart: 1
    mipMapFadeDistanceEnd: 3
  bumpmap:
    convertToNormalMap: 0
    externalNormalMap: 0
    heightScale: 0.25
    normalMapFilter: 0
  isReadable: 0
  streamingMipmaps: 0
  streamingMipmapsPriority: 0
  vTOnly: 0
  grayScaleToAlpha: 0
  generateCubemap: 6
  cubemapConvolution: 0
  seamlessCubemap: 0
  textureFormat: 1
  maxTextureSize: {maxTextureSize}
  textureSettings:
    serializedVersion: 2
    filterMode: 1
    aniso: 1
    mipBias: 0
    wrapU: {wrapU}
    wrapV: {wrapV}
    wrapW: 0
  nPOTScale: 0
  lightmap: 0
  compressionQuality: 50
  spriteMode: 0
  alphaUsage: {alphaUsage}
  alphaIsTransparency: {alphaIsTransparency}
  textureType: {textureType}
  textureShape: 1
  singleChannelComponent: 0
  ignorePngGamma: 0
  applyGammaDecoding: 0
  platformSettings:
  - serializedVersion: 3
    buildTarget: DefaultTexturePlatform
    maxTextureSize: {maxTextureSize}
    resizeAlgorithm: 0
    textureFormat: -1
    textureCompression: 1
    compressionQuality: 50
    crunchedCompression: 0
    allowsAlphaSplitting: 0
    overridden: 0
  userData:
  assetBundleName:
  assetBundleVariant:
"""

_FOLDER_META = """\
fileFormatVersion: 2
guid: {guid}
folderAsset: yes
DefaultImporter:
  externalObjects: {{}}
  userData:
  assetBundleName:
  assetBundleVariant:
"""


def guid_for(asset: str, attempt: int = 0) -> str:
    """The same on every machine. Count `attempt` up to get another for the same path."""
    return hashlib.sha256(f"tilewright:{attempt}:{asset}".encode(errors="backslashreplace")).hexdigest()[:32]


def import_settings(
    role: str, srgb: bool, wrap: tuple[bool, bool], longest_side: int, alpha: bool, alpha_is_data: bool = False
) -> dict[str, int]:
    """The settings that Tilewright looks after, by their names in a `.meta`."""
    return {
        "textureType": int(role == "normal"),
        "sRGBTexture": int(srgb),
        "wrapU": int(not wrap[0]),
        "wrapV": int(not wrap[1]),
        "alphaUsage": int(alpha),
        "alphaIsTransparency": int(alpha and role == "color" and not alpha_is_data),
        "maxTextureSize": min(16384, max(32, 1 << (longest_side - 1).bit_length())),
    }


def texture_meta(guid: str, settings: ImportSettings) -> bytes:
    return _TEXTURE_META.format(guid=guid, **settings).encode()


def folder_meta(guid: str) -> bytes:
    return _FOLDER_META.format(guid=guid).encode()


def guid_of(meta: bytes) -> str | None:
    """None if the file has no usable GUID, or a merge conflict."""
    match = re.search(rb"(?m)^guid: *([0-9a-fA-F]{32})\s*$", meta)
    return match[1].decode() if match and b"\n<<<<<<<" not in b"\n" + meta else None


def updated_meta(meta: bytes, before: ImportSettings, after: ImportSettings) -> bytes:
    """A three-way merge: a setting follows `after` only where the file still says what we wrote `before`."""
    lines = meta.splitlines(keepends=True)
    platform = b"DefaultTexturePlatform"
    for index, line in enumerate(lines):
        name, _, value = (part.strip() for part in line.partition(b":"))
        key = name.decode(errors="replace")
        if key.endswith("buildTarget"):
            platform = value
        elif key in after and platform == b"DefaultTexturePlatform" and value == str(before.get(key)).encode():
            lines[index] = line.replace(value, str(after[key]).encode())
        if re.match(rb"  \w", line):
            platform = b"DefaultTexturePlatform"
    return b"".join(lines)
