"""What each control, click and key does. They change the stepper's state, and draw nothing."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from kspwlo import Network
from kspwlo.display.diagram import diagram_of
from kspwlo.errors import KspwloError, show
from kspwlo_widgets.html import Action
from kspwlo_widgets.stepper.edits import Draft, read_number, why_fixed
from kspwlo_widgets.stepper.quiz import remark_on

if TYPE_CHECKING:
    from kspwlo_widgets.stepper.widget import Stepper

Event = dict[str, Any]


class Actions:
    def __init__(self, stepper: "Stepper") -> None:
        self._stepper = stepper

    def table(self) -> dict[str, Action]:
        stepper = self._stepper
        return {
            "back": lambda _: stepper.back(),
            "forward": lambda _: stepper.forward(),
            "first": lambda _: stepper._go_to(0),
            "last": lambda _: stepper._go_to(len(stepper.frames) - 1),
            "next-route": lambda _: stepper.next_route(),
            "next-pruning": lambda event: stepper.next_pruning(int(event["value"])),
            "tick": lambda event: stepper.set_trait(event["value"], event["input"]),
            "answer": self._answer,
            "panel": self._open_panel,
            "tool": self._take_tool,
            "deselect": lambda _: self._set(),
            "undo": lambda _: stepper.undo(),
            "ask": self._ask,
            "click-edge": self._click_edge,
            "click-node": self._click_node,
            "click-board": self._click_board,
            "move-node": self._move_node,
            "weight": self._set_weight,
            "nudge": self._nudge_weight,
            "direction": self._set_direction,
            "remove": self._remove,
            "end": lambda event: self._set_end(event["value"], stepper._desk.node),
            "add-slide": self._add_slide,
            "remove-slide": self._remove_slide,
            "save-slides": self._save_slides,
        }

    def refuse(self, error: Exception) -> None:
        words = str(error) if isinstance(error, KspwloError) else f"{type(error).__name__}: {error}"
        self._stepper._desk = self._stepper._desk._replace(notice=words, is_refusal=True)

    @property
    def _network(self) -> Network:
        return self._stepper.result.network

    def _set(self, **fields: Any) -> None:
        self._stepper._desk = self._stepper._desk.cleared()._replace(**fields)

    def _set_beside_question(self, **fields: Any) -> None:
        """For what happens in the side panel, which leaves a question open."""
        self._set(quiz=self._stepper._desk.quiz, **fields)

    def _answer(self, event: Event) -> None:
        quiz = self._stepper._desk.quiz
        if quiz:
            self._stepper.forward()
            self._set(remark=remark_on(event["value"], quiz, self._stepper.frames))

    def _open_panel(self, event: Event) -> None:
        self._set_beside_question(panel="" if self._stepper._desk.panel == event["value"] else event["value"])

    def _take_tool(self, event: Event) -> None:
        desk = self._stepper._desk
        self._set(tool="" if desk.tool == event["value"] else event["value"], node=desk.node if not desk.tool else None)

    def _ask(self, event: Event) -> None:
        name = event["value"]
        typed = event["input"]
        if name in ("source", "target"):
            self._set_end(name, int(typed))
        elif name == "theta" and typed.strip().endswith("%"):
            self._stepper.update(theta=read_number("θ, in per cent,", typed.strip()[:-1], 100) / 100)
        elif name == "theta":
            self._stepper.update(theta=read_number("θ", typed, 1))
        elif name == "k":
            k = read_number("k", typed)
            self._stepper.update(k=int(k) if k.is_integer() else k)
        else:
            self._stepper.update(**{name: typed})

    def _set_end(self, end: str, number: int | None) -> None:
        """Choosing the other end turns the trip round."""
        if number is None:
            return
        stepper = self._stepper
        node = self._network.nodes[number]
        other = "target" if end == "source" else "source"
        swapped = {other: getattr(stepper, end)} if node == getattr(stepper, other) else {}
        stepper.update(**{end: node}, **swapped)

    def _edit(self, change: Callable[[Draft], object], amends: bool = False) -> None:
        reason = why_fixed(self._stepper.result.query)
        if reason:
            raise KspwloError(reason)
        draft = Draft(self._network)
        change(draft)
        self._stepper._edit(draft.finished(), amends)

    def _click_edge(self, event: Event) -> None:
        self._set(edges=tuple(map(int, event["value"].split())))

    def _click_node(self, event: Event) -> None:
        desk = self._stepper._desk
        node = int(event["value"])
        if desk.tool != "edge" or desk.node is None:
            self._set(node=node, tool="edge" if desk.tool == "edge" else "")
            return
        ends = self._network.nodes[desk.node], self._network.nodes[node]
        links = diagram_of(self._network).links
        is_two_way = 2 * sum(link.back is not None for link in links) > len(links)  # like most of the others
        self._edit(lambda draft: draft.add_edge(*ends, 1, is_two_way))
        self._select_new_edge(ends, is_two_way)

    def _select_new_edge(self, ends: tuple[Any, Any], is_two_way: bool) -> None:
        pairs = (ends, ends[::-1]) if is_two_way else (ends,)
        self._keep_selected(tuple(self._network.find_edges(pair)[-1] for pair in pairs), is_new=True)

    def _keep_selected(self, edges: tuple[int, ...], is_new: bool) -> None:
        self._stepper._desk = self._stepper._desk._replace(edges=edges, is_new_edge=is_new)

    def _click_board(self, event: Event) -> None:
        if self._stepper._desk.tool == "node" or event.get("is_double"):
            viewport = self._stepper._viewport
            self._edit(lambda draft: draft.add_node(*viewport.in_graph(event["x"], event["y"]), viewport.room))
        elif not self._stepper._desk.quiz:
            self._set()

    def _move_node(self, event: Event) -> None:
        node = self._network.nodes[int(event["value"])]
        viewport = self._stepper._viewport
        self._edit(lambda draft: draft.place(node, *viewport.in_graph(event["x"], event["y"]), viewport.room))

    def _set_weight(self, event: Event) -> None:
        desk = self._stepper._desk
        weight = read_number("The weight", event["form"]["weight"])
        if desk.edges and (desk.is_new_edge or weight != self._stepper.result.weights[desk.edges[0]]):
            self._edit(lambda draft: draft.set_weight(desk.edges, weight), amends=desk.is_new_edge)
        else:
            self._stepper._desk = desk._replace(edges=(), is_refusal=False, notice="")

    def _nudge_weight(self, event: Event) -> None:
        desk = self._stepper._desk
        if desk.edges:
            nudged = round(self._stepper.result.weights.item(desk.edges[0]) + int(event["value"]), 12)
            weight = read_number("The weight", f"{nudged:.15g}")
            self._edit(lambda draft: draft.set_weight(desk.edges, weight), amends=desk.is_new_edge)
            self._keep_selected(desk.edges, desk.is_new_edge)

    def _set_direction(self, event: Event) -> None:
        edges = self._stepper._desk.edges
        is_new = self._stepper._desk.is_new_edge
        way = event["input"]
        tail, head, _ = self._network.edge(edges[0])
        weight = self._stepper.result.weights.item(edges[0])

        def change(draft: Draft) -> None:
            if way != "onward" and len(edges) == 1:
                draft.add_edge(head, tail, weight)
            draft.remove_edges({"both": (), "onward": edges[1:], "back": edges[:1]}[way])

        self._edit(change, amends=is_new)
        if is_new:  # It still waits for its weight.
            self._select_new_edge((head, tail) if way == "back" else (tail, head), way == "both")

    def _remove(self, _: Event) -> None:
        stepper = self._stepper
        desk = self._stepper._desk
        if desk.edges:
            self._edit(lambda draft: draft.remove_edges(desk.edges))
        elif desk.node is not None:
            node = self._network.nodes[desk.node]
            if node in (stepper.source, stepper.target):
                end = "source" if node == stepper.source else "target"
                raise KspwloError(f"{show(node)} is the {end}. Make another node the {end} first.")
            self._edit(lambda draft: draft.remove_node(node))

    def _add_slide(self, _: Event) -> None:
        """The pages of one replay stay in the order of its steps, and replays in the order in which they came."""
        stepper = self._stepper
        slides = {slide.key: slide for slide in (*stepper._desk.slides, stepper._on_display)}.values()
        replays = [id(slide.recording) for slide in slides]
        ordered = sorted(slides, key=lambda slide: (replays.index(id(slide.recording)), slide.step, not slide.question))
        self._set_beside_question(slides=tuple(ordered))

    def _remove_slide(self, event: Event) -> None:
        slides = self._stepper._desk.slides
        self._set_beside_question(slides=tuple(slide for slide in slides if slide.key != event["value"]))

    def _save_slides(self, _: Event) -> None:
        from kspwlo_widgets.stepper.slides import as_pdf  # It loads Matplotlib.

        self._stepper._side.download("steps.pdf", as_pdf(self._stepper._slides))
