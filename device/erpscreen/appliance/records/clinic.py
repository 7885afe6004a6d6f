"""The clinic's name and telephone, which its printouts carry."""

from erpscreen.appliance.records.store import Store
from erpscreen.report.context import Clinic


def load_clinic(store: Store) -> Clinic:
    return Clinic.model_validate_json(store.database.get("clinic") or "{}")


def save_clinic(store: Store, clinic: Clinic) -> None:
    store.database.put("clinic", clinic.model_dump_json())
