"""The `erpscreen-train` command: `fit`, `calibrate`, `simulate`, `delivery` and their `options`."""

from erpscreen.cli.console import new_app, run
from erpscreen_train.cli import calibrate, delivery, fit, simulate

app = new_app("Train, evaluate and deliver erpscreen's models.")
app.command()(fit.fit)
app.command()(fit.evaluate)
app.command()(calibrate.calibrate)
app.command()(simulate.simulate)
app.command()(delivery.keygen)
app.command()(delivery.sign)
app.command()(delivery.push)


def main() -> None:
    run(app)
