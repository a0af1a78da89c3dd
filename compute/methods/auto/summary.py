"""Sentences that tell a user what `auto` fitted."""

import numpy as np

from compute.arrays import Array
from compute.errors import counted
from compute.methods.auto.kernel import Kernel
from compute.methods.auto.model_skill import Skill
from compute.methods.height import HeightProfile
from compute.spatial.points import Observations
from compute.variables import Variable

_BEARINGS = ("north–south", "northeast–southwest", "east–west", "southeast–northwest")


def in_plain_words(
    now: Observations, profile: HeightProfile, kernel: Kernel, residual: Array, outliers: int, pooled: int, past: int
) -> tuple[str, ...]:
    p = kernel.parameters

    def amount(value: float) -> str:
        return f"{float(f'{value:.2g}'):g} {now.variable.unit}".strip()

    said = [f"Each station is predicted from the others to about {amount(float(np.sqrt(np.mean(residual**2))))}."]
    if p.fine_var > 0:
        broad = f"{amount(p.broad_var**0.5)} over {_extent(p.broad_km, p.broad_cos, p.broad_sin)}"
        fine = f"{amount(p.fine_var**0.5)} over {_extent(p.fine_km, p.fine_cos, p.fine_sin)}"
        said.append(f"Large systems vary by {broad}, and local weather by {fine}.")
    said.append(f"Station noise is {amount(float(kernel.nugget_at(now[:1])[0]) ** 0.5)}.")
    if profile.lapse.rate:
        low, high = profile.lift(np.full(2, now.value.mean()), kernel.frame.typical_km * 1000 + np.array([0, 100]))
        said.append(f"The value {'falls' if high < low else 'rises'} by {amount(abs(high - low))} per 100 m of height.")
    if outliers:
        said.append(f"Less weight goes to {counted(outliers, 'station')} that the others contradict.")
    if pooled + past:
        said.append(f"It also learnt from {counted(pooled + past, 'earlier epoch')}.")
    return tuple(said)


def _extent(length_km: float, cos: float, sin: float) -> str:
    """A stretch (cos, sin) shortens lengths along the angle, from east, whose double has that cosine and sine."""
    size = float(np.hypot(cos, sin))
    longest = -np.degrees(np.arctan2(sin, cos)) / 2  # Clockwise from north.
    bearing = f" (longest {_BEARINGS[round(longest / 45) % 4]})" if np.hypot(1, size) + size > 1.4 else ""
    return f"{float(f'{length_km:.2g}'):,g} km{bearing}"


def of_model(name: str, skill: Skill, variable: Variable, is_weighed: bool) -> tuple[str, ...]:
    bias = f"{float(f'{-skill.bias.size:.2g}'):+g} {variable.unit}"
    weight = f" Among the stations its detail has a weight of {skill.weight:.2f}." if is_weighed else ""
    return (f"{name} has a bias of {bias}, and {skill.error_factor:.2g} times the default error.{weight}",)
