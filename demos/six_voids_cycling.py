"""What do five cycles do to six voids? The positions are ours: the paper's text does not give them."""

import numpy as np
from drawing import fields, page
from harness import HOUR, Demo, frame_at, listed, main
from matplotlib.figure import Figure

HALF_CYCLE = 1.25 * HOUR


def study(demo: Demo) -> Figure:
    result = demo.run("run", {"protocol.cycles": 1} if demo.quick else {})
    cycles, history = result.case.protocol.cycles, result.history
    centres = np.array([void.centre[0] for void in demo.case.cell.voids])
    ends = HALF_CYCLE * np.arange(2 * cycles + 1)
    contact = np.interp(ends, history["time_s"], history["contact_fraction"])
    area = np.interp(ends, history["time_s"], history["void_area_um2"])

    def first(kind: str, place: float) -> float | None:
        """When this first happened within 5 µm of a place."""
        events = (e for e in result.events if e["kind"] == kind and abs(e["position_um"][0] - place) < 5)
        return next((event["time_s"] for event in events), None)

    def when(time: float | None) -> str:
        if time is None:
            return "never"
        cycle, plating = divmod(int(np.ceil(time / HALF_CYCLE)) - 1, 2)
        return f"at {time / HOUR:.2f} h, in the {'plating' if plating else 'stripping'} of cycle {cycle + 1}"

    merged, vanished = first("merged", centres[3:5].mean()), first("vanished", centres[2])
    demo.numbers |= {"merged_s": merged, "vanished_s": vanished, "contact": contact, "void_area_um2": area}
    demo.claim(
        "Voids 4 and 5 merge during the first stripping.",
        f"They merge {when(merged)}. Their gap of 2.5 µm is our choice.",
        merged is not None,
        merged is not None and merged <= HALF_CYCLE,
    )
    if not demo.quick:
        demo.claim(
            "Void 3, the smallest, vanishes during the fourth plating.",
            f"It vanishes {when(vanished)}.",
            vanished is not None,
            vanished is not None and ends[7] < vanished <= ends[8],
        )
        early, late = (result.voids_at(frame_at(result, ends[k])).voids for k in (2, -1))
        before = np.array([void.size for void in early])
        after = np.array(
            [sum(v.size for v in late if abs(v.centre_um[0] - e.centre_um[0]) < 5) for e in early]
        )
        demo.claim(
            "Most voids grow from the first plating to the fifth, void 2 among them.",
            f"From the bottom up, with 4 and 5 as one, their areas go from {listed(before, '.1f')} to "
            f"{listed(after, '.1f')} µm².",
            np.mean(after > before) > 0.5,
            after[1] > before[1],
        )
        demo.claim(
            "The contact area falls as the cycles go on.",
            f"The share in contact starts at {contact[0]:.3f}. It is {listed(contact[1::2], '.3f')} "
            f"after each stripping, and {listed(contact[2::2], '.3f')} after each plating.",
            contact[-2] < contact[1],
            contact[-1] < contact[2],
        )

    shown = {"start": 0, "after stripping 1": 1, "after plating 1": 2}
    if not demo.quick:
        shown |= {"after stripping 5": 9, "after plating 5": 10}
    figure = page(10, 3 + 1.1 * len(shown))
    top, bottom = figure.subfigures(2, height_ratios=(1.1 * len(shown) + 0.7, 2.3))
    panels = fields(top, {k: (result, frame_at(result, ends[n])) for k, n in shown.items()}, 1, (0, 250), 13)
    for number, centre in enumerate(centres, 1):
        panels[0, 0].text(centre, -8, str(number), ha="center")
    for axes, column, label in zip(
        bottom.subplots(1, 2),
        ("contact_fraction", "void_area_um2"),
        ("share in contact", "void area (µm²)"),
        strict=True,
    ):
        axes.plot(history["time_s"] / HOUR, history[column])
        axes.set(xlabel="time (h)", ylabel=label)
    return figure


if __name__ == "__main__":
    main(study)
