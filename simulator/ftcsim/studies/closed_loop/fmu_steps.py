"""Warnings of an FMU whose steps are too long for its results to be trusted."""

from collections.abc import Iterator

from ftcsim.loop.blueprint import Blueprint
from ftcsim.loop.drivers.step_size import StepProbe

STEP_SIZE_MATTERS = 0.002  # of the fault-free response


def step_warnings(blueprint: Blueprint) -> Iterator[str]:
    """Warn of each FMU whose fault-free run depends on its step, and of a plant that skips samples."""
    scenario = blueprint.scenario
    if not scenario.fmus:
        return
    probe = StepProbe(blueprint)
    for archive in scenario.fmus:
        change = probe.change_by_halving(archive)
        if change > STEP_SIZE_MATTERS:
            yield (
                f"Halving the step of {archive.name} changes the fault-free run by {change:.1%} of its "
                "response. It may take one Euler step for each call: give it a shorter step_size, or export "
                "it with a better solver. If it counts its calls, give its own step as step_size."
            )

    plant = blueprint.fmu
    samples = probe.samples_between_moves()
    if plant and plant.timing.keeps_own_step and samples > 1:  # a declared step has its own warning
        yield (
            f"{plant.archive.name} moves only once in {scenario.seconds(samples):g} s, so its own step is "
            "longer than the sample. It may miss all that happens between its steps, so a fault can look "
            "harmless. Export it with a step that divides sample_time."
        )
