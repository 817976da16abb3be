"""Development periods, as notes and errors name them."""

import numpy as np

from bayesres.arrays import Mask
from bayesres.notes import listing


def name_links(chosen: Mask) -> str:
    """Links for a message, by where they start: "developments 1 to 3 and 7"."""
    starts = np.flatnonzero(chosen) + 1
    runs = np.split(starts, np.flatnonzero(np.diff(starts) > 1) + 1)
    words = [word for run in runs for word in (run if len(run) < 3 else [f"{run[0]} to {run[-1]}"])]
    return f"development{'s' * (len(starts) > 1)} {listing(words)}"
