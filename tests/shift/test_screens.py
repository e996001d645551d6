from station.analysis import compare, summarize
from station.session import Session, Unit, Workspace, load_program
from station.shift.certificate import render_certificate
from station.shift.golden import Golden
from station.shift.outcome import outcome_of
from tests.support import IC, program, station


def test_a_screen_never_reads_as_the_full_test(store):
    shipped = Workspace.shipped()
    full = Session.simulated(program(), store).test("1", "F", unit=Unit(defects=("empty_socket",)))
    starter = load_program(shipped, IC, fixture="lx1689-starter")
    run = Session.simulated(starter, store).test("1", "S")
    screen, summary = run.header.screen, summarize(store, "S")
    assert (run.verdict, summary.screen, summarize(store, "F").screen) == ("PASS", screen, None)
    assert screen in summary.findings[0].text
    assert any(screen in each.text for each in compare(store, "F", "S").findings)
    assert outcome_of(run, {}).notices[0].code == "note_screen"
    assert "PASS (SCREEN)" in render_certificate(store, run.header.id, shipped.templates)
    assert 'class="ruling FAIL"' in render_certificate(store, full.header.id, shipped.templates)
    assert Golden(store, "a", IC, True, True).lot != Golden(store, "a", IC, True).lot
    assert station("diff", run.header.id, "--db", store.name).out.startswith("Nothing changed")
