"""The appliance: its store, its hardware, its model, and the one visit that may be under way."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path

import numpy as np

from erpscreen.appliance.acquisition.recorder import MAX_LOST_SHARE, Recorder
from erpscreen.appliance.equipment.calibration import load_calibration
from erpscreen.appliance.equipment.hardware import Hardware, current_calibration, restore_volume
from erpscreen.appliance.equipment.session import Session
from erpscreen.appliance.equipment.settings import load_settings
from erpscreen.appliance.equipment.sounds import folder_novels
from erpscreen.appliance.protocols.protocol import Protocol, load_protocol
from erpscreen.appliance.records import restore
from erpscreen.appliance.records.details import as_details
from erpscreen.appliance.records.journal import Journal
from erpscreen.appliance.records.particulars import Intake
from erpscreen.appliance.records.store import Store, exclusive
from erpscreen.appliance.records.visits import JOURNAL
from erpscreen.appliance.visit.completion import finish_visit, recover
from erpscreen.appliance.visit.state_machine import TICK_S, Visit
from erpscreen.decision.result import Result
from erpscreen.errors import DeviceError, ErpscreenError, system_cause
from erpscreen.findings import Code, distinct, warning
from erpscreen.i18n import N_, LazyString, lazy_tr, message_of, translated
from erpscreen.model.bundle import Bundle
from erpscreen.model.trust import check_purpose

_CHECKING = N_("A check of the equipment is already under way; finish or stop it first.")


class Station:
    def __init__(self, root: Path, hardware: Hardware, model: Callable[[], Bundle]) -> None:
        """`model` returns the active bundle. A visit keeps the one that it began with."""
        self.hardware, self.model = hardware, model
        self.visit: Visit | None = None
        self.visit_id: int | None = None
        self.heartbeat_s = time.monotonic()
        """When the visit last ticked: a heartbeat, by which a hung visit is detected."""
        self._busy, self._refusal = threading.Lock(), _CHECKING
        self.retired = ""
        """Why nothing more may start, once `retire` has been called."""
        self._closing = threading.Event()
        self._thread: threading.Thread | None = None
        with ExitStack() as stack:
            stack.callback(hardware.close)
            stack.enter_context(exclusive(root))
            restore.finish(root)
            self.store = Store(root)
            stack.callback(self.store.close)
            self.problems = recover(self.store, model())
            with suppress(DeviceError):  # the status page says what is missing
                self.restore_volume()
            self._resources = stack.pop_all()

    def close(self) -> None:
        """Release the store and the hardware. A visit that is under way is saved as interrupted."""
        self._closing.set()
        if self._thread:
            self._thread.join()
        self._resources.close()

    def restore_volume(self) -> None:
        if calibration := self.hardware.calibration(load_calibration(self.store)):
            restore_volume(calibration, self.hardware, load_settings(self.store))

    @contextmanager
    def reserved(self, refusal: str = _CHECKING) -> Iterator[None]:
        """Lock the equipment for something other than a visit. `refusal` tells others why."""
        self._acquire()
        self._refusal = refusal
        try:
            yield
        finally:
            self._refusal = _CHECKING
            self._busy.release()

    def retire(self, refusal: str) -> None:
        """Start nothing more, as the data or the system is about to be replaced or switched off."""
        self.retired = refusal

    def _acquire(self) -> None:
        if self.retired:
            raise DeviceError(self.retired)
        if not self._busy.acquire(blocking=False):
            if self.visit:
                raise DeviceError("A visit is already under way; finish or stop it first.")
            raise DeviceError(self._refusal)

    def begin(
        self,
        intake: Intake,
        operator: str,
        protocol: Protocol | None = None,
        seed: int | None = None,
    ) -> int:
        """Open a visit for `run` to drive, and return its id.

        If the patient is not eligible, the visit is finished at once.
        """
        self._acquire()
        try:
            visit_id = self._open(intake, operator, protocol, seed)
        finally:
            if self.visit is None:
                self._busy.release()
        return visit_id

    def start(self, intake: Intake, operator: str, protocol: Protocol | None = None) -> int:
        """Open a visit, run it in the background, and return its id."""
        visit_id = self.begin(intake, operator, protocol)
        if self.visit_id == visit_id:
            self._thread = threading.Thread(target=self._run_unattended, name="visit")
            self._thread.start()
        return visit_id

    def run(
        self, each_tick: Callable[[Visit], None] | None = None, tick_s: float = TICK_S
    ) -> Result:
        """Drive the open visit to its end, and save it whatever happens."""
        visit, visit_id = self.visit, self.visit_id
        if visit is None or visit_id is None:
            raise DeviceError("No visit is open.")
        try:
            self._drive(visit, each_tick, tick_s)
            return finish_visit(self.store, visit_id, visit.ending or "interrupted", self._bundle)
        except (OSError, ErpscreenError) as error:
            cause = system_cause(error) if isinstance(error, OSError) else message_of(error)
            self.problems = [
                lazy_tr(
                    "Visit {number} could not be saved ({cause}). Its recording is kept, and is "
                    "saved before the next visit once that has been put right.",
                    number=visit_id,
                    cause=cause,
                )
            ]
            raise DeviceError(self.problems[0]) from error
        finally:
            self.visit = self.visit_id = None
            self._busy.release()

    def _open(
        self, intake: Intake, operator: str, protocol: Protocol | None, seed: int | None
    ) -> int:
        store, hardware = self.store, self.hardware
        store.require_space()
        self._bundle = bundle = self.model()
        self.problems = recover(store, bundle)
        settings = hardware.prepare(load_settings(store))
        protocol = protocol or load_protocol(settings.protocol)
        simulated = hardware.simulated or Path(settings.port).resolve().parent == Path("/dev/pts")
        check_purpose(bundle.manifest, lazy_tr("The model"), is_simulated=simulated)
        exclusions, task = intake.reasons_not_to_record(), protocol.task
        calibration = None
        if task and not exclusions:
            try:
                calibration = current_calibration(store, hardware, settings)
            except DeviceError as error:
                cause = LazyString(partial(translated, message_of(error)))
                advice = lazy_tr("{cause} A visit without sounds can still be done.", cause=cause)
                raise DeviceError(advice) from None
        novels = None
        if task and task.novel == "never repeated" and settings.novel_folder:
            novels = folder_novels(Path(settings.novel_folder), task.novels)
        with ExitStack() as undo:
            key = hardware.open_key(settings) if task and not exclusions else None
            if key:
                undo.callback(key.close)
            visit_id = store.visits.begin(
                intake,
                protocol=protocol.label,
                operator=operator,
                simulated=simulated,
                details=as_details(distinct([*exclusions, *intake.findings()])),
            )
            if exclusions:
                finish_visit(store, visit_id, "completed", bundle)
                return visit_id
            self._journal = Journal(store.visits.folder(visit_id) / JOURNAL)
            undo.pop_all()
        recorder = Recorder(self._journal, hardware.clock)
        recipe = bundle.manifest.design.analysis
        rng = np.random.default_rng(hardware.seed if seed is None else seed)
        session = Session(hardware, settings, protocol, recipe, recorder, rng, novels, key)
        if calibration:
            session.calibrate(calibration)
        self.visit_id, self.visit = visit_id, Visit(session)
        return visit_id

    def _drive(
        self, visit: Visit, each_tick: Callable[[Visit], None] | None, tick_s: float
    ) -> None:
        session = visit.session
        try:
            while visit.ending is None:
                if self._closing.is_set():
                    visit.end("interrupted")
                    break
                if each_tick:
                    each_tick(visit)
                visit.tick(tick_s)
                self.heartbeat_s = time.monotonic()
            if underruns := session.mixer.underruns:
                session.recorder.add_finding(warning(Code.SOUND_STUTTERED, count=underruns))
            lost = session.recorder.lost_share
            session.recorder.note("detail", {"packets_lost": lost})
            if lost > MAX_LOST_SHARE:
                session.recorder.add_finding(warning(Code.PACKETS_LOST, share=lost))
            session.recorder.commit(sync=True)
        finally:
            session.close()
            self._journal.close()

    def _run_unattended(self) -> None:
        try:
            with suppress(DeviceError):  # it is in `problems`, for the page to show
                self.run()
        except BaseException:
            self.problems = [
                N_("The visit failed. Its recording is kept, and is saved before the next.")
            ]
            raise
