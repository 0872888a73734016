from dataclasses import replace

import numpy as np
import pytest

from tests.forecasting.planning.shops import planned, shop, week


def with_past_cuts():
    """Two SKUs cost 10 and 200, and the others 50. Each was a fifth cheaper in one week of ten."""
    sales = shop()
    discount = np.tile(np.where(np.arange(sales.periods) % 10, 0, 0.2), (5, 1)).astype(np.float32)
    price = np.array([[10], [200], [50], [50], [50]], dtype=np.float32) * (1 - discount)
    return replace(sales, covariates={"price": price, "discount": discount, "catalogue": 0 * discount})


@pytest.mark.parametrize(
    ("column", "value", "says"),
    [
        ("price", 100, "has 100 on 2025-04-21, -50% on its usual, where the sales show -20% to +0%"),
        ("price", 260, "has 260 on 2025-04-21, +30% on its usual"),
        ("discount", 0.5, "has 0.5 on 2025-04-21, where the sales show 0 to 0.2"),
        ("catalogue", 1, "has 1 on 2025-04-21, where the sales show 0 to 0"),
    ],
)
def test_a_plan_beyond_anything_in_the_sales_gets_a_warning(tmp_path, column, value, says):
    (warning,) = planned(tmp_path, with_past_cuts(), plan=[f"sku,week,{column}", f"0013,{week(2)},{value}"]).warnings
    assert all(part in warning for part in (column, "for 1 SKU", "0013", says))


def test_a_cut_like_the_earlier_ones_or_past_the_horizon_gets_none(tmp_path):
    rows = [f"0013,{week(2)},155,0.22", f"0012,{week(2)},10.3,0", f"0014,{week(20)},5,0.9", f"NEW,{week(2)},999,0"]
    warnings = planned(tmp_path, with_past_cuts(), plan=["sku,week,price,discount", *rows]).warnings
    assert "well beyond" not in " ".join(warnings)
