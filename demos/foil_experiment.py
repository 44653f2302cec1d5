"""Do small voids close at rest as Shi saw, and do foils fail when Lee's did? Nothing is fitted."""

import numpy as np
from drawing import page
from harness import BULK, CALIBRATED, Demo, event_times, listed, main
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import voidpf

# Both are second-hand. Li on Li6PS5Cl under 8 MPa, minutes to the percentage that voids cover: Shi et al.,
# Matter 2026.
COVER = {0: 16, 12: 12, 60: 5.7, 300: 2.3}
# Li on LLZO under 5.6 MPa, mA/cm² to the mAh/cm² that a foil gave up: Lee, Kazyak, Wang, Dasgupta and
# Sakamoto, Joule 2022. The model is asked for all that the film holds, or 1.5 times what the thick foil gave.
FOILS = {
    "10 µm film": ({0.05: 1.69, 0.1: 1.48, 0.2: 1.34, 0.4: 1.03, 0.6: 0.71}, 2.05),
    "750 µm foil": ({0.4: 19}, 28.5),
}
SETS = {"bulk": ("", BULK), "calibrated": ("_calibrated", CALIBRATED)}


def rest(demo: Demo, axes: Axes) -> None:
    minutes, measured = np.array(list(COVER.items()))[1:].T
    axes.semilogx(minutes, measured, "ko", label="measured, from 16 %")
    for name, (suffix, style) in SETS.items():
        result = demo.run(name, {"parameters": f"li_lpscl{suffix}"})
        time, cover = result.history["time_s"] / 60, 100 * (1 - result.history["contact_fraction"])
        predicted = np.interp(minutes, time, cover)
        gone = "".join(
            f" The void is gone after {time:.3g} s." for time in event_times(result, "vanished")[-1:]
        )
        demo.claim(
            f"Shi: voids cover {listed(measured)} % after {listed(minutes)} min. The {name} set:",
            f"{listed(predicted, '.1f')} %.{gone}",
            *(abs(predicted / measured - 1) < 0.5),
        )
        axes.semilogx(time[1:], cover[1:], label=name, **style)
    axes.set(xlabel="time (min)", ylabel="interface under voids (%)", title="Voids at rest under 8 MPa")
    axes.legend()


def foils(demo: Demo, axes: Axes) -> None:
    flat = voidpf.Case.from_dict(
        {"protocol": {"steps": "Rest for 1 s", "pressure": "5.6 MPa"}, "numerics": {"resolution": "draft"}}
    )
    for (foil, (measured, most)), mark in zip(list(FOILS.items())[demo.quick :], "os", strict=False):
        axes.semilogy(list(measured), list(measured.values()), f"k{mark}", label=f"measured, {foil}")
        for name, (suffix, style) in SETS.items():
            given = []
            for current in measured:
                step = f"Strip at {current} mA/cm2 for {most} mAh/cm2"
                case = flat.replace({"parameters": f"li_llzo{suffix}", "protocol.steps": [step]})
                given.append(-voidpf.simulate(case).final["charge_mAh_cm2"])
            demo.numbers[f"{name} {foil}"] = given
            demo.claim(
                f"Lee: a {foil} fails after {listed(measured.values())} mAh/cm² at {listed(measured)} "
                f"mA/cm². The {name} set, asked for {most}:",
                f"{listed(given)} mAh/cm².",
                *(abs(np.divide(given, list(measured.values())) - 1) < 0.1),
            )
            size = 11 if name == "bulk" else 6
            label = f"{name}: all that was asked" if mark == "o" and min(given) > 0.999 * most else None
            axes.semilogy(list(measured), given, "^", color=style["color"], markersize=size, label=label)
    axes.set(
        xlabel="current (mA/cm²)", ylabel="stripped before failure (mAh/cm²)", title="Foils under 5.6 MPa"
    )
    axes.minorticks_off()
    axes.set_yticks(ticks := (0.5, 1, 2, 5, 10, 20), labels=map(str, ticks))
    axes.legend(loc="upper left", fontsize=9)


def study(demo: Demo) -> Figure:
    figure = page(6 if demo.quick else 11, 4.2)
    panels = figure.subplots(1, 1 if demo.quick else 2, squeeze=False)[0]
    if not demo.quick:
        rest(demo, panels[0])
    foils(demo, panels[-1])
    return figure


if __name__ == "__main__":
    main(study)
