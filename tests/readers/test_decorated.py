"""However a known triangle is decorated, it is read as itself or refused, and never as another."""

import csv
import io
import random
from collections import Counter

import numpy as np

import bayesres as br

TITLES = ["Motor", "Reserve review", "Figures in £000", "Draft 3", "Factory risks", "Exhibit 12"]
REMARKS = ["{} (latest)", "{}*", "{} (note 2)", "Final {}", "{} - unaudited", "{} [r]", "Now", ""]
TOTALS = ["Total", "Sum", "All years", "Summe", "Check", ""]
OTHERS = ["Factors", "Incremental", "Net", "Home", "Ultimate Re", "Paid severities", "Ratios", ""]
ONCE_MISREAD = [203, 211, 251, 275, 278, 403, 2484, 6560, 7931, 12356, 13704]  # seeds


def square(rng, size, scale):
    shares = np.exp(-np.arange(size) * rng.uniform(0.3, 0.7))
    noise = np.array([[rng.uniform(0.6, 1.4) for _ in shares] for _ in shares])
    amounts = np.ceil(scale * shares * noise).cumsum(axis=1)
    return np.where(np.add.outer(range(size), range(size)) < size, amounts, np.nan)


def laid_out(amounts, origins, ages, by_date, turned):
    if by_date:
        amounts = np.array([np.roll(row, i) for i, row in enumerate(amounts)])
    if turned:
        amounts, origins, ages = amounts.T, ages, origins
    body = [["" if x != x else f"{x:.10g}" for x in row] for row in amounts]
    return [["Year", *ages], *([label, *row] for label, row in zip(origins, body, strict=True))]


def annotated(rng, labels):
    k = rng.choice([0, -1, -1, rng.randrange(len(labels))])
    labels = list(labels)
    labels[k] = rng.choice(REMARKS).format(labels[k])
    return labels


def with_totals(rng, rows):
    grid = np.array([[float(x or 0) for x in row[1:]] for row in rows[1:]])
    if rng.random() < 0.4:
        sums = [rng.choice(TOTALS), *(f"{x:.10g}" for x in grid.sum(axis=1))]
        rows = [[*row, x] for row, x in zip(rows, sums, strict=True)]
    if rng.random() < 0.4:
        rows = [*rows, [rng.choice(TOTALS), *(f"{x:.10g}" for x in grid.sum(axis=0))]]
    return rows


def with_workings(rng, rows, size, by_date):
    """With a few numbers under the table, beside it, or in the corner that it leaves empty."""
    rows = [[*row, *[""] * (size + 6 - len(row))] for row in [*rows, [], [], []]]
    around = [(i, j) for i in range(1, len(rows)) for j in range(1, size + 6)]
    free = [(i, j) for i, j in around if max(i, j) > size or (i + j > size + 2 and not by_date)]
    for i, j in rng.sample(free, rng.choice([0, 0, 1, 1, 2, 3])):
        rows[i][j] = rows[i][j] or rng.choice([1.05, "3%", rng.randrange(10**5), 2024, "#REF!"])
    return rows


def decorated(rng):
    """The text of a file, and the cumulative amounts in it."""
    size, scale = rng.randint(5, 10), rng.choice([400, 2000, 30_000, 10**6])
    paid, cumulative = square(rng, size, scale), rng.random() < 0.6
    by_date, turned = rng.random() < 0.3, rng.random() < 0.3
    origins = list(range(2024 - size, 2024))
    step = rng.choice([1, 12])
    ages = origins if by_date else [step * (k + 1) for k in range(size)]

    def table(amounts, origins=origins, ages=ages):
        return laid_out(amounts, origins, ages, by_date, turned)

    own = table(
        paid if cumulative else np.diff(paid, prepend=0),
        annotated(rng, origins) if rng.random() < 0.2 else origins,
        annotated(rng, ages) if rng.random() < 0.5 else ages,
    )
    titles = [*rng.sample(TITLES, rng.randint(0, 2))]
    titles.append("Cumulative paid" if cumulative else "Incremental paid")
    own = [[x] for x in titles] + with_workings(rng, with_totals(rng, own), size, by_date)
    if rng.random() < 0.5:
        ratios = np.column_stack([paid[:, 1:] / paid[:, :-1], np.full(size, np.nan)])
        other = rng.choice([ratios.round(3), square(rng, size, scale * rng.uniform(0.2, 3))])
        other = [[rng.choice(OTHERS)], *table(other), []]
        own = rng.choice([own + other, other + own])
    csv.writer(text := io.StringIO()).writerows(own)
    return text.getvalue(), paid


def outcome(seed, read):
    text, paid = decorated(random.Random(seed))
    try:
        triangle = read(text)
    except br.DataError:
        return "refused"
    is_right = np.array_equal(triangle.measures.get("paid"), paid, equal_nan=True)
    return "right" if is_right and triangle.origins[-1] == 2023 else f"another from seed {seed}"


def test_a_decorated_triangle_is_read_rightly_or_refused(read):
    outcomes = Counter(outcome(seed, read) for seed in [*range(200), *ONCE_MISREAD])
    assert set(outcomes) == {"right", "refused"}
    assert outcomes["right"] > 130  # a quarter have a rival table, which may well be refused
