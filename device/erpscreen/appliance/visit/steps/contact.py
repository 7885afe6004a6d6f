"""The first step: the amplifier's self-test, and each electrode's contact."""

from collections.abc import Iterator

from erpscreen.appliance.equipment.contact import contact_advice
from erpscreen.appliance.equipment.session import Session
from erpscreen.appliance.visit.steps.step import Step, Verdict
from erpscreen.i18n import N_, lazy_tr
from erpscreen_bridge.amplifier import Amplifier, AmplifierError, SelfTestError

_MAX_DROPOUTS = 3  # a board that dies at each self-test will go on doing so


class ContactStep(Step):
    name = "contact"

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._dropouts = 0

    def resume(self) -> None:
        self._progress = self._check()

    def tick(self) -> Verdict | None:
        self.share_done = next(self._progress, 1.0)
        if self.share_done < 1:
            return None
        assert self.session.amplifier is not None
        contacts = self.session.contacts
        self.note_poor_contact(
            [name for name, contact in contacts.items() if contact.state in ("poor", "fair")]
        )
        if self.session.amplifier.description.measures_impedance:
            return Verdict(contact_advice(contacts))
        graded = {
            name: contact for name, contact in contacts.items() if contact.state != "unmeasured"
        }
        return Verdict(
            contact_advice(graded),
            notice=N_(
                "This amplifier cannot measure contact. The signal shows no fault; check by eye "
                "that each electrode has gel and touches the scalp."
            ),
        )

    def _self_test(self, amplifier: Amplifier) -> None:
        try:
            amplifier.self_test()
        except SelfTestError:
            raise
        except AmplifierError as error:
            self._dropouts += 1
            if self._dropouts < _MAX_DROPOUTS:
                raise
            raise SelfTestError(error) from None

    def _check(self) -> Iterator[float]:
        """Run the checks a little at each tick, and yield the share that is done."""
        session, electrodes = self.session, self.session.settings.electrodes
        assert session.amplifier is not None
        session.stop_stream()
        session.contacts, session.ohms = {}, {}
        self.prompt = N_("Testing the amplifier")
        self._self_test(session.amplifier)
        for channel, name in enumerate(electrodes):
            self.prompt = lazy_tr("Checking {electrode}", electrode=name)
            yield (channel + 1) / (len(electrodes) + 2)
            session.ohms[name] = session.amplifier.impedance_ohms(channel)
        self.prompt = N_("Checking the signal")
        session.start_stream()
        until_s = session.now_s + 3
        while session.now_s < until_s:
            yield (len(electrodes) + 1) / (len(electrodes) + 2)
        session.check_contact()
        kohm = {name: contact.impedance_kohm for name, contact in session.contacts.items()}
        session.recorder.note("detail", {"impedance_kohm": kohm})
