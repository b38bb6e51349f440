"""A territory file for people to read and edit: one line for each track, switch and circuit."""

from typing import Any

import yaml

from qmb_import.layouts.conversion import Conversion

_Dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
HEADINGS = {"kept": "Kept", "assumed": "Assumed", "left_out": "Left out", "warnings": "Warnings"}


def account_lines(conversion: Conversion) -> list[str]:
    return [
        line
        for key, items in conversion.account.items()
        if items
        for line in (HEADINGS[key], *(f"  {item}" for item in items))
    ]


def territory_text(conversion: Conversion) -> str:
    lines = [f"# {line}" for line in account_lines(conversion)]
    for key, value in conversion.layout.model_dump(mode="json", exclude_defaults=True).items():
        if isinstance(value, list) and value and isinstance(value[0], dict):
            lines += [f"{key}:", *(f"  - {_flow(item)}" for item in value)]
        else:
            lines.append(_flow({key: value})[1:-1])
    return "\n".join(lines) + "\n"


def _flow(value: Any) -> str:
    style: dict[str, Any] = {"default_flow_style": True, "sort_keys": False, "allow_unicode": True}
    text: str = yaml.dump(value, Dumper=_Dumper, width=2**30, **style)
    return text.strip()
