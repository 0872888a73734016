"""What a SKU's attributes say about it: a mean, plus a shrunk effect of its style, its colour, its size and so on."""

import numpy as np
import pandas as pd
from scipy import sparse

_ROUNDS = 25


def attribute_codes(attributes: pd.DataFrame) -> list[np.ndarray]:
    """A number per SKU for each attribute that some SKUs share and others do not. Those with fewest values lead."""
    columns = [pd.factorize(column, sort=True, use_na_sentinel=False)[0] for _, column in attributes.items()]
    return sorted((codes for codes in columns if 0 < codes.max() < len(codes) - 1), key=np.max)


def explain(values: np.ndarray, weights: np.ndarray, codes: list[np.ndarray]) -> np.ndarray:
    """Fit (sku, column) values as a sum of random effects, and return the fit for every SKU, also those of weight 0.

    Each attribute's variance is estimated along the way, so one that explains nothing is shrunk to nothing, and a
    value that few SKUs have moves them less than one that many have.
    """
    rows = np.flatnonzero(weights)
    weight = weights[rows] / weights[rows].mean()
    mean = np.average(values[rows], axis=0, weights=weight)
    residual = values[rows] - mean
    noise = np.average(np.square(residual).mean(axis=1), weights=weight)
    if noise < 1e-12 or not codes:
        return np.tile(mean, (len(values), 1))

    members = [
        sparse.csr_array((weight, (code[rows], np.arange(len(rows)))), (code.max() + 1, len(rows))) for code in codes
    ]
    counts = [member.sum(axis=1) for member in members]
    effects = [np.zeros((len(count), values.shape[1])) for count in counts]
    variances = np.full(len(codes), noise / (len(codes) + 1))
    floor = 1e-4 * noise
    for _ in range(_ROUNDS):
        unexplained = 0.0
        for number, (code, member, count) in enumerate(zip(codes, members, counts, strict=True)):
            residual += effects[number][code[rows]]
            precision = count + noise / variances[number]
            effects[number] = member @ residual / precision[:, None]
            residual -= effects[number][code[rows]]
            doubt = noise / precision  # each effect's posterior variance
            variances[number] = (np.square(effects[number]).mean(axis=1) + doubt)[count > 0].mean()
            unexplained += (count * doubt).sum() / len(rows)
        shift = np.average(residual, axis=0, weights=weight)
        mean = mean + shift
        residual = residual - shift
        noise = max(np.average(np.square(residual).mean(axis=1), weights=weight) + unexplained, floor)
    return mean + sum(effect[code] for effect, code in zip(effects, codes, strict=True))
