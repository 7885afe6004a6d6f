"""The first step: the amplifier's self-test, and each electrode's contact."""

from collections.abc import Iterator

from erpscreen.visit.contact import contact_advice
from erpscreen.visit.step import Step, Verdict


class ContactStep(Step):
    name = "contact"

    def resume(self) -> None:
        self._work = self._check()

    def tick(self) -> Verdict | None:
        self.share_done = next(self._work, 1.0)
        return Verdict(contact_advice(self.session.contacts)) if self.share_done == 1 else None

    def _check(self) -> Iterator[float]:
        session, electrodes = self.session, self.session.settings.electrodes
        assert session.amplifier is not None
        session.stop_stream()
        session.contacts, session.ohms = {}, {}
        self.prompt = "Testing the amplifier"
        session.amplifier.self_test()
        for channel, name in enumerate(electrodes):
            self.prompt = f"Checking {name}"
            yield (channel + 1) / (len(electrodes) + 2)
            session.ohms[name] = session.amplifier.impedance_ohms(channel)
        self.prompt = "Checking the signal"
        session.start_stream()
        until_s = session.now_s + 3
        while session.now_s < until_s:
            yield (len(electrodes) + 1) / (len(electrodes) + 2)
        session.check_contact()
        kohm = {name: contact.impedance_kohm for name, contact in session.contacts.items()}
        session.recorder.note("detail", {"impedance_kohm": kohm})
