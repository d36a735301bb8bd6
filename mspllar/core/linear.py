"""Small dense linear algebra. Written out because LAPACK's call overhead exceeds the work at these sizes."""

from mspllar.core.arrays import Floats
from mspllar.core.compilation import helper, inlined
from mspllar.core.lanes import Lanes, where


@helper
def eliminate(system: Floats, size: int, width: int) -> bool:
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


@inlined
def weighted(weight: Lanes, slope: Lanes) -> Lanes:
    """What has no weight may have an infinite slope."""
    return where(weight != 0.0, weight * slope, 0.0)


@helper
def dot(left: Floats, right: Floats) -> float:
    total = 0.0
    for i in range(len(left)):
        total += left[i] * right[i]
    return total


@helper
def add_multiple(factor: float, vector: Floats, total: Floats) -> None:
    for i in range(len(vector)):
        total[i] += factor * vector[i]


@helper
def multiply(symmetric: Floats, vector: Floats, product: Floats) -> None:
    """Summed by rows, which the compiler can vectorise."""
    fill(product, 0.0)
    for i in range(len(vector)):
        if vector[i] != 0.0:
            add_multiple(vector[i], symmetric[i], product)


@helper
def fill(vector: Floats, value: float) -> None:
    for i in range(len(vector)):
        vector[i] = value


@helper
def copy(source: Floats, destination: Floats) -> None:
    for i in range(len(source)):
        destination[i] = source[i]
