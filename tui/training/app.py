"""The dashboard with a trainee in the observer's seat."""

import contextlib
from collections.abc import Collection, Iterable, Iterator
from functools import partial
from typing import ClassVar, cast

from textual.binding import Binding, BindingType
from textual.content import Content
from textual.widget import Widget

from ...analysis.errors import GroundrollError
from ...hardware_sim.training.craft import REPAIRS, SYMPTOMS
from ...hardware_sim.training.debrief import Recovery, debrief
from ...hardware_sim.training.exercise import Struck
from ...hardware_sim.training.simulated import SimulatedExercise
from ...stream.decision import Decision, Overrule
from ...stream.message import Address
from ...stream.messages.advice import Advice
from ...stream.messages.gathers import Blow
from ...stream.messages.verdict import Verdict
from ..dashboard.app import Dashboard
from ..dashboard.bars import Bar
from ..dashboard.call import Call
from ..dashboard.dialogs import Choice, Notice, Option, parse_numbers
from ..dashboard.drawing.canvas import Canvas, width_of
from ..dashboard.page import key
from ..dashboard.preferences import Preferences
from ..text import plain
from . import coach
from .debrief_screen import DebriefScreen, Grounds
from .session import Session

INBOX_EVERY_S = 0.3


class CoachPanel(Bar):
    """Where the crew is, what just happened, and what to do next."""

    DEFAULT_CSS = "CoachPanel { height: 18vh; min-height: 4; max-height: 5; }"

    def paint(self, canvas: Canvas) -> None:
        training = cast("Training", self.app)
        exercise = training.exercise
        top, rest = canvas.split_rows(1)
        top.fill(canvas.look.panel)
        time = coach.field_time(exercise)
        top.inset().write_right(0, time, bold=True)
        top.part(1, width=top.width - width_of(time) - 3).write(
            0, 0, coach.whereabouts(exercise, training.advice), bold=True
        )
        news, step = rest.inset().split_rows(-1)
        hint = coach.hint(exercise) if training.session.hints else ""
        call = training.announced
        if call and training.answered:
            after = f"Hint: {hint}" if hint else call.small_print
            news.badge(0, 0, call.headline, call.mood)
            news.part(9).paragraph(0, f"{coach.feedback(training.answered)} {after}")
        else:
            news.paragraph(0, f"{training.news} Hint: {hint}".strip() if hint else training.news)
        step.write(0, 0, "▶ " + coach.next_step(exercise), canvas.look.inks["move"], bold=True)


