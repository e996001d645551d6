from pytest import approx


def ask(port, command, prompt=b">"):
    port.write(command)
    return port.read_until(prompt)


def test_the_relay_board_echoes_and_prompts(panel):
    board = panel.serial("switch")
    assert ask(board, b"relay on V\r") == b"relay on V\n\r>"
    assert panel.clock.now() == approx(0.005)
    assert ask(board, b"relay read V\r") == b"relay read V\n\ron\n\r>"
    assert ask(board, b"relay on 10\r") == b"relay on 10\n\r>"
    assert ask(board, b"relay readall\r") == b"relay readall\n\r80000000\n\r>"


def test_contacts_break_before_they_make(panel):
    board, changes = panel.serial("switch"), []
    ask(board, b"relay writeall 00000001\r")
    panel.wait(0.01)
    panel.world.watchers.append(lambda: changes.append((panel.world.time, panel.world.contacts)))
    ask(board, b"relay writeall 00000400\r")
    sent = panel.clock.now()
    panel.wait(0.01)
    assert changes == [(approx(sent + 0.003), set()), (approx(sent + 0.007), {10})]


def test_the_chamber_takes_minutes(panel):
    chamber = panel.serial("chamber")
    assert ask(chamber, b"TEMP, S85.0\r\n", b"\n") == b"OK:TEMP, S85.0\r\n"
    panel.wait(600)
    assert panel.world.ambient == 25
    assert ask(chamber, b"MODE,CONSTANT\r\n", b"\n") == b"OK:MODE,CONSTANT\r\n"
    panel.wait(600)
    assert panel.world.ambient == approx(55, abs=0.2)
    panel.wait(1000)
    assert ask(chamber, b"1,MON?\r\n", b"\n").endswith(b",,CONSTANT,0\r\n")
    assert panel.world.ambient == 85
    assert ask(chamber, b"TEMP, S500\r\n", b"\n") == b"NA:DATA OUT OF RANGE\r\n"
    assert ask(chamber, b"*IDN?\r\n", b"\n").startswith(b"NA:")
