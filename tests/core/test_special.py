import numpy as np
import pytest
from scipy import stats

from dobm_cli.core import special


def test_the_normal_law_matches_scipy_far_into_the_tail():
    x = np.array([-1e4, -40, -35.1, -34.9, -8, 0, 1.5, 9])
    np.testing.assert_allclose(special.normal_cdf(x), stats.norm.cdf(x), rtol=1e-12)
    np.testing.assert_allclose(special.log_normal_cdf(x), stats.norm.logcdf(x), 1e-13, 1e-15)
    np.testing.assert_allclose(special.normal_quantile(stats.norm.cdf(x[2:-1])), x[2:-1])


@pytest.mark.parametrize("df", [1, 2, 3, 9, 10, 57, 400, 401, 10**6])
def test_students_quantile_matches_scipy(df):
    for p in (0.5, 0.6, 0.975, 0.99995):
        assert special.student_quantile(df, p) == pytest.approx(stats.t.ppf(p, df), rel=1e-9)


@pytest.mark.parametrize("df", [1, 2, 3, 10, 11])
def test_the_chi2_tail_matches_scipy(df):
    for x in (0, 0.01, 4, 30, 900, np.inf):
        assert special.chi2_tail(df, x) == pytest.approx(stats.chi2.sf(x, df), rel=1e-11, abs=0)
