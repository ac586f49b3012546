"""Training recipes: TOML files, checked against these models, with overrides from the command line."""

import json
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    NonNegativeFloat,
    PositiveFloat,
    ValidationError,
    model_validator,
)

from edgeseg.errors import InputError
from edgeseg.models import DEFAULT_MODEL
from edgeseg.models.description import Normalisation

RECIPES = Path(__file__).parent / "recipes"


class _Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True)


class ModelSection(_Section):
    architecture: str = "edge"
    options: dict[str, Any] = {}
    normalisation: Normalisation = "compand"
    baseline_feature: bool = False
    extrasystole_class: bool = False


class DataSection(_Section):
    shares: dict[str, NonNegativeFloat] = {"ludb": 0.8, "qtdb": 0.2}
    self_label_after: float = Field(default=0.0, ge=0, lt=1)
    teacher: str = ""
    lead: str = ""
    t_onsets: Literal["masked", "drawn"] = "masked"
    train_on_validation: bool = False
    subset: float = Field(default=1.0, gt=0, le=1)
    select: Literal["stratified", "coreset"] = "stratified"
    segmenters: list[str] = Field(default=[DEFAULT_MODEL], min_length=1)


class AugmentSection(_Section):
    style: Literal["full", "published", "none"] = "full"
    real_noise: bool = False
    noisy_share: float = Field(default=0.35, ge=0, le=1)
    magnetometer_share: float = Field(default=0.0, ge=0, le=1)
    copies: int = Field(default=0, ge=0, le=20)


class LossSection(_Section):
    kind: Literal["cross_entropy", "focal"] = "cross_entropy"
    alpha: PositiveFloat = 0.25
    gamma: NonNegativeFloat = 2.0
    class_weights: list[PositiveFloat] = []
    retention: NonNegativeFloat = 0.0


class OptimiserSection(_Section):
    kind: Literal["adamw", "muon"] = "adamw"
    learning_rate: PositiveFloat = 3e-3
    final_learning_rate: NonNegativeFloat = 1e-5
    warmup: float = Field(default=0.03, ge=0, lt=1)
    weight_decay: NonNegativeFloat = 0.01
    clip: PositiveFloat = 1.0
    average: float = Field(default=0.0, ge=0, lt=1)


class RunSection(_Section):
    epochs: int = Field(default=20, ge=1)
    steps_per_epoch: int = Field(default=200, ge=1)
    batch: int = Field(default=64, ge=2, le=65536)
    seed: int = Field(default=0, ge=0, lt=2**32)
    keep_every: int = Field(default=10, ge=1)
    monitor: str = "macro_f1"
    patience: int = Field(default=0, ge=0)
    bfloat16: bool = False
    fit_rounds: int = Field(default=0, ge=0, le=1000)


class Range(_Section):
    low: float
    high: float
    log: bool = False

    @model_validator(mode="after")
    def _is_ordered(self) -> "Range":
        if self.low > self.high or (self.log and self.low <= 0):
            raise ValueError("low must not exceed high, and must be above 0 if log is true")
        return self


class Recipe(_Section):
    version: Literal[1] = 1
    name: str = Field(min_length=1, max_length=64)
    model: ModelSection = ModelSection()
    data: DataSection = DataSection()
    augment: AugmentSection = AugmentSection()
    loss: LossSection = LossSection()
    optimiser: OptimiserSection = OptimiserSection()
    run: RunSection = RunSection()
    tune: dict[str, Range | Annotated[list[Any], Field(min_length=1)]] = {}

    def to_toml(self) -> str:
        return "".join(f"{line}\n" for line in _toml_lines(self.model_dump(exclude_defaults=True), ()))

    def with_flags(self, settings: Sequence[str], flags: Mapping[str, object]) -> "Recipe":
        """A copy with each `--set KEY=VALUE`, and each flag that was given."""
        given = {key: value for key, value in flags.items() if value is not None}
        return self.overridden(dict(map(_parse_override, settings)) | given)

    def overridden(self, overrides: Mapping[str, object]) -> "Recipe":
        """A copy with values replaced by dotted key, as in `run.epochs`."""
        fields = self.model_dump()
        for key, value in overrides.items():
            *sections, name = key.split(".")
            table: Any = fields
            for section in sections:
                table = table.get(section)
                if not isinstance(table, dict):
                    raise InputError(
                        f"a recipe has no section '{section}'; see docs/training.md for the keys"
                    )
            table[name] = value
        return checked_recipe(fields, "the overrides")


def _toml_lines(table: Mapping[str, object], path: tuple[str, ...]) -> Iterator[str]:
    """Numbers, strings and lists are written alike in JSON and TOML."""
    for key, value in table.items():
        keys = (*path, key if key.isidentifier() else json.dumps(key))
        if isinstance(value, dict):
            yield from _toml_lines(value, keys)
        else:
            yield f"{'.'.join(keys)} = {json.dumps(value, ensure_ascii=False)}"


def checked_recipe(fields: Mapping[str, object], origin: str) -> Recipe:
    try:
        return Recipe.model_validate(fields)
    except ValidationError as error:
        first = error.errors()[0]
        key = ".".join(map(str, first["loc"]))
        cause = "there is no such key" if first["type"] == "extra_forbidden" else first["msg"].lower()
        raise InputError(f"{key} in {origin}: {cause}; see docs/training.md for the keys") from error


def built_in_recipes() -> list[str]:
    return sorted(path.stem for path in RECIPES.glob("*.toml"))


def read_recipe(name_or_path: str) -> Recipe:
    path = RECIPES / f"{name_or_path}.toml" if name_or_path in built_in_recipes() else Path(name_or_path)
    if not path.is_file():
        raise InputError(
            f"no recipe {name_or_path}; give a TOML file or one of: {', '.join(built_in_recipes())}"
        )
    try:
        fields = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except ValueError as error:
        raise InputError(f"{path} is not valid TOML ({error}); correct it") from error
    return checked_recipe({"name": path.stem, **fields}, str(path))


def _parse_override(text: str) -> tuple[str, object]:
    """`KEY=VALUE`, where the value is TOML, or else plain text."""
    key, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"--set {text} has no value; write it like --set run.epochs=5")
    try:
        return key.strip(), tomllib.loads(f"value = {value}")["value"]
    except tomllib.TOMLDecodeError:
        return key.strip(), value
