import numpy as np
import pandas as pd
import pytest

import bayesres as br


@pytest.fixture(scope="session")
def raa():
    """The RAA amounts, with NaN in the future."""
    return br.sample("raa").measures["incurred"]


@pytest.fixture
def wide(raa):
    return pd.DataFrame(raa, pd.RangeIndex(1981, 1991, name="origin"), range(1, 11), copy=True)


@pytest.fixture
def long(raa):
    origin, age = np.nonzero(~np.isnan(raa))
    paid = raa[origin, age].astype(int)
    return pd.DataFrame({"origin": 1981 + origin, "development": age + 1, "paid": paid})


@pytest.fixture
def movements(long):
    return long.assign(paid=long.paid - long.groupby("origin").paid.shift(fill_value=0))


@pytest.fixture(scope="session")
def clean(raa):
    """What every ordinary way of writing the RAA amounts must be read as."""
    return br.Triangle.from_array(raa, cumulative=True, origins=range(1981, 1991))


@pytest.fixture
def saved(tmp_path):
    """Save text or bytes, and return the path."""

    def save(content, name="claims.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def read(saved):
    """Read a triangle from text or bytes."""
    return lambda content, **options: br.read_triangle(saved(content), **options)


@pytest.fixture
def as_text():
    """A table as CSV with whole numbers, and with its index if that has a name."""
    return lambda table, **settings: table.to_csv(
        index=table.index.name is not None, float_format="%.0f", lineterminator="\n", **settings
    )
