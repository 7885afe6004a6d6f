"""The first step: the amplifier's self-test, and each electrode's contact."""

from collections.abc import Iterator

from erpscreen.appliance.equipment.contact import contact_advice
from erpscreen.appliance.equipment.session import Session
from erpscreen.appliance.visit.steps.step import Step, Verdict
from erpscreen.i18n import N_, lazy_tr
from erpscreen_bridge.amplifier import Amplifier, AmplifierError, SelfTestError

_MOST_LOSSES = 3  # a board that dies at each self-test will go on doing so


class ContactStep(Step):
    name = "contact"

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._losses = 0

    def resume(self) -> None:
        self._work = self._check()

    def tick(self) -> Verdict | None:
        self.share_done = next(self._work, 1.0)
        if self.share_done < 1:
            return None
        assert self.session.amplifier is not None
        contacts = self.session.contacts
        if self.session.amplifier.description.measures_impedance:
            return Verdict(contact_advice(contacts))
        return Verdict(
            contact_advice({name: c for name, c in contacts.items() if c.state != "unmeasured"}),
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
            self._losses += 1
            if self._losses < _MOST_LOSSES:
                raise
            raise SelfTestError(error) from None

    def _check(self) -> Iterator[float]:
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
