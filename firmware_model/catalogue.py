"""The built-in models by name. Each is imported only when it is asked for."""

from collections.abc import Callable
from pkgutil import resolve_name
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from fixed_point import Model

# A line each: "name": "firmware_model.package.model:factory",
_FACTORIES: dict[str, str] = {
    "soc": "firmware_model.battery.model:soc_model",
    "soc-ekf": "firmware_model.battery.model:soc_ekf_model",
    "carrier-ukf": "firmware_model.carrier.model:carrier_ukf_model",
    "carrier-lkf": "firmware_model.carrier.model:carrier_lkf_model",
    "track": "firmware_model.track.model:track_model",
    "ds-twr": "firmware_model.uwb.ranging.model:ds_twr_model",
    "uwb-fix": "firmware_model.uwb.fix.model:fix_model",
    "uwb-kf": "firmware_model.uwb.kf.model:kf_model",
    "uwb-ukf": "firmware_model.uwb.ukf.model:ukf_model",
    "uwb-tag": "firmware_model.uwb.tag.model:tag_model",
    "icp": "firmware_model.calibration.model:icp_model",
}


def model_names() -> list[str]:
    return list(_FACTORIES)


def model_factory(name: str) -> Callable[..., "Model"]:
    """The function that makes a built-in model. Every one of its options has a default."""
    factory: Callable[..., Model] = resolve_name(_FACTORIES[name])
    return factory
