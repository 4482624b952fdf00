"""Evaluates a text .nl file without the AMPL Solver Library, to judge the solver's answers."""

import math
import operator

BINARY = {0: operator.add, 1: operator.sub, 2: operator.mul, 3: operator.truediv, 5: math.pow}
UNARY = {15: abs, 16: operator.neg, 39: math.sqrt, 43: math.log, 44: math.exp}


def expression(lines, values):
    line = next(lines)
    kind, number = line[0], line[1:]
    if kind != "o":
        return float(number) if kind == "n" else values[int(number)]
    if int(number) == 54:
        return math.fsum([expression(lines, values) for _ in range(int(next(lines)))])
    if int(number) in UNARY:
        return UNARY[int(number)](expression(lines, values))
    return BINARY[int(number)](expression(lines, values), expression(lines, values))


def linear_part(lines, count, values):
    pairs = [next(lines).split() for _ in range(int(count))]
    return math.fsum(float(coefficient) * values[int(index)] for index, coefficient in pairs)


def interval(line):
    kind, *numbers = map(float, line.split())
    return (numbers[0] if kind in (0, 2, 4) else -math.inf, numbers[-1] if kind in (0, 1, 4) else math.inf)


def natural_residual(path, x):
    text = [line.split("#")[0].strip() for line in path.read_text().splitlines()]
    variable_count, row_count = map(int, text[1].split()[:2])
    assert len(x) == variable_count
    values, bodies = dict(enumerate(x)), [0.0] * row_count
    lines = iter(text[10:])
    for line in lines:
        kind, words = line[0], line[1:].split()
        if kind == "V":
            values[int(words[0])] = linear_part(lines, words[1], values) + expression(lines, values)
        elif kind in "CJ":
            bodies[int(words[0])] += (
                expression(lines, values) if kind == "C" else linear_part(lines, words[1], values)
            )
        elif kind == "r":
            rows = [next(lines) for _ in range(row_count)]
        elif kind == "b":
            bounds = [interval(next(lines)) for _ in range(variable_count)]
    errors = [max(low - value, value - high) for value, (low, high) in zip(x, bounds, strict=True)]
    for row, body in zip(rows, bodies, strict=True):
        if row[0] == "5":
            j = int(row.split()[2]) - 1
            errors.append(abs(min(max(body, x[j] - bounds[j][1]), x[j] - bounds[j][0])))
        else:
            errors.append(max(interval(row)[0] - body, body - interval(row)[1]))
    return max(errors)


def read_solution(path):
    """The code and the variables' values in a text .sol file."""
    lines = path.read_text().splitlines()
    first = lines.index("Options") + 1
    count = int(lines[first + int(lines[first]) + 4])
    return int(lines[-1].split()[-1]), [float(line) for line in lines[len(lines) - 1 - count : -1]]
