"""Damaged tables give a result or a refusal, in `check` and in `fix`, and never a crash."""

import random

from inputs.captures.test_fuzz import ROUNDS, mutated
from inputs.tables.test_forms import ANGLES, AT_50_HZ, FORMS, VECTORS

SAMPLES = [
    *FORMS.values(),
    (ANGLES, AT_50_HZ),
    (VECTORS, {}),
    ("pattern,duration_us,A,B\na,10,P,O\na,10,N,O\nb,1,O,N\n", {"dead_band": "1us"}),
    ('[{"m": 0.5, "angles_deg": [30, 60]}, {"m": 0.9, "angles_deg": [0.0045, 45]}]', AT_50_HZ),
    ('{"rows": [["ONN", "OON"], ["PPO", "NNO"]]}', {}),
]


def test_damaged_tables(cli, write, tmp_path):
    chance, codes = random.Random(6), set()
    for number in range(5 * ROUNDS):
        content, settings = chance.choice(SAMPLES)
        path = write(mutated(content, chance))
        texts = {key: ",".join(v) if isinstance(v, list) else v for key, v in settings.items()}
        options = ["--topology=npc", *(f"--set={key}={value}" for key, value in texts.items())]
        command = ["check"] if number % 4 else ["fix", "--output", tmp_path / "new", "--force"]
        code, _, err = cli(*command, path, *options)
        assert code in (0, 1, 2, 3), (err, path.read_bytes())
        codes.add(code)
    assert codes >= {0, 1, 2}
