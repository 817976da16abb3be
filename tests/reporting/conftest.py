import numpy as np
import pytest

import bayesres as br
from bayesres.reporting.writers import html as page
from tests.reporting.reading import Page
from tests.reporting.valuations import book_file, line_file


@pytest.fixture(scope="session")
def taylor_ashe():
    methods = [br.ChainLadder(), br.Mack(), br.Bootstrap()]
    return br.compare(br.sample("taylor-ashe"), methods, seed=1)


@pytest.fixture(scope="session")
def annual_report(taylor_ashe, tmp_path_factory):
    path = tmp_path_factory.mktemp("annual") / "report.html"
    earlier = br.Mack().fit(taylor_ashe.triangle.as_of(-1), seed=2)
    br.write_report(taylor_ashe, path, currency="£", earlier=earlier)
    return path


@pytest.fixture(scope="session")
def quarterly():
    """A 40 × 40 triangle of large amounts, which make the widest tables."""
    ages = np.arange(40)
    pattern = np.diff(1 - np.exp(-((np.arange(41) / 10) ** 1.3)))
    paid = 2.5e9 * pattern * np.random.default_rng(1).gamma(20, 1 / 20, (40, 40))
    return br.Triangle.from_array(
        np.where(np.add.outer(ages, ages) < 40, paid, np.nan),
        cumulative=False,
        origins=[f"{2015 + age // 4}Q{age % 4 + 1}" for age in ages],
        exposure=3.5e9,
        name="Motor liability",
    )


@pytest.fixture(scope="session")
def judged_book(tmp_path_factory):
    return br.run_valuation(book_file(tmp_path_factory.mktemp("book")), workers=1)


@pytest.fixture(scope="session")
def judged_line(tmp_path_factory):
    return br.run_valuation(line_file(tmp_path_factory.mktemp("line")), workers=1)


@pytest.fixture
def words_of(tmp_path, monkeypatch):
    """Write a report without its charts, which take most of the time, and read it back."""
    monkeypatch.setattr(page, "draw_chart", lambda chart, units: b"<svg/>")

    def write(result, **options):
        br.write_report(result, tmp_path / "words.html", **options)
        read = Page(tmp_path / "words.html")
        assert "Unexpected" not in read.source or options.get("title") == "faulty"
        return read

    return write
