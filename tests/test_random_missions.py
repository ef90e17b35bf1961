"""A few of the missions of benchmarks/random_missions.py, against its Monte Carlo."""

import pytest
from support import ROOT


@pytest.mark.long
@pytest.mark.parametrize("seed", [1, 9, 16])
def test_the_whole_job(seed, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    from random_missions import agrees, whole_job

    result, _, check = whole_job(seed, count=12)
    assert result.status == "converged"
    assert result.probability.achieved - result.probability.error >= result.probability.requested
    assert agrees(result, check)
