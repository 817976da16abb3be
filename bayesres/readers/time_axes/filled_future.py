"""A future that was filled in, with zeros or with each origin's latest amount."""

import numpy as np

from bayesres.readers.read_log import Log
from bayesres.readers.time_axes.timeline import Timeline


def without_padding(line: Timeline, incremental: bool, log: Log) -> Timeline:
    """All segments are judged together, so that one whose claims have stopped keeps its zeros."""
    if not line.entries.nonzero.any():
        return line
    line = _without_zeros(line, incremental, log)
    return line if incremental else _without_repeats(line, log)


def _without_zeros(line: Timeline, incremental: bool, log: Log) -> Timeline:
    valued, nonzero = line.entries.valued, line.entries.nonzero
    last = line.ends[nonzero].max()
    stopped = np.intersect1d(
        line.starts[nonzero & (line.ends == last)], line.starts[valued & (line.ends > last)]
    )
    youngest = line.starts[valued].max()
    if len(stopped) < 2 or incremental:
        # Such zeros could be real. They are the future if the claims stop where a triangle does.
        if not len(stopped) or last > youngest + line.scale.months:
            if len(stopped) > 1:
                log.warn(
                    f"Every amount after {line.name_date(last)} is zero, and was read as such. "
                    "If that is the future, the reserve is too low: leave those cells blank."
                )
            return line
        last = max(last, line.ends[valued & (line.starts == youngest)].min())
    if line.latest > last:
        log.note(f"The zeros after {line.name_date(last)} were taken to be the future.")
    return line.blank(line.ends > last)


def _without_repeats(line: Timeline, log: Log) -> Timeline:
    youngest = line.starts[line.entries.valued].max()
    if line.latest <= youngest + line.scale.months:
        return line
    pairs = (line.neighbours(measure, log) for measure in line.entries.measures)
    changed = np.concatenate([later[x[later] != x[earlier]] for x, earlier, later in pairs])
    last = line.ends[changed].max(initial=youngest)
    changing = np.unique(line.starts[changed][line.ends[changed] == last])
    if not youngest < last <= youngest + line.scale.months or len(changing) < 2:
        return line
    log.warn(
        f"No amount changes after {line.name_date(last)}, so the later cells were taken to be "
        "the future."
    )
    return line.blank(line.ends > last)
