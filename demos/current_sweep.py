"""How does an hour's change in a void depend on the current, and is there a current that leaves it alone?"""

import numpy as np
from drawing import outlines, page
from harness import HOUR, Demo, frame_at, listed, main
from matplotlib.figure import Figure

VERBS = {"Strip": "Stripping", "Plate": "Plating"}


def study(demo: Demo) -> Figure:
    currents = (0.005, 0.1, 0.2) if demo.quick else (0.005, 0.02, 0.05, 0.1, 0.2)
    runs = {
        (verb, i): demo.run(f"{verb.lower()}_{i}", {"protocol.steps": [f"{verb} at {i} mA/cm2 for 1 h"]})
        for verb in VERBS
        for i in currents
    }
    rest = demo.run("rest", {"protocol.steps": ["Rest for 1 h"]})
    start = rest.voids_at(0).voids[0].mouth_um
    change = {key: run.voids[0]["mouth_um"] - start for key, run in runs.items()}
    opened, closed = (np.array([change[verb, i] for i in currents]) for verb in VERBS)
    # Surface tension moves the wall a little with no current at all.
    drift = rest.voids[0]["mouth_um"] - start
    per_current = (opened - drift) / currents
    demo.numbers |= {
        "currents": currents,
        "stripped_mouth_um": start + opened,
        "plated_mouth_um": start + closed,
    }

    demo.claim(
        "The void changes more as the current rises, in stripping and in plating.",
        f"At {listed(currents)} mA/cm² the mouth changes by {listed(opened, '+.2f')} µm in stripping, and by "
        f"{listed(closed, '+.2f')} µm in plating.",
        all(np.diff(opened) > 0),
        all(np.diff(closed) < 0),
    )
    slow = np.array([change[verb, 0.1] for verb in VERBS])
    halfway = [runs[verb, 0.2].voids_at(frame_at(runs[verb, 0.2], HOUR / 2)) for verb in VERBS]
    fast = np.array([found.voids[0].mouth_um - start for found in halfway])
    demo.claim(
        "The current mainly sets the rate: the shapes are much the same.",
        f"Stripping or plating 0.1 mAh/cm² changes the mouth by {listed(slow, '+.2f')} µm at 0.1 mA/cm², and "
        f"by {listed(fast, '+.2f')} µm at 0.2 mA/cm².",
        *(abs(fast / slow - 1) < 0.25),
    )
    demo.claim(
        "There is no noticeable growth in an hour at 0.005 mA/cm².",
        f"The mouth changes by {opened[0]:+.2f} µm, or {opened[0] / start:+.1%}.",
        opened[0] < 0.01 * start,
    )
    demo.claim(
        "That points to a critical current, below which diffusion keeps up and voids do not grow.",
        f"Beyond the {drift:+.2f} µm of an hour's rest, the mouth grows by {listed(per_current, '.1f')} µm "
        "per mA/cm² at those currents. A threshold would take the first of these to zero.",
        per_current[0] < 0.5 * per_current[1],
    )

    figure = page(10, 6)
    panels = figure.subplot_mosaic([["Strip", "Plate"], ["growth", "growth"]], height_ratios=(1, 0.9))
    for verb, title in VERBS.items():
        frames = {f"{i}": (runs[verb, i], runs[verb, i].frames[-1]) for i in currents}
        outlines(panels[verb], frames, f"{title} for 1 h, by current (mA/cm²)")
    growth = panels["growth"]
    growth.loglog(currents, opened - drift, "o-", label="widening in stripping")
    growth.loglog(currents, drift - closed, "s-", label="narrowing in plating")
    growth.loglog(currents, per_current[0] * np.array(currents), "k:", label="in proportion to the current")
    growth.set(xlabel="current (mA/cm²)", ylabel="change in the mouth,\nless that at rest (µm)")
    growth.set_xticks(currents, labels=map(str, currents))
    growth.legend()
    return figure


if __name__ == "__main__":
    main(study)
