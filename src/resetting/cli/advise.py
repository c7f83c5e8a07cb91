"""`resetting advise`: a restart policy in a few plain lines."""

import json
import math
import sys
from argparse import Namespace
from collections.abc import Iterator
from dataclasses import asdict
from decimal import ROUND_CEILING, Context
from pathlib import Path

from resetting.advice.arguments import time_argument
from resetting.advice.percentiles import Percentiles
from resetting.advice.policies import Advice, Policy, advise_on, fixed_overhead
from resetting.errors import InputError
from resetting.measured.runs import Runs
from resetting.model.motions import Measured
from resetting.validation import Settings, prefixed, validate

_ASSUMPTION = "This holds only if a restart draws a fresh time from the same distribution"
_MOST_GROUPS_SHOWN = 10
# With this share of the runs cut off, finding no gain says little.
_MOSTLY = 0.5
_IN_JSON = """rows censored failed unit mean_without_restart mean_is_bound percentiles
    percentiles_without_restart warnings"""


def main(arguments: Namespace) -> int:
    given = {key: value for key, value in vars(arguments).items() if key in Measured.model_fields}
    with prefixed("--"):
        motion = validate(Measured, given)
    if arguments.plot and Path(arguments.plot).suffix.lower() not in (".png", ".pdf", ".svg"):
        raise InputError(f"--plot: {arguments.plot} must end in .png, .pdf or .svg")
    runs = motion.measured_runs
    overhead = time_argument("--overhead", arguments.overhead, runs.unit)
    advice = advise_on(runs, fixed_overhead(overhead))
    assumption = f"{_ASSUMPTION}{', within its group' if advice.groups else ''}."
    if arguments.json:
        about = {"overhead": overhead, "assumption": assumption, "notes": runs.notes}
        print(json.dumps(_as_json(advice, advice) | about, indent=1))
    else:
        report = runs.report()
        doubt = " See the warning before you rely on it." if runs.assumption_warnings else ""
        lines = (
            f"{report[0].upper()}{report[1:]}.",
            *_in_words(advice, overhead, runs),
            assumption + doubt,
        )
        print(*map(_printable, lines), sep="\n", flush=True)
    warnings = list(advice.warnings)
    if arguments.plot:
        from resetting.plots.advice import advice_figure  # Matplotlib is slow to import
        from resetting.plots.style import house_style, save

        with house_style():
            warnings.append(save(advice_figure(advice, Path(motion.file).name), [arguments.plot]))
    for warning in filter(None, warnings):
        print(f"warning: {_printable(warning)}", file=sys.stderr)
    return 0


def _printable(line: str) -> str:
    """A name from the file must not steer the terminal."""
    return "".join(character if character.isprintable() else "?" for character in line)


def _in_words(advice: Advice, overhead: float, runs: Runs) -> Iterator[str]:
    at_least = "at least " if advice.mean_is_bound else ""
    unit = f" {advice.unit}" if advice.unit else ""
    retried = ", with each failure retried" if advice.failed else ""
    mean = f"{at_least}{advice.mean_without_restart:.6g}{unit}"
    yield f"Without restarts a run takes {mean} on average{retried}."

    def outcome(policy: Policy) -> str:
        return (
            f"mean time {policy.mean_time:.4g}{unit} (95%: {policy.low:.4g} to {policy.high:.4g}), "
            f"speed-up {at_least}{policy.speedup:.3g}x (95%: "
            f"{_above_one(policy.speedup_low)} to {policy.speedup_high:.3g})"
        )

    sharp, exponential = advice.policies["sharp"], advice.policies["exponential"]
    cost, for_all = f"at {overhead:g}{unit} a restart", " for all groups" if advice.groups else ""
    plain = _listed(advice.percentiles_without_restart)
    if not advice.best.helps:
        if runs.law.never >= _MOSTLY:
            yield (
                f"Cannot tell: {runs.law.never:.0%} of the runs were cut off. Up to "
                f"{runs.watched:g}{unit} no restart helps, {cost}; a later restart still may, so "
                "let some runs go on for longer."
            )
        else:
            yield f"Do not restart: {cost}, these runs show no policy that helps{for_all}."
        yield f"Median, 95th and 99th percentile: {plain}."
    else:
        helps = "may help (see the warning)" if runs.reading_warnings else "helps"
        yield f"Restarting {helps}, {cost}{', with one policy' + for_all if for_all else ''}:"
        start = "Restart at random"
        if sharp.helps:
            start = "Or restart at random"
            cutoff = _not_below(sharp.parameter) + unit
            yield f"  Restart a run that is not done after {cutoff}: {outcome(sharp)}."
        if exponential.helps:
            yield f"  {start}, at rate {exponential.parameter:.3g}: {outcome(exponential)}."
        else:
            yield "  Restarting at random shows no gain."
        with_policy = _listed(advice.percentiles)
        yield f"Median, 95th and 99th percentile: {with_policy} with this advice; {plain} without."
    if advice.best.helps and advice.mean_is_bound:
        yield "The speed-up is a lower bound, since the runs that were cut off had longer to go."
    yield from _by_group(advice.groups, unit)


def _above_one(speedup: float) -> str:
    return f"{speedup:.3g}" if speedup >= 1.01 else f"{1 + float(f'{speedup - 1:.1g}'):.10g}"


def _listed(percentiles: Percentiles) -> str:
    return ", ".join(
        "beyond the data" if v is None else f"{float(f'{v:.3g}'):g}" for v in percentiles.values()
    )


def _by_group(groups: dict[str, Advice], unit: str) -> Iterator[str]:
    helped = {name: each.best for name, each in groups.items() if each.best.helps}
    if groups:
        yield f"One by one, {len(helped) or 'none'} of the {len(groups)} groups gain from restarts."
    for name, policy in list(helped.items())[:_MOST_GROUPS_SHOWN]:
        how = f"at rate {policy.parameter:.3g}"
        if policy.protocol == "sharp":
            how = f"after {_not_below(policy.parameter)}{unit}"
        yield f"  {name[:60]}: restart {how}, speed-up {policy.speedup:.3g}x."
    if len(helped) > _MOST_GROUPS_SHOWN:
        yield "  --json lists the others."


def _not_below(cutoff: float) -> str:
    """Rounded up: runs that tie at the cutoff must still finish within it."""
    rounded = Context(prec=4, rounding=ROUND_CEILING).create_decimal(str(cutoff))
    return f"{float(rounded):.4g}"


def _as_json(advice: Advice, whole: Advice) -> Settings:
    """The advised policy at the top, then both. JSON has no infinity, so that is null."""
    policies = {
        protocol: {name: None if v == math.inf else v for name, v in asdict(policy).items()}
        | {"helps": whole.verdict_on(policy)}
        for protocol, policy in advice.policies.items()
    }
    about = {name: getattr(advice, name) for name in _IN_JSON.split()}
    answer = policies[advice.best.protocol] | about | policies
    if advice.groups:
        answer["groups"] = {name: _as_json(each, whole) for name, each in advice.groups.items()}
    return answer
