"""One module for each public test, and the list of them that `compare` runs."""

from collections.abc import Callable
from functools import partial

from .._engine.call import Call
from .._results.result import WhiteNoiseTestResults
from . import adaptive, fisher, lm, maxima, portmanteau, spatial_sign, sums

TESTS: dict[str, Callable[[Call], WhiteNoiseTestResults]] = {
    "spatial-sign": spatial_sign.run,
    "adaptive": adaptive.run,
    **{f"sum: {kind}": partial(sums.run, kind=kind) for kind in sums.KINDS},
    **{f"max: {kind}": partial(maxima.run, kind=kind) for kind in maxima.KINDS},
    "fisher": fisher.run,
    **{f"portmanteau: {kind}": partial(portmanteau.run, kind=kind) for kind in portmanteau.KINDS},
    **{f"lm: {kind}": partial(lm.run, kind=kind) for kind in lm.KINDS},
}
