"""What `groundroll` alone shows: the ways to begin, and the form for a new survey."""

from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import ClassVar, NamedTuple

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, VerticalScroll
from textual.content import Content
from textual.events import DescendantFocus
from textual.screen import Screen
from textual.widgets import Button, Input, OptionList, Static

from ...analysis.errors import GroundrollError
from ...stream.folder import SurveyFolder
from ...stream.settings import Settings
from ...stream.settings_file import all_settings, changed
from ..text import plain
from .dialogs import Question, settings_from, words
from .drawing.canvas import Canvas
from .drawing.large_type import write_large
from .picture import Picture
from .themed import ThemedApp

_WAYS = {
    "demo": ("Watch the demo", "A simulated crew shoots a survey. It needs no instrument."),
    "train": ("Train", "Exercises in telling good blows from bad."),
    "new": ("Start a new survey", "Record and analyse as your seismograph saves its files."),
    "open": ("Open a survey", "Look at one that is running or finished."),
}


class Field(NamedTuple):
    label: str
    blank: str
    hint: str


_FOLDERS = {
    "survey": Field("Survey folder", "", "Where Groundroll keeps this survey. It is made if new, and resumed if not."),
    "watch": Field("Seismograph saves to", "", "The instrument's own save folder. Groundroll only reads it."),
}
# By the name of their setting.
_LINE = {
    "geometry.spacing": Field("Geophone spacing", "as in the files", "Between neighbouring geophones."),
    "geometry.first_geophone": Field("First geophone at", "0", "The tape reading at channel 1."),
    "geometry.first_shot": Field("First shot at", "as in the files", "The tape reading at the first source point."),
    "geometry.shot_step": Field("Shots move by", "0", "From one source point to the next; negative to go back."),
    "geometry.files_per_point": Field("Files at each point", "1", "How many files are saved before moving on."),
    "geometry.units": Field("Unit", "metres", "metres or feet."),
}
_TABLES = {
    "geometry.stations": Field("Geophone table", "none", "A CSV file of station,x,y: a row for each channel."),
    "geometry.shots": Field("Shot table", "none", "A CSV file of file,x,y. It can be filled in as you go."),
}
_WAVE = {
    "wave": Field("Wave", "rayleigh", "rayleigh for vertical geophones; love for horizontal ones across the line."),
}
_SECTIONS = {
    "Folders": _FOLDERS,
    "A straight line (leave empty if the seismograph's files hold the positions)": _LINE,
    "Or any layout, from tables": _TABLES,
    "Geophones": _WAVE,
}
_FIELDS = _FOLDERS | _LINE | _TABLES | _WAVE


def live_command(typed: Mapping[str, str]) -> list[str]:
    """The command that a filled form stands for. Raises GroundrollError, having changed nothing."""
    given = {name: text.strip().strip('"') for name, text in typed.items() if text.strip().strip('"')}
    for name, field in _FOLDERS.items():
        if name not in given:
            raise GroundrollError(f"Fill in '{field.label}'.")
    survey, watch = (Path(given.pop(name)).expanduser() for name in _FOLDERS)
    if not watch.is_dir():
        raise GroundrollError(f"There is no folder {watch}. Copy its name from the seismograph's save settings.")
    if survey.is_file():
        raise GroundrollError(f"{survey} is a file. Name a folder for the survey.")
    SurveyFolder.at(survey).keep_out_of(watch)
    if "geometry.spacing" in given and "geometry.stations" in given:
        raise GroundrollError("Give the spacing or a geophone table, not both.")
    settings = settings_from({name: text.replace(",", ".") if name in _LINE else text for name, text in given.items()})
    try:
        changed(Settings(), settings)
    except GroundrollError as error:
        name = next((name for name in settings if name in str(error)), "")
        raise GroundrollError(str(error).replace(name, _FIELDS[name].label) if name else str(error)) from error
    options = [f"{all_settings()[name].flag}={value}" for name, value in settings.items() if value is not None]
    return ["live", str(survey.absolute()), f"--watch={watch.absolute()}", *options]


