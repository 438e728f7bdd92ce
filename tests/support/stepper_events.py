"""What a browser sends the stepper."""

import re


def act(stepper, action, value=None, **fields):
    """Returns the refusal that the user would read, if any."""
    stepper._side._act(None, {"action": action, "value": None if value is None else str(value), **fields}, [])
    return stepper._desk.notice if stepper._desk.is_refusal else None


def line_between(stepper, u, v):
    """What a click on that edge's line in the picture sends."""
    edge = str(stepper.network.find_edges((u, v))[0])
    lines = re.findall(r'data-action="click-edge" data-value="([\d ]+)"', stepper._sketch.html)
    return next(line for line in lines if edge in line.split())
