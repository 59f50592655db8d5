"""Exact rational functions from their images modulo many primes."""

from collections.abc import Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import closing
from itertools import islice
from pathlib import Path

from flint import fmpz, fmpz_poly, nmod_poly

from derive.algebra.checkpoints import Checkpoints
from derive.algebra.modular import PRIMES_IN_A_TASK, Image, solve
from derive.algebra.rational import RationalFunction
from derive.algebra.recurrence import Recurrence
from derive.errors import DeriveError
from derive.workers import Progress, Workers

BITS_PER_DEGREE = 1.7
"""Roughly how coefficients grow. It steers the progress bar and the compiler, not the result."""

WORTH_COMPILING = 4e6
"""The multiplications that Python does in the time it takes to load Numba."""


class Lift:
    """Integer polynomials, built one prime at a time by the Chinese remainder theorem.

    A rational function with an integer series has, in lowest terms, integer coefficients and a
    denominator that starts with 1 (Fatou's lemma). So no fractions need to be reconstructed.
    """

    def __init__(self) -> None:
        self.degrees: tuple[int, ...] = ()
        self.modulus = fmpz(1)
        self.polynomials: list[fmpz_poly] = []

    def add(self, image: Image) -> bool:
        """Take in an image. True if it agrees with what the earlier primes gave."""
        prime = image.prime
        if image.degrees != self.degrees:
            if sum(image.degrees) <= sum(self.degrees) and self.polynomials:
                return False  # something cancelled modulo this prime only
            self.degrees, self.modulus = image.degrees, fmpz(1)
            self.polynomials = [fmpz_poly()] * (2 * len(image.fractions))
        inverse = pow(int(self.modulus % prime), -1, prime)
        agrees, half = True, prime // 2
        for k, residues in enumerate(part for pair in image.fractions for part in pair):
            error = nmod_poly(residues, prime) - nmod_poly(self.polynomials[k], prime)
            if not error.is_zero():
                digits = map(int, (error * inverse).coeffs())
                balanced = fmpz_poly([d - prime if d > half else d for d in digits])
                self.polynomials[k] += balanced * self.modulus
                agrees = False
        self.modulus *= prime
        return agrees

    def functions(self) -> list[RationalFunction]:
        return list(map(RationalFunction.coprime, self.polynomials[::2], self.polynomials[1::2]))


def solve_exactly(
    recurrence: Recurrence,
    degree: int,
    workers: Workers,
    checkpoints: Path | None = None,
    progress: Progress | None = None,
) -> list[RationalFunction]:
    """The outputs of a recurrence as rational functions of x. `degree` is a guess at their size."""
    store, lift = Checkpoints(checkpoints, recurrence.digest), Lift()
    with closing(_images(recurrence, degree, workers, store)) as images:
        for count, image in enumerate(images):
            if lift.add(image):
                break
            if count > 100 + image.complexity:  # many times more primes than any true result needs
                store.clear()
                raise DeriveError("the results for different primes contradict each other")
            if progress:
                expected = BITS_PER_DEGREE * image.complexity + 2 * recurrence.prime_bits
                progress(min(lift.modulus.bit_length() / expected, 0.99))
    store.clear()
    return lift.functions()


def _images(
    recurrence: Recurrence, complexity: int, workers: Workers, store: Checkpoints
) -> Generator[Image, None, None]:
    """Images for ever: first those that were saved, then new ones as the workers finish them."""
    saved = store.load()
    yield from saved
    used = {image.prime for image in saved}
    primes = (prime for prime in primes_below(recurrence.prime_bits) if prime not in used)
    prime_count = PRIMES_IN_A_TASK + BITS_PER_DEGREE * complexity / recurrence.prime_bits
    compiled = len(recurrence.weights) * 2 * complexity * prime_count > WORTH_COMPILING
    running: set[Future[list[Image]]] = set()
    try:
        while True:
            while len(running) < workers.backlog:
                task = (recurrence, list(islice(primes, PRIMES_IN_A_TASK)), complexity, compiled)
                running.add(workers.executor.submit(solve, *task))
            finished, running = wait(running, return_when=FIRST_COMPLETED)
            for image in (image for future in finished for image in future.result()):
                complexity = image.complexity
                store.save(image)
                yield image
    finally:
        for future in running:
            future.cancel()


def primes_below(bits: int) -> Iterator[int]:
    return (n for n in range(2**bits - 1, 2, -2) if fmpz(n).is_prime())
