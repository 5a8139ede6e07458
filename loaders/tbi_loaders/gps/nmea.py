"""GPS in a log of NMEA 0183 sentences."""

import re
from datetime import UTC, datetime
from typing import Any

from tbi_graph.errors import InputError
from tbi_loaders.files.inputs import Input
from tbi_loaders.files.text import Opening, line_blocks
from tbi_loaders.gps.raw import Position, RawChunks, Reading, fixes_from_positions

_SENTENCE = re.compile(r"\$[A-Z]{2}(RMC|GGA),[^$*]*(\*\w\w)?")
_CHUNK_FIXES = 100_000
_MODE_FIELD = 11
"""Where an RMC sentence has its mode, from version 2.3 on. `N` means no fix."""
_VOID = "V"


def is_nmea(opening: Opening) -> bool:
    """Say whether a file has sentences of position near its start."""
    return (
        _SENTENCE.search(opening.text) is not None and re.search(r"(?m)^(NMEA,)?\$[A-Z]{5},", opening.text) is not None
    )


def read_nmea(file: Input, reading: Reading) -> RawChunks:
    """Yield a fix for each RMC sentence, with the quality in any GGA sentence of the same second.

    The file is one vehicle, named after it. Times are UTC. A sentence with a wrong checksum is a malformed row.
    """
    import pynmea2

    positions: list[Position] = []
    quality: tuple[Any, dict[str, str]] = (None, {})
    last_clock = None
    for block in line_blocks(file, reading.options.encoding):
        for line in block.decode().splitlines():
            if not (found := _SENTENCE.search(line)):
                continue
            try:
                sentence = pynmea2.parse(found[0].strip())
                if found[1] == "GGA":
                    quality = (sentence.timestamp, _quality(sentence))
                else:
                    positions.append(_position(sentence, reading.default_vehicle))
                    last_clock = sentence.timestamp
            except (ValueError, TypeError, AttributeError):
                reading.dropped["malformed_row"] += found[1] == "RMC"
                continue
            if positions and quality[0] == last_clock:
                positions[-1] = positions[-1]._replace(**quality[1])
        if len(positions) > _CHUNK_FIXES:
            yield fixes_from_positions(positions[:-1], reading)
            del positions[:-1]
    if not positions:
        raise InputError(
            "it is NMEA with no sound RMC sentence, and only those give the date. Set the logger to write them."
        )
    yield fixes_from_positions(positions, reading)


def _quality(sentence: Any) -> dict[str, str]:
    """Return what a GGA sentence says of a fix, as fields of its `Position`."""
    quality = {"hdop": sentence.horizontal_dil, "satellites": sentence.num_sats}
    return quality | {"valid": _VOID} if sentence.gps_qual == 0 else quality


def _position(sentence: Any, vehicle: str) -> Position:
    """Return the fix in an RMC sentence. With no fix yet, a receiver leaves its fields empty."""
    time_s = None
    if sentence.datestamp and sentence.timestamp:
        time_s = datetime.combine(sentence.datestamp, sentence.timestamp, UTC).timestamp()
    is_standing = sentence.spd_over_grnd == 0
    heading = 0.0 if is_standing else float(sentence.true_course or 0)
    valid = _VOID if sentence.data[_MODE_FIELD : _MODE_FIELD + 1] == ["N"] else sentence.status
    return Position(vehicle, time_s, float(sentence.longitude), float(sentence.latitude), "", heading, valid)
