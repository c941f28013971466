"""Hooks that let msgspec take a subclass of `date` for a date. A frozen clock in a test brings one."""

from datetime import date
from typing import Any


def encode_hook(value: object) -> str:
    if isinstance(value, date):
        return value.isoformat()
    raise NotImplementedError(f"{type(value)} cannot be stored")


def decode_hook(kind: type, value: Any) -> date:
    if issubclass(kind, date):
        return kind.fromisoformat(value)
    raise NotImplementedError(f"{kind} cannot be loaded")
