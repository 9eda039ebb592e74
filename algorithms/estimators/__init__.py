"""The registry. A new estimator is one module and one line here."""

from algorithms.errors import ParameterError
from algorithms.estimators import device, kalman, rls_geomean, schaeck2017, spama, tapir, wfpv, wfpv_viterbi
from algorithms.estimators.base import Estimator, Method

_ESTIMATORS = (
    tapir.ESTIMATOR,
    wfpv.ESTIMATOR,
    wfpv_viterbi.ESTIMATOR,
    kalman.ESTIMATOR,
    schaeck2017.ESTIMATOR,
    spama.PLUS_ESTIMATOR,
    spama.ESTIMATOR,
    rls_geomean.ESTIMATOR,
)
ESTIMATORS: dict[str, Estimator] = {estimator.name: estimator for estimator in _ESTIMATORS}
DEVICE = device.METHOD.name
METHODS: dict[str, Method] = {**ESTIMATORS, DEVICE: device.METHOD}
DEFAULT = "tapir"


def get(name: str) -> Method:
    if name not in METHODS:
        raise ParameterError(f"There is no estimator {name!r}. Choose from: {', '.join(METHODS)}.")
    return METHODS[name]
