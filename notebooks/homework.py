"""What the cells of a homework sheet call. `kspwlo.homework` makes and marks the sheets."""

from typing import Any

from kspwlo.errors import KspwloError, unknown_choice
from kspwlo.homework.questions import FORMS, arrows
from kspwlo.homework.sheets import _answers_in, hint_for, read_answer


def answer(question: str, *value: Any) -> None:
    """Say how the answer in the running cell will be read, but not whether it is right.

    Parameters
    ----------
    question
        Its number, such as `"1"`.
    value
        The answer. Marking sees only the cell's text, so that is what is read here too.
    """
    from IPython.core.getipython import get_ipython

    question = str(question)
    if question not in FORMS:
        raise unknown_choice("question", question, FORMS)
    shell = get_ipython()
    if shell is None:
        raise KspwloError("answer reads the cell in which it stands. Run it in the homework's notebook.")
    text = dict(_answers_in(shell.user_ns["In"][-1])).get(question)
    if not text:
        print("Put your answer in place of the dots.")
        return
    try:
        print(f"Read as {_in_words(read_answer(question, text))}. Save the notebook to keep it.")
    except KspwloError as error:
        fault = "" if error.kind == "answer-form" else f" {error}"
        print(f"✗ This cannot be read, so it would earn no point.{fault}\nType {hint_for(question)}.")
        if not _is_typed_out(text, value):
            print("Type the answer itself: a variable or a function cannot be marked.")


def _is_typed_out(text: str, value: tuple[Any, ...]) -> bool:
    """Whether Python saw what the cell's text says, and worked nothing out."""
    return any(str(part).split() == text.split() for part in value)


def _in_words(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.4g}"
    if isinstance(value, set):
        return ", ".join(sorted(value)) or "none"
    return arrows(value) if isinstance(value[0], str) else ", ".join(f"{number:g}" for number in value)
