"""The public interface may only grow."""

from pathlib import Path

from tests.released import interface


def test_all_that_a_release_offered_is_still_there():
    current = interface.facts()
    recordings = sorted(Path(__file__).parent.glob("*/interface.txt"))
    assert recordings
    for recording in recordings:
        missing = set(recording.read_text().splitlines()) - current
        assert sorted(missing) == [], f"these were released in {recording.parent.name}"
