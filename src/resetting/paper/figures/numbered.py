"""The paper's four figures, each drawn by the key `figure` of its study.

The paper's own approximations are no formulas of a study, so they are handed over as columns.
"""

from pandas import DataFrame

from resetting.plots.series import Tables


def figure1(path: DataFrame) -> Tables:
    return Tables(path)


def figure2(density: DataFrame, steady: DataFrame) -> Tables:
    return Tables(density, over=steady)


def figure3(density: DataFrame, curves: DataFrame) -> Tables:
    speed, form = curves.front_speed, {"approximation.asymptotic form": curves.composite}
    return Tables(density, curves.assign(front_left=-speed, front_right=speed, **form))


def figure4(means: DataFrame, optimum: DataFrame, curves: DataFrame, series: DataFrame) -> Tables:
    inset = optimum.merge(series, how="left")
    inset["approximation.series"], inset["approximation.limit"] = inset.series, series.limit[0]
    return Tables(means, curves, inset=inset)
