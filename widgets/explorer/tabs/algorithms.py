"""Every algorithm of the registry, by family, with its options."""

from collections.abc import Callable
from typing import Any

from kspwlo import ALGORITHMS, KspwloError
from kspwlo.search.options import OPTIONS
from kspwlo.search.registry import Algorithm, Family, Option, find_algorithm
from kspwlo_widgets.explorer.state import Snapshot
from kspwlo_widgets.explorer.tabs.routes import algorithm_tick
from kspwlo_widgets.explorer.tabs.tab import Event, Tab, typed_number
from kspwlo_widgets.html import Action, Markup, checkbox, select, tag


class AlgorithmsTab(Tab):
    title = "Algorithms"
    _refusals = 0  # It is the key of every field, so after a refusal they are made anew, with the values in use.

    def actions(self) -> dict[str, Action]:
        return {"option": self._set_option, "seed": self._set_seed}

    def render(self, state: Snapshot) -> Any:
        algorithms = list(ALGORITHMS.values())  # Another thread may register one meanwhile.
        return [
            [tag("h4", family.value), entries]
            for family in Family
            if (entries := [self._entry(state, member) for member in algorithms if member.family is family])
        ]

    def _entry(self, state: Snapshot, algorithm: Algorithm) -> Markup:
        is_chosen = algorithm.name in state.chosen
        controls = [self._control(state, algorithm, option) for option in algorithm.options]
        if algorithm.uses_seed:
            seed = tag("input", type="number", min=0, value=state.seed, data_action="seed", data_key=self._refusals)
            controls.append(tag("label.check", "seed", seed, title="Another seed gives other random choices."))
        return tag(
            "div",
            algorithm_tick(algorithm.name, state.chosen),
            bool(algorithm.summary) and tag("p.hint.about", algorithm.summary),
            is_chosen and tag("div.row.wrap.about", controls),
            data_key=algorithm.name,
        )

    def _control(self, state: Snapshot, algorithm: Algorithm, option: Option) -> Markup:
        its_options = state.options.get(algorithm.name)
        value = its_options.get(option.name, option.default) if isinstance(its_options, dict) else option.default
        key = f"{algorithm.name} {option.name}"
        label = option.name.replace("_", " ")
        if isinstance(option.default, bool):
            return checkbox(label, bool(value), "option", key, option.summary)
        if option.choices:
            choices = {choice: choice for choice in option.choices}
            field = select(f"{algorithm.label} {label}", choices, value, data_action="option", data_value=key)
        else:
            field = tag(
                "input", type="number", value=value, min=option.low, max=option.high, data_action="option",
                step=1 if isinstance(option.default, int) else "any", data_value=key, data_key=self._refusals,
            )  # fmt: skip
        return tag("label.check", label, field, title=option.summary)

    def _set_option(self, event: Event) -> None:
        name, option = event["value"].split()
        checked = self._checked(event, lambda value: find_algorithm(name).check_options({option: value})[option])
        options = self.store.now.options
        self.store.change(options=options | {name: options.get(name, {}) | {option: checked}})

    def _set_seed(self, event: Event) -> None:
        self.store.change(seed=self._checked(event, OPTIONS["seed"].check))

    def _checked(self, event: Event, check: Callable[[Any], Any]) -> Any:
        try:
            return check(event["input"] if isinstance(event["input"], bool) else typed_number(event["input"]))
        except KspwloError as error:
            self._refusals += 1
            raise KspwloError(f"{error} It keeps its last value.") from None
