"""Watching a training: its progress bars, its loss history and its interruption."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tqdm import tqdm


class Monitor:
    """``progress`` shows bars always, never, or (None) on a terminal.

    Attributes:
        history: For each stage, the series of each value that it recorded.
    """

    def __init__(self, progress: bool | None) -> None:
        self.progress, self.interrupted = progress, False
        self.history: dict[str, dict[str, list[float]]] = {}

    @contextmanager
    def stage(
        self, name: str, count: int, earlier: dict[str, list[float]] | None = None
    ) -> Iterator[Callable[..., None]]:
        """Yields the function to call after each of ``count`` rounds, with the values to record.

        A stage that is resumed gives the ``earlier`` series, which then grow in place.
        """
        series = self.history.setdefault(name, {} if earlier is None else earlier)
        done = max(map(len, (earlier or {}).values()), default=0)
        hide = None if self.progress is None else not self.progress
        with tqdm(total=count, initial=done, desc=name, disable=hide, mininterval=1) as bar:

            def record(**values: float) -> None:
                for key, value in values.items():
                    rounded = value if isinstance(value, int) else float(f"{value:.3g}")
                    series.setdefault(key, []).append(rounded)
                shown = {key: f"{value:.1e}" for key, value in list(values.items())[:2]}
                bar.set_postfix(shown, refresh=False)
                bar.update()

            yield record

    @contextmanager
    def interruptible(self) -> Iterator[None]:
        """Ctrl-C ends this block, and the training goes on to its verdict with what it has."""
        try:
            yield
        except KeyboardInterrupt:
            self.interrupted = True
