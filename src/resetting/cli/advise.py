"""`resetting advise`: a restart policy in a few plain lines."""

import json
import math
import sys
from argparse import Namespace
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any

from resetting.advice.policies import Advice, Policy, advise_on, fixed_overhead
from resetting.errors import InputError
from resetting.model.motions.measured import Measured
from resetting.validation import Block, NonNegative, SettingError, validate


class _Cost(Block):
    overhead: NonNegative


def main(arguments: Namespace) -> int:
    try:
        motion = validate(
            Measured,
            {key: value for key, value in vars(arguments).items() if key in Measured.model_fields},
        )
        overhead = validate(_Cost, {"overhead": arguments.overhead}).overhead
    except SettingError as error:
        raise InputError(f"--{error}") from None
    if arguments.plot and Path(arguments.plot).suffix.lower() not in (".png", ".pdf", ".svg"):
        raise InputError(f"--plot: {arguments.plot} must end in .png, .pdf or .svg")
    runs = motion.measured_runs
    advice = advise_on(runs, fixed_overhead(overhead))
    if arguments.json:
        print(json.dumps(_as_json(advice, overhead, runs.notes), indent=1))
    else:
        report = runs.report()
        print(f"{report[0].upper()}{report[1:]}.", *_in_words(advice, overhead), sep="\n")
    for warning in advice.warnings:
        print(f"warning: {warning}", file=sys.stderr)
    if arguments.plot:
        from resetting.plots.advice import advice_figure
        from resetting.plots.style import house_style, save

        with house_style():
            if problem := save(advice_figure(advice, Path(motion.file).name), [arguments.plot]):
                print(f"warning: {problem}", file=sys.stderr)
    return 0


def _in_words(advice: Advice, overhead: float) -> Iterator[str]:
    at_least = "at least " if advice.mean_is_bound else ""
    yield f"Without restarts a run takes {at_least}{advice.mean_without_restart:.4g} on average."
    if not advice.best.helps:
        yield f"Do not restart: at {overhead:g} a restart, these runs show no policy that helps."
        return

    def outcome(policy: Policy) -> str:
        return (
            f"mean time {policy.mean_time:.4g} (95%: {policy.low:.4g} to {policy.high:.4g}), "
            f"speed-up {at_least}{policy.speedup:.3g}x (95%: "
            f"{policy.speedup_low:.3g} to {policy.speedup_high:.3g})"
        )

    yield f"Restarting helps, at {overhead:g} a restart:"
    sharp, exponential = advice.policies["sharp"], advice.policies["exponential"]
    if sharp.helps:
        yield (
            "  Restart a run that is not done after "
            f"{_not_below(sharp.parameter)}: {outcome(sharp)}."
        )
    if exponential.helps:
        yield (
            f"  {'Or restart' if sharp.helps else 'Restart'} at random, "
            f"at rate {exponential.parameter:.3g}: {outcome(exponential)}."
        )
    else:
        yield "  Restarting at random shows no gain."
    if advice.mean_is_bound:
        yield (
            "The speed-up is a lower bound, since the runs "
            "that were cut off would have taken longer."
        )


def _not_below(cutoff: float) -> str:
    """Rounded up: runs that tie at the cutoff must still finish within it."""
    text = f"{cutoff:.4g}"
    return (
        text
        if float(text) >= cutoff
        else f"{float(text) + 10 ** (math.floor(math.log10(cutoff)) - 3):.4g}"
    )


def _as_json(advice: Advice, overhead: float, notes: tuple[str, ...]) -> dict[str, Any]:
    """The advised policy at the top, then both. JSON has no infinity, so that is null."""

    def fields(policy: Policy) -> dict[str, Any]:
        return {
            name: None if value == math.inf else value for name, value in asdict(policy).items()
        }

    counts = {
        name: getattr(advice, name)
        for name in ("rows", "censored", "mean_without_restart", "mean_is_bound")
    }
    both: dict[str, Any] = {
        protocol: fields(policy) for protocol, policy in advice.policies.items()
    }
    return (
        fields(advice.best)
        | counts
        | {"overhead": overhead}
        | both
        | {"notes": notes, "warnings": advice.warnings}
    )
