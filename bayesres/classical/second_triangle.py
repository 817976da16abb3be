"""The errors and notes of a method that develops more than one triangle."""

from bayesres.arrays import Mask
from bayesres.development.factors import Development
from bayesres.errors import DataError
from bayesres.notes import Note


def checked_notes(
    development: Development, subject: str, *, scaled: Mask | None = None
) -> list[str]:
    """The development's notes, or its `DataError`, each saying which triangle it concerns."""
    try:
        development.check(scaled=scaled)
    except DataError as error:
        raise DataError(f"In {subject}: {error}") from None
    return [
        Note(f"{note} This concerns {subject}.", Note(note).hint) for note in development.notes()
    ]