class Training(Dashboard):
    """The trainee's word goes: where the program thinks otherwise, it is overruled, so the map shows the result."""

    BINDINGS: ClassVar[list[BindingType]] = [
        key("space", "strike", "strike", "Strike once"),
        key("y", "keep", "keep", "Keep the blow"),
        Binding("a", "keep", show=False),
        key("n", "refuse", "refuse", "Refuse the blow, and say why"),
        key("i", "suspect", "bad channel", "Point at the selected channel as bad, before you answer"),
        key("r", "repair", "repair", "Order a repair"),
        key("enter", "next_point", "next", "Move to the next point"),
        key("j", "jump", "jump", "Choose where to strike", show=False),
        key("h", "brief", "briefing", "Read the briefing again", show=False),
    ]

    def __init__(self, session: Session, preferences: Preferences | None = None) -> None:
        super().__init__(session.survey, preferences=preferences)
        self.session, self.exercise = session, session.course.exercise
        self.news = ""
        # The blow whose feedback the panel shows, in place of the news.
        self.answered: Struck | None = None
        # What to print once the dashboard has closed.
        self.farewell = "The exercise was left without a score."
        self._opinions: dict[str, Verdict] = {}
        self._decided: set[Decision] = set()
        self._packing = False
        self._panel = CoachPanel()

    @property
    def advice(self) -> Advice | None:
        """The program's on this point, where the lesson is about it, and once it counts just the blows kept."""
        exercise = self.exercise
        if not isinstance(exercise, SimulatedExercise) or exercise.lesson.target_snr_db is None or exercise.unjudged:
            return None
        kept = exercise.kept_at(exercise.point)
        blow = self.results.header(Blow, kept[0].name) if kept else None
        advice = self.results.header(Advice, blow.setup) if blow else None
        return advice if advice and advice.blows == len(kept) else None

    def panels(self) -> Iterable[Widget]:
        yield self._panel

    def redraw(self) -> None:
        super().redraw()
        self._panel.redraw()

    def on_ready(self) -> None:
        self.set_interval(INBOX_EVERY_S, lambda: self.session.inbox.deliver(self.exercise.inject))
        self._show_record()
        self.action_brief()

    def survey_changed(self, changes: Collection[Address]) -> None:
        super().survey_changed(changes)
        if {address.topic for address in changes} & {Blow.topic, Verdict.topic, Advice.topic}:
            self._follow_trainee()

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        if action in ("next_point", "jump") and not isinstance(self.exercise, SimulatedExercise):
            return False
        if self._packing and action in ("strike", "keep", "refuse", "suspect", "repair", "next_point", "jump"):
            return False
        return action not in ("undo", "move_source") and super().check_action(action, parameters)

    def action_brief(self) -> None:
        text = "\n".join(map(plain, coach.briefing(self.exercise).splitlines()))
        self.push_screen(Notice(plain(self.exercise.title), Content(text)))

    def action_strike(self) -> None:
        with self._acting():
            self.session.strike()
            self._tell("")
            self.selection.blow = None
            self.conceal(not self.session.hints)
            if self.page.NAME not in ("Now", "Traces", "Spectra"):
                self._show_record()
            self.announce(Call("STRIKING", "", "", "wait"))

    def action_keep(self) -> None:
        with self._acting():
            self._check_arrived()
            self._judge(True, None)

    def action_refuse(self) -> None:
        with self._acting():
            self._check_arrived()
            other_source = "double-hit" if self.exercise.sweeps else "-sweep"
            names = [name for name in SYMPTOMS if not name.endswith(other_source)]
            options = [
                Option(str(number), SYMPTOMS[name].label, partial(self._judge, False, name))
                for number, name in enumerate(names, 1)
            ]
            self.push_screen(Choice("What is wrong with it?", options))

    def action_suspect(self) -> None:
        with self._acting():
            self._check_arrived()
            if (channel := self.selection.channel.value) is None:
                raise GroundrollError("Turn to the traces with 2, and select a channel with ← and →.")
            self.exercise.suspect(round(channel))

    def action_repair(self) -> None:
        with self._acting():
            self.exercise.check_ready()
            options = [
                Option(str(number), f"{repair.label:<44}{repair.cost_s:>4.0f} s", partial(self._order, name))
                for number, (name, repair) in enumerate(REPAIRS.items(), 1)
            ]
            self.push_screen(Choice("Which repair? Each costs field time, needed or not.", options))

    def action_next_point(self) -> None:
        with self._acting():
            self.exercise.check_ready()
            if self.exercise.point + 1 < len(self.exercise.points):
                self._move(self.exercise.point + 1)
            else:
                self.action_leave()

    def action_jump(self) -> None:
        with self._acting():
            assert isinstance(self.exercise, SimulatedExercise)
            self.exercise.check_ready()
            question = f"{coach.points_table(self.exercise)}\nType the number of the point to strike next."
            self.ask(question, "", lambda text: self._move(_whole_number(text) - 1))

    def action_leave(self) -> None:
        if isinstance(self.screen, DebriefScreen) or not self.exercise.blows:
            self.exit()
        elif len(self.screen_stack) == 1:
            options = [
                Option("d", "Pack up and see the debrief", self._pack_up),
                Option("x", "Leave without a score", self.exit),
            ]
            self.push_screen(Choice("End the exercise?", options))

    @contextlib.contextmanager
    def _acting(self) -> Iterator[None]:
        try:
            yield
        except (GroundrollError, OSError) as error:
            self.complain(error)

    def _show_record(self) -> None:
        """Not on the first page, whose large type would leave little room for the record that is to be judged."""
        self.show("Spectra" if self.exercise.sweeps else "Traces")
        self.page.turn_to("sweep" if self.exercise.sweeps else "blow")

    def _tell(self, news: str, answered: Struck | None = None) -> None:
        self.news, self.answered = news, answered
        self.redraw()

    def _check_arrived(self) -> None:
        if self.results.header(Blow, self.exercise.waiting_blow().name) is None:
            raise GroundrollError("The record has not arrived yet.")
        if self.selection.blow not in (None, self.exercise.waiting_blow().name):
            self.selection.blow = None
            raise GroundrollError("That was an earlier record. This is the one to judge.")

    def _judge(self, keep: bool, symptom: str | None) -> None:
        self._tell("", self.exercise.judge(keep, symptom))
        self.conceal(False)
        self.announce(self._call())
        self._follow_trainee()

    def _order(self, repair: str) -> None:
        if repair == "replant":
            self.ask(
                "Which channel?", "", lambda text: self._tell(self.exercise.order(repair, _whole_number(text)).outcome)
            )
        else:
            self._tell(self.exercise.order(repair).outcome)

    def _move(self, point: int) -> None:
        self.exercise.move(point)
        self._tell("The picture is still of the last point." if self.exercise.blows else "")
        self.announce(Call("READY", f"POINT {point + 1}", "", "wait"))

    def _call(self) -> Call:
        blow = self.exercise.blows[-1]
        return coach.call_after(blow, self._opinions.get(blow.name), self.advice)

    def _follow_trainee(self) -> None:
        """Keep the survey and the large type in step with the answers, as records and revised verdicts come in."""
        verdicts, arrived = self.results.headers(Verdict), self.results.headers(Blow)
        for position in self.session.course.positions:
            if position.blow is None or position.blow in arrived:
                self._decide_once(position)
        for blow in self.exercise.blows:
            overrule = Overrule(blow=blow.name, verdict="accept" if blow.kept else "reject")
            if (verdict := verdicts.get(blow.name)) and overrule not in self._decided:
                self._opinions[blow.name] = verdict
                if blow.kept is not None and blow.kept == (verdict.verdict == "reject"):
                    self._decide_once(overrule)
        self._update_call()

    def _update_call(self) -> None:
        """Without a sound, which belongs to the trainee's own actions."""
        if self.answered:
            self.announced = self._call()
        elif (blow := self.exercise.unjudged) and self.results.header(Blow, blow.name):
            verdict = self._opinions.get(blow.name) if self.session.hints else None
            self.announced = coach.call_before(verdict) if verdict else None
        self.redraw()

    def _decide_once(self, decision: Decision) -> None:
        if decision not in self._decided:
            self._decided.add(decision)
            self.link.ask(lambda survey: survey.decide(decision), lambda _: None, self.complain)

    def _pack_up(self) -> None:
        exercise = self.exercise
        if isinstance(exercise, SimulatedExercise) and exercise.lesson.find and exercise.marked is None:

            def mark(text: str) -> None:
                exercise.mark(*parse_numbers(text, 2, 2, "12.5 20"))
                self._pack_up()

            self.show("Map")
            self.ask("Where should the crew dig? Give x and y in metres, or Esc to study the map.", "", mark)
        elif not self._packing:
            self._packing = True
            self._tell("Packing up: working out the final map…")
            self.announce(Call("PACKING UP", "", "Working out the final map…", "wait"))
            self.link.ask(self.session.recovery, self._show_debrief, lambda _: self._show_debrief(None))

    def _show_debrief(self, recovery: Recovery | None) -> None:
        session, exercise, result = self.session, self.exercise, debrief(self.exercise)
        try:
            session.save(result, recovery)
            saved = f"The score is saved in {session.scores}, and the debrief in {session.folder / 'debrief.txt'}."
        except GroundrollError as error:
            saved = str(error)
        self.farewell = f"{session.heading(result)}\n{saved}"
        real_name, marked = ("Real", exercise.marked) if isinstance(exercise, SimulatedExercise) else ("Survey's", None)
        grounds = Grounds(recovery, real_name, marked) if recovery else None
        about_map = recovery.describe() if recovery else "Your blows gave no map to compare."
        self.push_screen(DebriefScreen(session.heading(result), result, grounds, about_map, saved))


def _whole_number(text: str) -> int:
    if not text.strip().isdecimal() or len(text) > 9:
        raise GroundrollError("Type a whole number, such as 7.")
    return int(text)
