"""The JSON records in a store."""

import json
from typing import Annotated, Any, Self

from pydantic import BaseModel, ConfigDict, StringConstraints, ValidationError

from plumetrace.errors import StoreError

FORMAT = 3


class Record(BaseModel):
    model_config = ConfigDict(frozen=True)

    format: int = FORMAT

    @classmethod
    def parse(cls, data: bytes, place: str) -> Self:
        try:
            fields = json.loads(data)
            if fields["format"] > FORMAT:
                raise StoreError(
                    f"{place} has format {fields['format']}, and this Plumetrace reads up to {FORMAT}. "
                    "Upgrade Plumetrace."
                )
            return cls.model_validate(fields)
        except (ValueError, ValidationError, KeyError, TypeError) as error:
            raise StoreError(f"{place} is damaged. Build again, or roll back.") from error


class StoredFile(BaseModel):
    model_config = ConfigDict(frozen=True)

    # Below the building's folder. The pattern keeps a forged record from pointing elsewhere.
    key: Annotated[str, StringConstraints(pattern=r"^files(/[a-z0-9][a-z0-9.-]*)+$")]
    sha256: str
    size: int


class Shard(Record):
    """One finished piece of a build, which later builds with the same inputs reuse."""

    files: dict[str, StoredFile]


class Version(Record):
    """A published version of a building: its files, what made them, and how well they scored."""

    building: str
    version: str
    created: str
    methods: list[str]
    inputs: dict[str, Any]
    files: dict[str, StoredFile]
    scores: dict[str, Any]
    warnings: list[str]
    unseen_zones: list[str] = []
    unconverged_zones: list[str] = []
    # By release zone: those with sensors that its gas usually reaches.
    reached_zones: dict[str, list[str]] = {}
    standing_ppm: dict[str, float] = {}  # By sensor: the most that constant sources add, on nearly every day.


class Rollback(Record):
    """Makes `version` current. It is filed under the newest version, so the next build ends it."""

    version: str
