"""A fit as a short scenario file, for others to extend."""

import json
from typing import Any

from swarmtwin.fitting.measurement import Fit, Measured


def scenario_text(fit: Fit) -> str:
    """Each measured value has its uncertainty in a comment."""
    sections: dict[str, list[str]] = {}
    for key, value in (fit.given | fit.values).items():
        section, _, name = key.partition(".")
        if name:
            written = (
                f"{_yaml(value.value)}   # ± {value.uncertainty:.2g}" if isinstance(value, Measured) else _yaml(value)
            )
            sections.setdefault(section, []).append(f"  {name}: {written}")
    lines = ["# A rig as `swarmtwin fit` measured it. Other scenarios start from it with `extends:`."]
    lines += [line for section, keys in sections.items() for line in (f"{section}:", *keys)]
    if "dropped" in fit.values and fit.values["dropped"].value:
        lines += ["faults:", f"  - {{kind: frame_drop, probability: {_yaml(fit.values['dropped'].value)}}}"]
    return "\n".join(lines) + "\n"


def _yaml(value: Any) -> str:
    return f"{value:.6g}" if isinstance(value, float) else json.dumps(value, ensure_ascii=False)
