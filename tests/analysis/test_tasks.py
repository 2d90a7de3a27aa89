"""Each entry of a project is checked on its own terms."""

import pytest
from support import as_csv, trace

SOUND = '[[check]]\ninputs = "sound.csv"\ntopology = "half-bridge"\n'
WARNED = '[[check]]\ninputs = "warned.csv"\ntopology = "half-bridge"\n'


@pytest.fixture
def project(cli, write, tmp_path, monkeypatch):
    write(as_csv(trace("10, 10: 00, 11.5: 01")), "sound.csv")
    write(as_csv(trace("10, 10: 00, 15: 01")), "warned.csv")
    monkeypatch.chdir(tmp_path)

    def exit_code(entries, *arguments):
        write(entries, "gateproof.toml")
        return cli("check", *arguments)[0]

    return exit_code


def test_strict_comes_from_the_entry_or_the_call(project):
    assert project(WARNED) == 0
    assert project(WARNED + "strict = true") == project(WARNED, "--strict") == 1


def test_an_unused_waiver_fails_only_a_strict_entry(project, write):
    write('[[waiver]]\nrule = "dead-time"\nreason = "known"\n', "waiver.toml")
    entries = WARNED + SOUND + 'spec = "waiver.toml"\n'
    assert (project(entries), project(entries + "strict = true")) == (0, 1)


def test_a_named_input_is_checked_by_every_entry_that_lists_it(project):
    assert project(SOUND, "sound.csv") == 0
    assert project(SOUND + SOUND + 'set = { dead_time_min = "2 us" }', "sound.csv") == 1
