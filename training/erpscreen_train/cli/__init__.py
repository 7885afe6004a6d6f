"""The `erpscreen-train` command.

It may import everything else in the package.
"""

from erpscreen.cli.console import new_app, run
from erpscreen_train.cli import calibrate, delivery, simulate, training

app = new_app("Train, evaluate and deliver erpscreen's models.")
app.command()(training.fit)
app.command()(training.evaluate)
app.command()(calibrate.calibrate)
app.command()(simulate.simulate)
app.command()(delivery.keygen)
app.command()(delivery.sign)
app.command()(delivery.push)


def main() -> None:
    run(app)
