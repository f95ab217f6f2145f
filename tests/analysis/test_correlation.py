import numpy as np
import pytest
from statsmodels.tsa import stattools
from statsmodels.tsa.arima_process import ArmaProcess

from stream.analysis.correlation import acf, bartlett_errors, yule_walker

VALUES = 50 + ArmaProcess.from_coeffs([0.6, -0.2], [0.4]).generate_sample(
    2000, distrvs=np.random.default_rng(0).normal
)


def test_the_acf_and_its_errors_are_statsmodels():
    expected = stattools.acf(VALUES, nlags=30, alpha=0.05, result_object=True)
    assert acf(VALUES, 30) == pytest.approx(expected.acf, abs=1e-12)
    band = 1.959964 * bartlett_errors(acf(VALUES, 30), len(VALUES))
    assert band[1:] == pytest.approx((expected.confint[:, 1] - expected.acf)[1:])


def test_the_pacf_is_statsmodels():
    expected = stattools.pacf(VALUES, nlags=30, method="ywm")
    assert yule_walker(acf(VALUES, 30))[1] == pytest.approx(expected, abs=1e-10)


def test_missing_values_do_not_shrink_the_acf():
    gapped = np.where(np.arange(len(VALUES)) % 7 < 5, VALUES, np.nan)
    assert acf(gapped, 3) == pytest.approx(stattools.acf(VALUES, nlags=3), abs=0.06)


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_scale_changes_nothing(scale):
    assert acf(scale * VALUES, 5) == pytest.approx(stattools.acf(VALUES, nlags=5))
