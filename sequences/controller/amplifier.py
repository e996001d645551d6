"""The error amplifier, driven on EA_IN against the level on BRITE_OUT."""

from station.engine import Corner, Dut, NoResponse, Reading, Row, step

from ..search import switching_point
from .states import lit

_OUTPUT_RANGE_AMPS = 100e-6
_MID_SWING_VOLTS = 1.4
_USABLE_REFERENCE = (0.6, 2.5)


def _balance_point(dut: Dut, at: Corner, reference: float) -> Reading:
    minus = dut.pin("EA_IN")
    point = switching_point(
        dut,
        minus,
        minus.drive,
        lambda: dut.pin("EA_OUT").volts() < _MID_SWING_VOLTS,
        reference - at.search_span,
        reference + at.search_span,
        at.resolution,
        hysteresis=False,
    )
    if point is None:
        raise NoResponse("EA_OUT does not swing with EA_IN")
    return point


@step(
    "ea_offset",
    "ea_output_high",
    "ea_output_low",
    "ea_source_current",
    "ea_sink_current",
    "ea_transconductance",
)
def error_amplifier(
    dut: Dut, offset: Row, high: Row, low: Row, source: Row, sink: Row, gain: Row
) -> None:
    minus, output = dut.pin("EA_IN"), dut.pin("EA_OUT")
    with lit(dut, offset.at):
        minus.drive(0)
    reference = dut.pin("BRITE_OUT").volts()
    if not _USABLE_REFERENCE[0] < reference < _USABLE_REFERENCE[1]:
        raise NoResponse("BRITE_OUT gives the amplifier no usable reference")
    balance = _balance_point(dut, offset.at, reference)
    offset.record(reference - balance)

    for row in (high, low):
        minus.drive(balance - row.at.overdrive)
        row.record(output.volts())

    for row, direction in ((source, -1), (sink, 1)):
        output.force(row.at.ea_out, _OUTPUT_RANGE_AMPS)
        minus.drive(balance - row.at.overdrive)
        row.record(direction * output.amps())

    output.force(gain.at.ea_out, _OUTPUT_RANGE_AMPS)
    points = []
    for swing in (-gain.at.swing, gain.at.swing):
        minus.drive(balance + swing)
        points.append((minus.precise_volts(), output.amps()))
    (volts_before, amps_before), (volts_after, amps_after) = points
    if volts_after - volts_before < gain.at.swing:
        raise NoResponse("EA_IN cannot be moved")
    gain.record((amps_after - amps_before) / (volts_after - volts_before))
