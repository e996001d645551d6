import io
import subprocess
import sys

import pytest

from station.drivers import Transcript, connect, models, real_ports
from station.errors import Refused
from station.ports import Placement
from tests.drivers.scripted import Script, SteppedClock


@pytest.mark.parametrize(
    ("role", "model", "cause"),
    [
        ("supply", "rigol-dp823", "unknown model 'rigol-dp823'.*rigol-dp832"),
        ("dmm", "rigol-dp832", "cannot fill this role"),
        ("dmm2", "keysight-34465a", "unknown role"),
    ],
)
def test_a_wrong_bench_file_is_refused_before_connecting(role, model, cause):
    wire = Script()
    with pytest.raises(Refused, match=cause):
        wire.connect(role, model)
    assert wire.connections == 0


def test_another_model_at_the_address_is_sent_nothing_more():
    wire = Script()
    wire.expect("*IDN?", "RIGOL TECHNOLOGIES,DP831,\x1b[2J,00.01.14")
    with pytest.raises(Refused, match=r"supply: .*DP831,\\x1b.*not a Rigol DP832"):
        wire.connect("supply", "rigol-dp832")


@pytest.mark.parametrize(
    ("role", "model", "address", "library", "cause"),
    [
        ("dmm", "keysight-34465a", "no such thing", "@py", "not a VISA resource"),
        ("dmm", "keysight-34465a", "no such thing", "@absent", "does not load"),
        ("switch", "numato-32", "socket://no-port", "@py", "not a serial port"),
        ("switch", "numato-32", "telepathy://board", "@py", "not a serial port"),
        ("daq", "ni-usb-6363", "grpc://Dev1", "@py", "not a DAQ address"),
    ],
)
def test_a_malformed_address(role, model, address, library, cause):
    ports = real_ports(library)
    with pytest.raises(Refused, match=f"^{role}: .*{cause}"):
        connect(role, Placement(model, address), ports, Transcript(ports.clock))


def test_a_missing_ni_driver(monkeypatch):
    from nidaqmx.errors import DaqNotFoundError
    from nidaqmx.system import System

    def missing():
        raise DaqNotFoundError("Could not find an installation of NI-DAQmx.")

    monkeypatch.setattr(System, "local", missing)
    ports = real_ports()
    with pytest.raises(Refused, match="daq: the NI-DAQmx driver is not installed"):
        connect("daq", Placement("ni-usb-6363", "Dev1"), ports, Transcript(ports.clock))


def test_another_package_adds_a_driver(tmp_path, monkeypatch):
    (tmp_path / "acme_meter.py").write_text(
        "from station.drivers.keysight_34465a import Keysight34465A\n"
        "class Meter(Keysight34465A):\n"
        "    identity_pattern = 'ACME,'\n",
        encoding="utf-8",
    )
    (info := tmp_path / "acme-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: acme\nVersion: 1\n", encoding="utf-8")
    (info / "entry_points.txt").write_text(
        "[ccfl_station.drivers]\nacme-1 = acme_meter:Meter\nacme-2 = acme_meter:Absent\n",
        encoding="utf-8",
    )
    monkeypatch.syspath_prepend(tmp_path)
    wire = Script()
    wire.expect("*IDN?", "ACME,1,2,3")
    assert "acme-1" in models()
    assert wire.connect("dmm", "acme-1").identity() == "ACME,1,2,3"
    with pytest.raises(Refused, match="acme-2 does not load"):
        wire.connect("dmm", "acme-2")


def test_no_instrument_library_is_imported_before_it_is_needed():
    code = "import sys, station.drivers as d; d.real_ports(); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"pyvisa", "serial", "nidaqmx", "grpc"} & set(loaded)


def test_the_transcript_keeps_the_last_exchanges_and_traces_all():
    clock = SteppedClock()
    transcript = Transcript(clock)
    transcript.sink = sink = io.StringIO()
    for n in range(100):
        started = clock.now()
        clock.sleep(0.003)
        transcript.note("dmm" if n % 4 else "smu", started, f"Q{n}?", "a\nb")
    assert transcript.seconds_by_role == pytest.approx({"smu": 0.075, "dmm": 0.225})
    assert transcript.last()[-1] == r"    0.2970 s     3.0 ms dmm       Q99? -> a\nb"
    lines = sink.getvalue().splitlines()
    assert (len(lines), tuple(lines[-40:])) == (100, transcript.last())


def test_a_broken_trace_file_does_not_stop_the_instruments():
    transcript = Transcript(SteppedClock())
    transcript.sink = io.StringIO()
    transcript.sink.close()
    transcript.note("supply", 0, ":OUTP CH1,OFF")
    assert "closed file" in transcript.sink_error
    assert "OFF" in transcript.last()[0]
