"""How the study of six voids under pressure scores the paper's claims, with the runs as stand-ins."""

from types import SimpleNamespace

import pytest
import six_voids_pressure
from harness import Demo


@pytest.mark.parametrize(
    ("events", "hot_spot", "verdict"),
    [
        ([], 2.62, "not reproduced"),
        (["vanished"], 2.62, "partly reproduced"),
        (["vanished"], 1.26, "reproduced"),
    ],
)
def test_merging_at_half_the_pressure_earns_nothing_at_1_mpa(
    monkeypatch, tmp_path, events, hot_spot, verdict
):
    def run(label, changes):
        kinds, ratio = (events, hot_spot) if label.endswith("1.0") else (["merged"], 2.53)
        return SimpleNamespace(
            events=[{"kind": k, "time_s": 60} for k in kinds], final={"hot_spot_ratio": ratio}
        )

    demo = Demo("six_voids_pressure", tmp_path)
    demo.run = run
    for name in "frame_at", "fields", "sizes":
        monkeypatch.setattr(six_voids_pressure, name, lambda *_: (1.0, 1.0))
    six_voids_pressure.study(demo)
    assert [claim["verdict"] for claim in demo.claims if "vanish" in claim["claim"]] == [verdict] * 2
    assert [claim["verdict"] for claim in demo.claims if "merge" in claim["claim"]] == ["reproduced"] * 2
