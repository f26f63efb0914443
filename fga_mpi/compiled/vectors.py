"""Vectors of three numbers, real or complex, for compiled code. As tuples they stay in registers."""

import math
from typing import Any

from fga_mpi.arrays import Array
from fga_mpi.compiled.decorators import inline

Vector = tuple[Any, Any, Any]


@inline
def get(row: Array, at: int) -> Vector:
    return row[at], row[at + 1], row[at + 2]


@inline
def put(row: Array, at: int, v: Vector) -> None:
    row[at], row[at + 1], row[at + 2] = v


@inline
def xyz(field: Array) -> Vector:
    """A record's field of three numbers."""
    return field[0], field[1], field[2]


@inline
def store(field: Array, v: Vector) -> None:
    field[0], field[1], field[2] = v


@inline
def dot(a: Vector, b: Vector) -> Any:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inline
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inline
def scale(k: Any, a: Vector) -> Vector:
    return k * a[0], k * a[1], k * a[2]


@inline
def plus(a: Vector, k: Any, b: Vector) -> Vector:
    """a + k b."""
    return a[0] + k * b[0], a[1] + k * b[1], a[2] + k * b[2]


@inline
def norm(a: Vector) -> float:
    return math.sqrt(dot(a, a))


@inline
def unit(a: Vector) -> Vector:
    return scale(1 / norm(a), a)