class SurveyForm(Screen[None]):
    DEFAULT_CSS = """
    SurveyForm { align-horizontal: center; }
    SurveyForm > * { max-width: 100; padding: 0 1; }
    SurveyForm .heading { text-style: bold; margin-top: 1; }
    SurveyForm Horizontal { height: 1; }
    SurveyForm .label { width: 24; padding-left: 2; }
    SurveyForm Input { width: 1fr; }
    SurveyForm Input > .input--placeholder { color: $foreground 70%; text-style: italic; }
    SurveyForm Input:focus { background: $primary 30%; }
    SurveyForm #hint { height: 3; }
    SurveyForm #hint.wrong { color: $error; text-style: bold; }
    SurveyForm Button { margin-right: 2; }
    """
    AUTO_FOCUS = "Input"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("escape", "dismiss"),
        Binding("up", "app.focus_previous", priority=True),
        Binding("down", "app.focus_next", priority=True),
    ]

    def compose(self) -> ComposeResult:
        with VerticalScroll(can_focus=False):
            for heading, fields in _SECTIONS.items():
                yield words(heading, classes="heading")
                for name, field in fields.items():
                    with Horizontal():
                        yield words(field.label, classes="label")
                        value = str(Path.cwd() / f"survey-{date.today()}") if name == "survey" else ""
                        yield Input(value, placeholder=field.blank, name=name, compact=True)
        yield Static(id="hint")
        with Horizontal():
            yield Button("Start recording", variant="primary", id="start", compact=True)
            yield Button("Back", id="back", compact=True)
            yield words("↑↓ move   Enter starts   Esc goes back")

    def on_descendant_focus(self, event: DescendantFocus) -> None:
        if event.widget.name in _FIELDS:
            self._tell(_FIELDS[event.widget.name].hint, is_wrong=False)

    def on_input_submitted(self, event: Input.Submitted) -> None:
        if event.input.name == "survey":
            self.focus_next()
        else:
            self._start()

    def on_button_pressed(self, event: Button.Pressed) -> None:
        if event.button.id == "start":
            self._start()
        else:
            self.dismiss()

    def _start(self) -> None:
        try:
            self.app.exit(live_command({field.name or "": field.value for field in self.query(Input)}))
        except (GroundrollError, OSError, RuntimeError, ValueError) as error:
            self._tell(str(error), is_wrong=True)

    def _tell(self, text: str, is_wrong: bool) -> None:
        hint = self.query_one("#hint", Static)
        hint.update(Content(plain(text)))
        hint.set_class(is_wrong, "wrong")


class Title(Picture):
    def paint(self, canvas: Canvas) -> None:
        canvas.fill(canvas.look.fills["move"])
        name, motto = canvas.split_rows(-2)
        write_large(name, ["GROUNDROLL"], canvas.look.fills["move"])
        motto.write_centred(0, "Keep it, hit again, or move on: seismic surveys, analysed on site", bold=True)


class Welcome(ThemedApp[list[str]]):
    """`run` returns the words of the command that the user chose, or None."""

    TITLE = "Groundroll"
    CSS = """
    Title { height: 34%; }
    #ways { height: 1fr; align: center middle; }
    OptionList, OptionList:focus { width: 72; max-width: 100%; border: none; background: $background; }
    #keys { text-align: center; }
    """
    BINDINGS: ClassVar[list[BindingType]] = [
        *(Binding(str(number), f"choose('{way}')") for number, way in enumerate(_WAYS, 1)),
        Binding("q,escape", "quit"),
        Binding("ctrl+c", "quit", priority=True),
    ]

    def compose(self) -> ComposeResult:
        yield Title()
        with Horizontal(id="ways"):
            yield OptionList(
                *(
                    Content.assemble((f" {number}  {title}\n", "bold"), f"    {text}\n")
                    for number, (title, text) in enumerate(_WAYS.values(), 1)
                )
            )
        yield Static("Press a number, or click.   t theme   q quit", id="keys")

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        return action != "choose" or len(self.screen_stack) == 1

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        self.action_choose(list(_WAYS)[event.option_index])

    def action_choose(self, way: str) -> None:
        if way == "new":
            self.push_screen(SurveyForm())
        elif way == "open":
            self.push_screen(Question("Which survey? Give its folder.", _newest_survey(), self._open))
        else:
            self.exit([way])

    def _open(self, text: str) -> None:
        try:
            folder = SurveyFolder.at(text.strip().strip('"'))
            is_survey = folder.exists()
        except (OSError, RuntimeError, ValueError) as error:
            raise GroundrollError(f"That cannot be a folder's name ({error}).") from error
        if not is_survey:
            raise GroundrollError(f"There is no survey at {folder.root}.")
        self.exit(["view", str(folder.root)])


def _newest_survey() -> str:
    """The survey in the present folder that was last worked on, if there is one."""
    try:
        journals = [journal for root in Path.cwd().iterdir() if (journal := SurveyFolder(root).journal).is_file()]
        return max(journals, key=lambda journal: journal.stat().st_mtime).parent.name if journals else ""
    except OSError:
        return ""
