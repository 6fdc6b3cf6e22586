from typing import Any, final

import numpy as np
from numpy.typing import NDArray
from typing_extensions import Self

from ._rows import Row

VERSION: str

@final
class Job:
    def __new__(cls, threads: int | None) -> Self: ...
    def cancel(self) -> None: ...

@final
class Solver:
    def __new__(
        cls,
        *,
        order: int,
        q: str | None,
        p: list[tuple[int, str]],
        weight: str | None,
        left: str | None,
        parameters: list[tuple[str, str]],
        bc: str,
        tol: float | None = None,
        digits: int | None = None,
        method: str = "auto",
        terms: int | None = None,
        match_at: float | None = None,
        derivative: bool = False,
    ) -> Self: ...
    @staticmethod
    def is_double(text: str) -> bool: ...
    @staticmethod
    def read(text: str) -> complex: ...
    def matrix(self, point: complex, /) -> Row: ...
    def matrices(self, job: Job, lambdas: list[complex]) -> list[Row]: ...
    def matrices_into(
        self, job: Job, arrays: tuple[NDArray[np.complex128], NDArray[np.complex128], NDArray[np.float64]]
    ) -> dict[str, Any]: ...
    def decimal_matrices(self, job: Job, lambdas: list[str], certify: bool) -> list[Row]: ...
    def densities_into(
        self, job: Job, arrays: tuple[NDArray[np.float64], NDArray[np.float64], NDArray[np.float64]]
    ) -> dict[str, Any]: ...

@final
class Lemma:
    def __new__(
        cls,
        job: Job,
        order: int,
        coefficient: str,
        parameters: list[tuple[str, str]],
        terms: int,
        match_at: float,
    ) -> Self: ...
    def epsilon(self) -> float: ...
    def caveats(self) -> list[str]: ...
    def at(self, job: Job, points: list[float]) -> list[Row]: ...

def symbolic(job: Job, terms: int, order: int | None, alpha: float, match_at: float, format: str) -> str: ...
def decimal_densities(job: Job, of: Solver, lambdas: list[str]) -> list[Row]: ...
def measures(job: Job, of: Solver, ends: list[tuple[str, str]]) -> list[Row]: ...
def eigenvalues(
    job: Job, of: Solver, start: int, stop: int | None, window: tuple[str, str] | None, certify: bool
) -> tuple[list[Row], list[list[float]]]: ...
def solutions(job: Job, of: Solver, point: str | None, index: int, at: list[str]) -> list[Row]: ...
def resonances(job: Job, of: Solver, start: complex, stop: complex) -> tuple[list[Row], list[str]]: ...
def inequality(job: Job, of: Solver) -> dict[str, Any]: ...
