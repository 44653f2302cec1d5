"""Does plating close a void's mouth and bury it, and do the hot spots go with it?"""

import numpy as np
from drawing import fields, outlines, page
from harness import HOUR, Demo, event_times, frame_at, main
from matplotlib.figure import Figure


def study(demo: Demo) -> Figure:
    result = demo.run("run")
    hours, history = result.history["time_s"] / HOUR, result.history
    frames = {f"{hour:g} h": (result, frame_at(result, hour * HOUR)) for hour in (0, 2, 4, 6, 8, 8.5)}
    voids = [result.voids_at(frame_at(result, hour * HOUR)).voids[0] for hour in (0, 2, 4, 6)]
    mouth, depth = np.array([(void.mouth_um, void.depth_um) for void in voids]).T
    occluded, vanished = (np.array(event_times(result, kind)) / HOUR for kind in ("occluded", "vanished"))
    demo.numbers |= {"mouth_um": mouth, "depth_um": depth, "occluded_h": occluded}

    fate = f"It is occluded at {occluded[0]:.2f} h" if len(occluded) else "It is never occluded"
    demo.claim(
        "The mouth narrows and then closes, which isolates the void from the electrolyte.",
        f"In 6 h the mouth goes from {mouth[0]:.1f} to {mouth[-1]:.1f} µm, and the depth from {depth[0]:.1f} "
        f"to {depth[-1]:.1f} µm. {fate}" + (f", and gone at {vanished[0]:.2f} h." if len(vanished) else "."),
        all(np.diff(mouth) < 0),
        len(occluded) > 0,
    )
    area, ratio = history["high_current_area_um2"], history["hot_spot_ratio"]
    demo.claim(
        "The regions of high current shrink, and in the end disappear.",
        f"The region above three times the applied current goes from {area[0]:.2f} to {area[-1]:.2f} µm², "
        f"and the hot spot from {ratio[0]:.2f} to {ratio[-1]:.2f} times the applied current.",
        area[-1] < area[0],
        ratio[-1] < 1.01,
    )

    figure = page(10, 5.8)
    top, bottom = figure.subfigures(2, height_ratios=(1, 1.4))
    fields(top, {time: frames[time] for time in ("0 h", "4 h", "8.5 h")}, 3, (105, 145), 13)
    shapes, decay = bottom.subplots(1, 2, width_ratios=(3, 2))
    outlines(shapes, dict(list(frames.items())[1:]), "The void's wall")
    decay.plot(hours, ratio)
    decay.set(xlabel="time (h)", ylabel="hot spot / applied current", title="The hot spot")
    return figure


if __name__ == "__main__":
    main(study)
