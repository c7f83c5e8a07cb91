"""Which of a study's swept keys matter to a figure. It needs the settings only, and no model."""

from typing import Any

from resetting.formulas.scope import names_used

_IGNORED = {"optimum": ("reset",), "potential": ("reset", "refractory", "coupling", "reactivity")}


def relevant_keys(model: dict[str, Any], swept: list[str], observable: str) -> list[str]:
    if not (ignored := _IGNORED.get(observable)):
        return swept
    used = names_used(
        {key: value for key, value in model.items() if key not in (*ignored, "parameters")}
    )
    parameters = model.get("parameters") or {}
    for _ in parameters:  # one may be a formula of another
        used |= names_used([value for name, value in parameters.items() if name in used])
    blocks = [key.partition(".") for key in swept]
    return [
        "".join(key)
        for key in blocks
        if key[0] not in ignored and (key[0] != "parameters" or key[2] in used)
    ]
