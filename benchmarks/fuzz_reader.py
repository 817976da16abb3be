"""Damage the example files at random: each must end in a triangle or in one of our own errors.

python -m benchmarks.fuzz_reader --runs 5000
"""

import argparse
import io
import random
import sys
import tempfile
import traceback
import warnings
import zipfile
from collections import Counter
from pathlib import Path
from typing import Any

import pandas as pd

import bayesres as br
from bayesres.data.quality_checks import findings

ROOT = Path(__file__).parents[1]
CELLS = [
    *["", " ", "-", "0", "1", "-1", "0.5", "12", "99", "1200", "1e308", "1e-320", "nan", "#REF!"],
    *[
        "1.234",
        "1,5",
        "(7)",
        "£3",
        "9" * 400,
        '"',
        "\0",
        "٣",
        "²",
        "\n",
        ";",
        "\t",
        "Total",
        "Prior",
    ],
    *["1900", "2200", "20019", "1985/86", "1985Q2", "1985-07", "01/02/1985", "1985-02-30", "45000"],
    *["1986-06-30", "1900-01-01", "2200-12-31", "origin", "development", "paid", "premium", "line"],
    *["incurred", "outstanding", "incremental", "months", "payment date", "calendar year"],
]
OPTIONS: dict[str, list[Any]] = {
    "cumulative": [True, False],
    "origin": ["origin", "development", "paid"],
    "development": ["origin", "development", "Payment Date"],
    "amounts": ["paid", "incurred", ["paid", "premium"], {"fees": "origin"}],
    "exposure": ["premium", "paid", {1984: 5, 1991: 6}, [1] * 10, {"1984Q1": 1}],
    "ignore": ["paid", "line", "origin"],
    "grain": ["year", "half-year", "quarter", "month"],
    "development_grain": ["year", "quarter", "month"],
    "valuation": [1985, 1997, "1990-09-30", "1981-01-15", "1991Q1", "9999-12-31", 3, -1],
    "year_end": [1, 6, 12],
    "decimal": [".", ","],
    "day_first": [True, False],
    "encoding": ["utf-16", "cp1252"],
}


def examples() -> list[bytes]:
    inputs = sorted((ROOT / "tests" / "readers" / "inputs").glob("[a-z]*"))
    book = pd.read_csv(ROOT / "bayesres" / "data" / "samples" / "four-lines.csv")
    quarters = book[:55].assign(
        origin=lambda rows: [f"{y // 4 + 1490}Q{y % 4 + 1}" for y in rows.origin]
    )
    return [
        *(path.read_bytes() for path in inputs if path.name != "EXPECTED.csv"),
        *(rows.to_csv(index=False).encode() for rows in (book[:110], quarters)),
        book[:55].to_parquet(),
    ]


def damage_bytes(data: bytes, rng: random.Random) -> bytes:
    start = rng.randrange(len(data) + 1)
    stop = rng.choice([start, start + 1, start + rng.randrange(80), len(data)])
    return data[:start] + rng.choice([b"", rng.randbytes(2), data[start:stop] * 2]) + data[stop:]


def damage_cells(data: bytes, rng: random.Random) -> bytes:
    rows = [line.split(b",") for line in data.split(b"\n")]
    i = rng.choice([0, rng.randrange(len(rows))])
    j, cell = rng.randrange(len(rows[i])), rng.choice(CELLS).encode()
    match rng.randrange(8):
        case 0:
            del rows[i]
        case 1:
            rows.insert(rng.randrange(len(rows)), rows[i])
        case 2:
            rows = [row[:j] + row[j + 1 :] for row in rows]
        case 3:
            rows = rows[:1] + [[*row[:j], cell, *row[j + 1 :]] for row in rows[1:]]
        case 4:
            rows = rows[:1] + rng.sample(rows[1:], rng.randrange(len(rows)))
        case _:
            rows[i][j] = cell
    return b"\n".join(map(b",".join, rows))


def damage_archive(data: bytes, rng: random.Random) -> bytes:
    """Damage one part inside a workbook, since damage to the outside only breaks the archive."""
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(out := io.BytesIO(), "w") as new:
        chosen = rng.choice([name for name in old.namelist() if name.startswith("xl/w")])
        for name in old.namelist():
            part = old.read(name)
            new.writestr(name, damage_bytes(part, rng) if name == chosen else part)
    return out.getvalue()


def damaged(data: bytes, rng: random.Random) -> bytes:
    if data.startswith(b"PK") and rng.random() < 0.8:
        return damage_archive(data, rng)
    for _ in range(rng.randrange(4)):
        data = (damage_cells if rng.random() < 0.8 else damage_bytes)(data, rng)
    return data


def outcome(path: Path, options: dict[str, Any], by: bool) -> str:
    with warnings.catch_warnings(action="error"):
        warnings.simplefilter("ignore", br.BayesresWarning)
        try:
            if by:
                triangles = list(br.read_portfolio(path, by="line", **options).values())
            else:
                triangles = [br.read_triangle(path, **options)]
            for triangle in triangles:
                findings(triangle.claims(next(iter(triangle.measures))))
                repr(triangle)
        except br.BayesresError as error:
            return type(error).__name__
    return "Triangle"


def fuzz(runs: int, seed: int, folder: Path) -> tuple[Counter[str], list[str]]:
    """How often each outcome came up, and a report on each run that ended in anything else."""
    sources, outcomes, crashes = examples(), Counter[str](), []
    for run in range(seed, seed + runs):
        rng = random.Random(run)
        data = rng.choice(sources)
        (path := folder / "claims").write_bytes(damaged(data, rng))
        names = rng.sample(list(OPTIONS), rng.choice([0, 0, 1, 1, 2, 3]))
        options = {name: rng.choice(OPTIONS[name]) for name in names}
        if rng.random() < 0.3:
            options["cumulative"] = rng.random() < 0.5
        try:
            outcomes[outcome(path, options, data.startswith(b"line") and rng.random() < 0.8)] += 1
        except Exception:
            crashes.append(f"--seed {run} --runs 1, with {options}\n{traceback.format_exc(-2)}")
    return outcomes, crashes


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=5_000)
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        outcomes, crashes = fuzz(given.runs, given.seed, Path(folder))
    print(*crashes, f"{given.runs:,} runs: {dict(outcomes)}, and {len(crashes)} crashes", sep="\n")
    return 1 if crashes else 0


if __name__ == "__main__":
    sys.exit(main())
