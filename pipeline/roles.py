"""What a file is, by its name: which material it belongs to, and which of that material's maps it holds."""

import re
from collections import defaultdict
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from tilewright.pipeline.settings import NormalFormat, Role

_ROLE_WORDS: dict[Role, str] = {
    "color": "color colour col basecolor basecolour albedo alb diffuse diff dif basemap maintex bc d",
    "normal": "normal normals nor norm nrm nrml nml n",
    "roughness": "roughness rough rgh r",
    "metallic": "metallic metalness metallness metal mtl m",
    "occlusion": "ambientocclusion mixedao occlusion occ ao o",
    "height": "height displacement disp displ bump parallax h",
    "emissive": "emissive emission emissivecolor emissioncolor emit glow e",
    "opacity": "opacity alpha transparency a",
    "mask": "mask msk specular specularlevel spec gloss glossiness smoothness cavity curvature thickness translucency "
    "transmission idmask id s",
    "packed": "orm arm rma mra mrao rmao ord ordp occlusionroughnessmetallic metallicroughness metallicsmoothness "
    "metallicgloss specularsmoothness specgloss roughao maskmap packed",
}
_ROLES = {word: role for role, words in _ROLE_WORDS.items() for word in words.split()}
_KINDS = {
    **{word: word.upper() for word in ("orm", "arm", "rma", "mra", "mrao", "rmao", "ord", "ordp", "id")},
    **{word: word.title() for word in ("bump", "gloss", "smoothness", "cavity", "curvature", "thickness")},
    **{word: word.title() for word in ("specular", "translucency", "transmission")},
    "occlusionroughnessmetallic": "ORM",
    "glossiness": "Gloss",
    "spec": "Specular",
    "specularlevel": "Specular",
    "s": "Specular",
    "idmask": "ID",
    "maskmap": "Mask",
}
# These also end the names of colour textures (`rusty_metal`, `robot_arm`, `sign_e`), so they need more evidence.
_AMBIGUOUS = {"metal", "arm", "glow", "id", "packed", "alpha", "d", "r", "m", "o", "h", "e", "a", "s"}
_CONVENTIONS: dict[str, NormalFormat] = {"gl": "opengl", "ogl": "opengl", "opengl": "opengl"}
_CONVENTIONS |= {"dx": "directx", "directx": "directx"}
_SIZE = re.compile(r"\d{1,2}k|(128|256|512|1024|2048|4096|8192)(px|x\d+)?")
_FILLER = re.compile(r"jpe?g|png|tga|tiff?|exr|map|tex|(8|16|32)bit|linear|srgb|raw")
_SERIAL = re.compile(r"(var|v)?\d+")
# A word ends at a separator, at a change to upper case, and between letters and digits.
_WORD = re.compile(
    r"(?i:\d{1,2}k(?![a-z])|\d+(?:bit|px|x\d+)|open_?gl|direct_?x|(?<![a-z])v(?:ar)?\d+)|\d+|[A-Z]+(?![a-z])|[A-Z]?[a-z]+"
    r"|[^\x00-\x7f]+"
)


class MapName(NamedTuple):
    material: str  # the name without the map's part: `stone_floor`
    role: Role
    kind: str = ""  # tells apart maps with one role: ORM, Gloss
    convention: NormalFormat = "opengl"

    @property
    def key(self) -> str:
        """Equal for all maps of a material, however its name is spelled."""
        return _key(self.material)

    def with_role(self, role: Role, stem: str) -> "MapName":
        """Overruled by a rule. A word that was wrongly taken for a role goes back into the material's name."""
        material = _guess(stem).plain.material if role == "color" else _guess(stem).name.material
        return MapName(material, role, "", self.convention)


@lru_cache(maxsize=1 << 16)
def _key(material: str) -> str:
    return re.sub(r"(?<!\d)[\W_]+|[\W_]+(?!\d)", "", material.casefold())


class _Guess(NamedTuple):
    name: MapName
    plain: MapName  # the reading as a colour texture whose whole name is the material's
    word: str = ""
    certain: bool = True


@lru_cache(maxsize=1 << 16)
def _guess(stem: str) -> _Guess:
    prefixed = stem[:2].lower() == "t_" and len(stem) > 2
    stem = stem[2:] if prefixed else stem
    matches = list(_WORD.finditer(stem))
    words = [match[0].lower().replace("_", "") for match in matches]

    def upto(end: int) -> str:
        """The text before word `end`, less any sizes and formats that close it."""
        while end > 1 and (_SIZE.fullmatch(words[end - 1]) or _FILLER.fullmatch(words[end - 1])):
            if words[end - 1].isdigit() or words[end - 1] in ("map", "raw"):
                break  # `tile_256` and `world_map` are names in their own right.
            end -= 1
        return stem if end == len(words) else stem[: matches[end].start()].rstrip(" _-.")

    plain = MapName(upto(len(words)), "color")
    convention: NormalFormat = "directx" if prefixed else "opengl"
    serial = ""
    for end in range(len(words), 0, -1):
        for start in range(max(0, end - 3), end):
            word = "".join(words[start:end])
            bare, tail = word, ""
            if word not in _ROLES and (fused := re.fullmatch("(.{3,}?)(gl|dx|map)", word)):
                bare, tail = fused.groups()
            if bare not in _ROLES or (len(bare) <= 2 and (end - start > 1 or not _separated(stem, matches[start]))):
                continue
            if len(bare) == 1 and (serial or not start):
                return _Guess(plain, plain)
            sized = any(_SIZE.fullmatch(later) for later in words[end:])
            vouched = prefixed if len(bare) == 1 else (sized or (prefixed and matches[start][0].isupper()))
            material = upto(start) + serial
            name = MapName(material, _ROLES[bare], _KINDS.get(bare, ""), _CONVENTIONS.get(tail, convention))
            return _Guess(name, plain, bare, bare not in _AMBIGUOUS or (vouched and not serial and bare != "a"))
        last = words[end - 1]
        if last in _CONVENTIONS:
            convention = _CONVENTIONS[last]
        elif _SERIAL.fullmatch(last) and not _SIZE.fullmatch(last):
            serial = f"_{last}{serial}"
        elif not (_SIZE.fullmatch(last) or _FILLER.fullmatch(last)):
            break
    return _Guess(plain, plain)


def _separated(stem: str, word: re.Match[str]) -> bool:
    return word.start() == 0 or stem[word.start() - 1] in " _-." or word[0] == "AO"


def classify(stems: Iterable[str]) -> dict[str, MapName]:
    """Name the maps of one folder. Neighbours settle the doubtful cases."""
    guesses = {stem: _guess(stem) for stem in stems}
    words: dict[str, set[str]] = defaultdict(set)
    lettered = set()
    for stem, guess in guesses.items():
        if guess.certain or len(guess.word) == 1:
            words[guess.name.key].add(guess.word)
        # `rock_b` or `door_w` shows that the letters here count variants or compass points.
        if re.search("[ _.-][bw]$", stem, re.IGNORECASE):
            lettered.add(_guess(stem[:-2]).plain.key)

    def settle(guess: _Guess) -> MapName:
        if len(guess.word) == 1 and guess.name.key in lettered:
            return guess.plain
        if guess.certain:
            return guess.name
        others = words[guess.name.key] - {guess.word}
        if len(guess.word) == 1:
            vouched = any(len(word) != 1 or word in "dn" for word in others) or (guess.word == "d" and others)
        else:
            # `door` beside `door_metal` is two doors; a set that has a metallic map names its other maps too.
            vouched = bool(others - {""})
        return guess.name if vouched else guess.plain

    return {stem: settle(guess) for stem, guess in guesses.items()}
