"""Does stripping widen a void along the interface, and do the hot spots at its edges grow?"""

import numpy as np
from drawing import fields, outlines, page
from harness import HOUR, Demo, frame_at, main
from matplotlib.figure import Figure


def study(demo: Demo) -> Figure:
    last = 3 if demo.quick else 5
    result = demo.run("run", {"protocol.steps": [f"Strip at 0.1 mA/cm2 for {last} h"]} if demo.quick else {})
    hours, history = result.history["time_s"] / HOUR, result.history
    frames = {f"{hour} h": (result, frame_at(result, hour * HOUR)) for hour in range(last + 1)}
    voids = [max(result.voids_at(frame).voids, key=lambda void: void.size) for _, frame in frames.values()]
    mouth, depth = np.array([(void.mouth_um, void.depth_um) for void in voids]).T
    area = np.interp(range(last + 1), hours, history["high_current_area_um2"])
    from_edge = abs(abs(result.final["hot_spot_position_um"] - voids[-1].centre_um[0]) - mouth[-1] / 2)
    demo.numbers |= {"mouth_um": mouth, "depth_um": depth, "high_current_area_um2": area}

    if not demo.quick:
        demo.claim(
            "The void widens along the interface, until the length out of contact has almost doubled.",
            f"In 5 h the mouth goes from {mouth[0]:.1f} to {mouth[-1]:.1f} µm, and the depth from "
            f"{depth[0]:.1f} to {depth[-1]:.1f} µm.",
            mouth[-1] > 1.8 * mouth[0] and depth[-1] < 1.1 * depth[0],
        )
    demo.claim(
        "Hot spots sit at the void's edges, and the region above three times the applied current grows.",
        f"The hot spot is {from_edge:.1f} µm from the edge. The region grows from {area[0]:.2f} to "
        f"{area[-1]:.2f} µm², and the hot spot from {history['hot_spot_ratio'][0]:.2f} to "
        f"{history['hot_spot_ratio'][-1]:.2f} times the applied current.",
        from_edge < 2 * demo.case.output.hot_spot_width,
        all(np.diff(area) > 0),
    )

    figure = page(10, 5.6)
    top, bottom = figure.subfigures(2, height_ratios=(1, 1.3))
    fields(top, {f"{hour} h": frames[f"{hour} h"] for hour in (0, 2, last)}, 3, (100, 150), 16)
    shapes, growth = bottom.subplots(1, 2, width_ratios=(2, 1))
    outlines(shapes, dict(list(frames.items())[1:]), "The void's wall", reach=2.2)
    growth.plot(hours, history["high_current_area_um2"])
    growth.set(xlabel="time (h)", ylabel="area (µm²)", ylim=0, title="Above 3 times the applied current")
    return figure


if __name__ == "__main__":
    main(study)
