"""The keys of a preset file, and readable complaints about them."""

import re
from collections.abc import Callable, Mapping
from decimal import Decimal
from typing import Annotated, Any, ClassVar, Literal, TypeVar, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError
from pydantic_core import ErrorDetails

from tilewright.pipeline.config.yaml_file import Key, did_you_mean
from tilewright.pipeline.errors import ConfigError
from tilewright.pipeline.settings import DEFAULTS, Alpha, Coloring, NormalFormat, Precision, Repair, Role, Seamless

VERSION = max(DEFAULTS)

Engine = Literal["folder", "unity", "unreal"]


def _choice(*choices: str, **synonyms: str) -> BeforeValidator:
    def check(value: object) -> str:
        word = str(value).lower()
        if synonyms.get(word, word) not in choices:
            raise ValueError(f"'{value}' is not a choice here. {did_you_mean(word, choices)}")
        return synonyms.get(word, word)

    return BeforeValidator(check)


def _number(value: object) -> object:
    if not isinstance(value, str):
        return value
    if re.fullmatch(r"\d+,\d+ ?%?", value):
        raise ValueError(f"'{value}' has a comma. Write decimals with a point, as in 0.8.")
    percent = re.fullmatch(r"(\d+\.?\d*)\s?%", value)
    return float(Decimal(percent[1]) / 100) if percent else value


def _size(value: object) -> object:
    word = str(value).lower()
    if re.fullmatch(r"\d+[.,]\d{3}", word):
        raise ValueError(f"'{value}' has a separator in it. Write whole pixels, as in 2048.")
    return None if word == "none" else int(word[:-1]) * 1024 if re.fullmatch(r"\d+k", word) else value


def _listed(value: object) -> object:
    return [value] if isinstance(value, str | dict) else value


Share = Annotated[float, BeforeValidator(_number), Field(ge=0, le=1)]
Text = Annotated[str, Field(min_length=1)]
Names = Annotated[list[Text], BeforeValidator(_listed), Field(min_length=1)]


class Model(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, defer_build=True)
    newest_version: ClassVar[int] = 1


class TextureKeys(Model):
    """Only the keys that were given count; `Settings` holds the defaults."""

    style: Names = []
    strength: Share = 0
    keep_color: Share = 0
    brush: Annotated[float, BeforeValidator(_number), Field(ge=0.5, le=8)] = 1
    seamless: Annotated[
        Seamless, _choice(*get_args(Seamless), yes="true", on="true", both="true", no="false", off="false")
    ] = "true"
    max_size: Annotated[Annotated[int, Field(ge=1)] | None, BeforeValidator(_size)] = None
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 0
    role: Annotated[Role | Literal["auto"], _choice("auto", *get_args(Role), colour="color")] = "auto"
    normal_format: Annotated[
        NormalFormat | Literal["auto"], _choice("auto", *get_args(NormalFormat), gl="opengl", dx="directx")
    ] = "auto"
    fill_blots: bool = False
    upscale: Text = ""
    upscale_up_to: Annotated[int, BeforeValidator(_size), Field(ge=1, le=4096)] = 512
    repair: Annotated[Repair, _choice(*get_args(Repair), false="none", no="none", off="none")] = "recut"
    coloring: Annotated[Coloring, _choice(*get_args(Coloring))] = "palette"
    detail: Share = 0
    min_size: Annotated[Annotated[int, Field(ge=1, le=8192)] | None, BeforeValidator(_size)] = None
    alpha: Annotated[Alpha, _choice(*get_args(Alpha))] = "auto"
    relief: Annotated[float, BeforeValidator(_number), Field(ge=0, le=2)] = 0
    precision: Annotated[Precision, _choice(*get_args(Precision))] = "float"
    power_of_two: bool = False


class VariantKeys(Model):
    generator: Text
    count: Annotated[int, Field(ge=1, le=1000)]
    name: Text = ""
    size: Annotated[Annotated[int, Field(ge=16, le=8192)] | None, BeforeValidator(_size)] = None


class RuleKeys(TextureKeys):
    match: Names
    exclude: bool = False
    targets: Names = []


class PresetKeys(TextureKeys):
    targets: Names = []
    exclude: Annotated[list[Text], BeforeValidator(_listed)] = []
    rules: list[RuleKeys] = []


class PresetFile(PresetKeys):
    newest_version = VERSION
    version: int = 1


class ZoneKeys(PresetKeys):
    source: Text = ""
    preset: Text = ""
    variants: Annotated[list[VariantKeys], BeforeValidator(_listed)] = []


class TargetKeys(Model):
    engine: Annotated[Engine, _choice(*get_args(Engine))]
    path: Text
    destination: Text = "/Game/Stylized"
    materials: bool = False
    separate_maps: bool = True


class ProjectFile(Model):
    newest_version = VERSION
    version: int = 1
    targets: Annotated[dict[str, TargetKeys], Field(min_length=1)]
    cache: Text = ""
    defaults: ZoneKeys = Field(default_factory=ZoneKeys)
    zones: Annotated[dict[str, ZoneKeys], Field(min_length=1)]


def _model_at(model: type[Model], key: Key) -> type[Model]:
    """The model whose fields may appear under `key`."""
    if key and isinstance(key[-1], int):
        return RuleKeys if key[-2] == "rules" else VariantKeys
    return model if not key else TargetKeys if key[0] == "targets" else ZoneKeys


def _complaint(model: type[Model], error: ErrorDetails) -> str:
    kind, value, key = error["type"], error["input"], error["loc"]
    if kind == "extra_forbidden":
        return f"unknown key. {did_you_mean(str(key[-1]), _model_at(model, key[:-1]).model_fields)}"
    if kind == "missing":
        return "this key is required. Add it."
    if value is None or kind in ("too_short", "string_too_short"):
        return "this is empty. Give it a value, or remove it."
    if kind == "value_error":
        return str(error["ctx"]["error"])
    if kind in ("model_type", "dict_type"):
        return f"expected `key: value` lines here, not {value!r}. Check the indentation and the space after each colon."
    return f"{error['msg'].replace('Input should', 'this should').split(', unable')[0]}, not {value!r}."


M = TypeVar("M", bound=Model)


def validate(model: type[M], value: Any, describe: Callable[[Key, str], str]) -> M:
    """Raises one ConfigError with every problem, each placed by `describe`."""
    if isinstance(value, Mapping):
        version = str(value.get("version", 1)).removesuffix(".0")
        newest = model.newest_version
        if "version" in model.model_fields and version not in map(str, range(1, newest + 1)):
            fix = "Upgrade Tilewright." if version.isdigit() and int(version) > newest else f"Write {newest}."
            cause = f"this Tilewright reads up to version {newest}, not {version}"
            raise ConfigError(describe(("version",), f"{cause}. {fix}"))
        # A section whose lines are all commented out is fine.
        value = {key: item for key, item in value.items() if item is not None or key != "defaults"}
    try:
        return model.model_validate({} if value is None else value)
    except ValidationError as failure:
        errors = sorted(failure.errors(), key=lambda error: error["type"] == "missing")
        raise ConfigError("\n".join(describe(error["loc"], _complaint(model, error)) for error in errors)) from None
