from io import BytesIO

import numpy as np
import pytest

from metercast.evaluation.diagnostics import diagnose
from metercast.report.diagnostics_plot import plot_diagnostics


@pytest.mark.parametrize(("spread", "verdict"), [(1, ": stationary"), (0, "no random part")])
def test_the_figure_renders_with_the_title_as_plain_text(spread, verdict):
    title = r"Pool $\nonsense{$ 2"
    figure = plot_diagnostics(diagnose(np.random.default_rng(0).normal(5, spread, 400)), title)
    figure.savefig(BytesIO(), format="png", dpi=30)
    assert figure.get_suptitle().startswith(title)
    assert figure.get_suptitle().endswith(verdict)
    assert len(figure.axes) == 6
