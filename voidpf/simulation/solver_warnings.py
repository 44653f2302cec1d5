"""What became of a case's PETSc options, where they were not simply followed."""

from voidpf.model import Model


def solver_warnings(model: Model) -> dict[str, str]:
    """By kind."""
    systems = model.systems
    found: dict[str, str] = {}
    for name, options in model.case.numerics.petsc.items():
        if name in systems:
            found |= systems[name].options.warnings()
        elif options:
            found[f"numerics.petsc.{name}"] = (
                f"In numerics.petsc.{name}, {', '.join(options)} had no effect: nothing loads the metal in "
                "this case, so those equations are not solved."
            )
    return found
