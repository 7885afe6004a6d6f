from erpscreen.appliance.system.health import Health
from erpscreen.appliance.system.logs import code_locations


def test_weak_power_is_remembered_and_heat_is_not(tmp_path):
    def sample(alarm, millidegrees):
        files = {
            "hwmon/hwmon1/name": "rpi_volt",
            "hwmon/hwmon1/in0_lcrit_alarm": alarm,
            "thermal/thermal_zone0/type": "cpu-thermal",
            "thermal/thermal_zone0/temp": millidegrees,
        }
        for name, value in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{value}\n")
        health.sample()
        return [text.split()[1] for text in health.warnings()]

    health = Health(tmp_path)
    assert sample(0, 79_000) == []
    assert sample(1, 83_000) == ["power", "box"]
    assert sample(0, 50_000) == ["power"]


def test_only_the_places_of_a_traceback_reach_the_support_file():
    log = (
        '  File "/opt/erpscreen/store.py", line 7, in get\n    codes["P-17"]\n'
        "KeyError: 'P-17'\nWarning: P-17.edf is damaged"
    )
    assert code_locations(log) == '  File "/opt/erpscreen/store.py", line 7, in get\nKeyError'
