"""Results as people look at them: a table in a notebook, and a plot."""

import html
import math
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

# A longer table shows this many rows at each end, and a larger matrix only its corner or its diagonal.
EDGE_ROWS = 5
LARGEST_SIZE = 4
# More curves than this have no legend.
MOST_NAMES = 12

# Where the values of a result were taken: the name of the points, the points, and the name of the values. It is a
# plain tuple, so that a pickle names nothing private.
Points: TypeAlias = tuple[str, NDArray[Any], str]


def _number(value: complex, error: float) -> str:
    """The digits that the error leaves."""
    size = abs(value)
    known = math.ceil(math.log10(size) - math.log10(error)) if 0 < error < size < math.inf else 1
    return f"{value:.{min(known, 16) if error else 16}g}"


def _cell(value: NDArray[Any], error: float) -> str:
    rows = np.atleast_2d(value)
    rows = rows.reshape(-1, rows.shape[-1])
    lines = [
        [_number(z, error) for z in row[:LARGEST_SIZE].tolist()] + ["…"] * (len(row) > LARGEST_SIZE)
        for row in rows[:LARGEST_SIZE]
    ]
    return "<br>".join("&emsp;".join(line) for line in lines + [["⋮"]] * (len(rows) > LARGEST_SIZE))


def table(
    points: Points, value: NDArray[Any], error: NDArray[Any], failures: dict[tuple[int, ...], Any]
) -> str:
    """HTML with a row for each point."""
    variable, where, quantity = points
    where = np.broadcast_to(where, error.shape)

    def row(flat: int) -> list[str]:
        place = tuple(int(k) for k in np.unravel_index(flat, error.shape))
        if place in failures:
            return [f"{where[place]:.12g}", html.escape(str(failures[place])), ""]
        return [f"{where[place]:.12g}", _cell(value[place], float(error[place])), f"{error[place]:.1e}"]

    if error.size <= 4 * EDGE_ROWS:
        rows = [row(k) for k in range(error.size)]
    else:
        rows = [*map(row, range(EDGE_ROWS)), ["⋮"] * 3, *map(row, range(error.size - EDGE_ROWS, error.size))]
    head = "".join(f"<th>{html.escape(name)}</th>" for name in (variable, quantity, "error"))
    body = "".join(f"<tr>{''.join(f'<td>{cell}</td>' for cell in cells)}</tr>" for cells in rows)
    return f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"


def _entries(name: str, value: NDArray[Any], depth: int) -> list[tuple[str, NDArray[Any]]]:
    """The entries that are worth a curve: of a state y itself, and of a symmetric matrix one half."""
    inner = value.shape[depth:]
    places = list(np.ndindex(inner))
    if name == "y":
        places = [place for place in places if place[0] < max(inner[0] // 2, 1)]
    elif len(inner) == 2 and inner[0] == inner[1]:
        places = [(i, k) for i, k in places if i == k or (i < k and inner[0] < LARGEST_SIZE)]
    return [(f"{name}{list(place) if len(places) > 1 else ''}", value[(..., *place)]) for place in places]


def _new_axes() -> Any:
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError("plot() needs matplotlib: pip install 'titchmarsh[plot]'") from error
    return pyplot.subplots(layout="constrained")[1]


def poles(value: NDArray[Any], ax: Any, style: dict[str, Any]) -> Any:
    """Points of the λ-plane."""
    ax = _new_axes() if ax is None else ax
    ax.plot(value.real, value.imag, **{"linestyle": "", "marker": "x"} | style)
    ax.set(xlabel="Re λ", ylabel="Im λ")
    return ax


def matrix(value: NDArray[Any], ax: Any, style: dict[str, Any]) -> Any:
    """A colour map of real entries about zero, or of the moduli of complex ones."""
    ax = _new_axes() if ax is None else ax
    top = np.abs(value).max(initial=0) or 1
    if np.iscomplexobj(value):
        value, name, colours = np.abs(value), "|element|", {}
    else:
        name, colours = "element", {"cmap": "RdBu_r", "vmin": -top, "vmax": top}
    picture = ax.imshow(value, **{"origin": "lower", "aspect": "auto"} | colours | style)
    ax.figure.colorbar(picture, ax=ax, label=name)
    ax.set(xlabel="column", ylabel="row")
    ax.locator_params(integer=True)
    return ax


def curves(
    points: Points, value: NDArray[Any], shape: tuple[int, ...], ax: Any, style: dict[str, Any]
) -> Any:
    """A curve along the last axis of the points for each entry, or a colour map over a grid of complex λ."""
    ax = _new_axes() if ax is None else ax
    variable, at, quantity = points
    entries, at = _entries(quantity, value, len(shape)), np.broadcast_to(at, shape)
    if at.ndim == 2 and np.ptp(at.real) > 0 and np.ptp(at.imag) > 0:
        name, entry = entries[0]
        ax.figure.colorbar(ax.pcolormesh(at.real, at.imag, entry.imag, **style), ax=ax, label=f"Im {name}")
        ax.set(xlabel=f"Re {variable}", ylabel=f"Im {variable}")
        return ax
    part, x = ("Im ", at.imag) if at.size and np.ptp(at.imag) > np.ptp(at.real) else ("Re ", at.real)
    x = np.atleast_1d(x)
    if variable == "index" or x.shape[-1] == 1:
        style = {"linestyle": "", "marker": "o"} | style
    for name, entry in entries:
        for row in np.ndindex(x.shape[:-1]):
            order, label = np.argsort(x[row]), f"{name} of {list(row)}" if row else name
            y = np.atleast_1d(entry)[row][order]
            parts = [(f"Re {label}", y.real), (f"Im {label}", y.imag)] if np.iscomplexobj(y) else [(label, y)]
            for text, heights in parts:
                ax.plot(x[row][order], heights, **{"label": text} | style)
    ax.set(xlabel=part * bool(at.imag.any()) + variable, ylabel=quantity)
    if 1 < len(ax.lines) <= MOST_NAMES:
        ax.legend()
    return ax
