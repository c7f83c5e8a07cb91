"""Words and symbols for a table's columns."""

QUANTITIES = {
    "first_passage": "mean first-passage time $T$",
    "survival": "survival probability $Q(t)$",
    "first_passage_density": "first-passage density",
    "density": "density of moving particles $p(x,t)$",
    "tail_density": "density of moving particles $p(x,t)$",
    "stationary": "stationary density $p(x)$",
    "refractory": "probability of resting",
    "pathways": "probability",
    "splitting": "probability of ending at the upper target",
    "msd": "mean square displacement",
}
# The words, and a symbol in Matplotlib's mathtext.
_KEYS = {
    "t": ("time", "t"),
    "x": ("position", "x"),
    "n": ("renewals", "n"),
    "x0": ("start", "x_0"),
    "x_reset": ("reset position", "x_r"),
    "target": ("target", "x_t"),
    "wall": ("wall", "x_w"),
    "reactivity": ("reactivity", r"\kappa"),
    "motion.dimension": ("dimension", "d"),
    "motion.potential.scale": ("scale of the potential", "c"),
    "motion.D": ("diffusion coefficient", "D"),
    "motion.drift": ("drift", "v"),
    "motion.stiffness": ("stiffness", "k"),
    "motion.center": ("centre of the trap", "x_c"),
    "reset.rate": ("reset rate", "r_1"),
    "reset.time": ("time between resets", r"\tau_1"),
    "reset.mean": ("mean time between resets", r"\langle\tau_1\rangle"),
    "refractory.rate": ("refractory rate", "r_2"),
    "refractory.time": ("refractory period", r"\tau_2"),
    "refractory.mean": ("mean refractory period", r"\langle\tau_2\rangle"),
    "coupling.factor": ("coupling factor", "c"),
}


def _words(key: str) -> str:
    if key.startswith("parameters."):
        name = key.removeprefix("parameters.")
        return (
            f"${name}$"
            if len(name) == 1 and name.isascii() and name.isalpha()
            else name.replace("_", " ")
        )
    *block, name = key.replace("_", " ").replace("$", "").split(".")
    if block[:1] in (["reset"], ["refractory"]):
        return f"{name} of the {block[0]} law"
    return f"{name} of the completion time" if block[:2] == ["motion", "time"] else name


def axis_label(key: str) -> str:
    return "{} ${}$".format(*_KEYS[key]) if key in _KEYS else _words(key)


def value_label(key: str, value: float) -> str:
    """For a legend. Its title stays short, so time and position go by their symbols alone."""
    if key in ("t", "x", "n"):
        return f"${key}$ = {value:.4g}"
    return f"{axis_label(key)} = {value:.4g}"
