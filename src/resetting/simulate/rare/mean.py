"""The mean first-passage time at a cost that does not grow with it."""

from functools import partial

from resetting.errors import InputError
from resetting.model.process import Model
from resetting.numerics.arrays import FloatPair, as_count
from resetting.numerics.sums import Sums
from resetting.numerics.threads import computing
from resetting.numerics.warning import warn
from resetting.simulate import effort, routes
from resetting.simulate.rare import estimates
from resetting.simulate.rare.attempts import attempt_sums, least_sample
from resetting.simulate.searches import first_passage_times
from resetting.simulate.streams import total_sums


@computing()
def mean_first_passage(model: Model, n: int, seed: int = 0, threads: int = 1) -> FloatPair:
    """Estimate the mean first-passage time, also over a high barrier or under fast resets.

    Single attempts are drawn by importance sampling, so the cost is in proportion to `n` and grows
    only with the barrier's height, not with its exponential. A motion that is no diffusion is drawn
    path by path.

    Parameters
    ----------
    model : Model
        The process.
    n : int
        The number of samples. The standard error is usually 1 to 5 times the mean over √n.
    seed : int
        The same model, `n` and seed give the same numbers.
    threads : int
        They do not change the numbers.

    Returns
    -------
    estimate, std_error : float
        An `AccuracyWarning` says when the error cannot be trusted.

    Examples
    --------
    >>> from resetting import simulate
    >>> from resetting.model import Langevin, Model
    >>> well = Langevin(D=1, potential="24 * (x^2 - 1)^2")
    >>> model = Model(motion=well, reset="none", x0=-1, target=1)
    >>> estimate, std_error = simulate.mean_first_passage(model, 100_000)
    >>> print(f"{estimate:.1e}")
    1.2e+09
    """
    n = as_count("n", n, least=2)
    model.require("passage")
    process = model.process

    least = 0.0
    if effort.can_weight(process):
        work = partial(attempt_sums, process)
        found = estimates.mean_time(
            total_sums(work, model, n, seed, threads, effort.WEIGHTED_BLOCK)
        )
        least = least_sample(process)
    else:
        try:
            found = estimates.plain_mean(Sums.of(first_passage_times(model, n, seed, threads)))
        except InputError as error:
            raise InputError(
                f"importance sampling does not apply to this model, and {error}"
            ) from None
    hit = routes.free_hit(process, process.starts.first)
    clock = process.clock
    # An attempt lasts for min(H, T), so the indices of the two add.
    is_long = hit and 1 < hit.tail_index + (0 if clock.never else clock.tail_index) <= 2
    has_no_variance = is_long or (model.resets and model.refractory_tail_index <= 2)
    if not found.is_trusted or has_no_variance or (found.std_error > 0 and not n >= least):
        advice = "the variance is infinite" if has_no_variance else "raise n, or use the theory"
        warn(f"{estimates.UNTRUSTED}; {advice}")
    return found.value, found.std_error
