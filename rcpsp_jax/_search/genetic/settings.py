"""What can be tuned."""

from typing import NamedTuple

MOST_WINDOWS = 4


class Settings(NamedTuple):
    """Tuned on instances 1 to 3 of each class; the benchmark's `ablation` varies them."""

    spacing: float = 0.025  # the mean distance kept between schedules at first, as a share of the makespan
    windows: int = MOST_WINDOWS  # crossover replaces the least busy of so many random windows
    noise_rate: float = 0.3
    shift_rate: float = 0.8
