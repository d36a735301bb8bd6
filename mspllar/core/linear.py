"""Small dense linear algebra. Written out because LAPACK's call overhead exceeds the work at these sizes."""

from mspllar.core.arrays import Floats, Whole
from mspllar.core.compilation import helper


@helper
def eliminate(system: Floats, size: Whole, width: Whole) -> bool:
    """Gauss-Jordan on system[:size, :width], leaving solutions in the columns from `size` on."""
    for column in range(size):
        pivot = column
        for row in range(column + 1, size):
            if abs(system[row, column]) > abs(system[pivot, column]):
                pivot = row
        value = system[pivot, column]
        if not abs(value) > 0.0:
            return False
        for k in range(column, width):
            system[pivot, k], system[column, k] = system[column, k], system[pivot, k]
            system[column, k] /= value
        for row in range(size):
            factor = system[row, column]
            if row != column and factor != 0.0:
                for k in range(column, width):
                    system[row, k] -= factor * system[column, k]
    return True


@helper
def dot(left: Floats, right: Floats) -> float:
    total = 0.0
    for i in range(len(left)):
        total += left[i] * right[i]
    return total


@helper
def multiply(matrix: Floats, vector: Floats, product: Floats) -> None:
    for i in range(len(product)):
        product[i] = dot(matrix[i], vector)


@helper
def fill(vector: Floats, value: float) -> None:
    for i in range(len(vector)):
        vector[i] = value


@helper
def copy(source: Floats, destination: Floats) -> None:
    for i in range(len(source)):
        destination[i] = source[i]


@helper
def balance_entry(gamma: Floats, i: int, j: int) -> float:
    """Entry of M in delta @ M = (0, ..., 0, 1): gamma - I, with ones for its last column."""
    regimes = len(gamma)
    if j == regimes - 1:
        return 1.0
    if i != j:
        return gamma[i, j]
    # Summing the exits keeps the digits that gamma[i, i] - 1 would lose.
    leaving = 0.0
    for k in range(regimes):
        if k != i:
            leaving += gamma[i, k]
    return -leaving
