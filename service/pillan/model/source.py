"""What is kept of a moment tensor and of a set of scaling laws. Axes are east, north and up."""

from enum import StrEnum
from typing import Literal

from typing_extensions import TypedDict

TRUSTED_RESIDUAL = 0.25


class Constraint(StrEnum):
    FULL = "full"
    ISOTROPIC = "isotropic"
    CRACK = "crack"


class MechanismFigures(TypedDict):
    """A source's place and mechanism. An error is one standard deviation, by leaving out each
    station in turn."""

    latitude: float
    longitude: float
    depth_km: float
    horizontal_error_km: float | None
    vertical_error_km: float | None
    residual: float
    trusted: bool
    moment_nm: float
    moment_error_nm: float | None
    moment_magnitude: float
    iso_percent: float
    iso_error_percent: float | None
    clvd_percent: float
    clvd_error_percent: float | None
    dc_percent: float
    dc_error_percent: float | None
    kappa: float | None
    kappa_error: float | None
    poisson_ratio: float | None
    slip_angle_deg: float | None
    slip_angle_error_deg: float | None
    axis_azimuth_deg: float | None
    axis_plunge_deg: float | None
    axis_error_deg: float | None
    strike1_deg: float | None
    dip1_deg: float | None
    rake1_deg: float | None
    strike2_deg: float | None
    dip2_deg: float | None
    rake2_deg: float | None
    m_ee_nm: float
    m_nn_nm: float
    m_uu_nm: float
    m_en_nm: float
    m_eu_nm: float
    m_nu_nm: float
    stations: int
    components: int
    low_hz: float
    high_hz: float
    library: str
    warnings: list[str]


class TimeFunction(TypedDict):
    """The moments' common history within the band, with a largest swing of 1."""

    start: str
    rate_hz: float
    values: list[float]
    share: float


class ChannelFit(TypedDict):
    channel: str
    site_factor: float
    weight: float
    energy_share: float
    residual: float


class LeftOut(TypedDict):
    """The solution without one station."""

    station: str
    residual: float
    shift_km: float
    iso_percent: float
    clvd_percent: float
    dc_percent: float


class SourceEvidence(TypedDict):
    time_function: TimeFunction
    condition: float
    azimuthal_gap_deg: float
    channels: list[ChannelFit]
    left_out: list[LeftOut]


Support = Literal["brittle failure", "fixed resonator", "neither"]


class ScalingFigures(TypedDict):
    """Scaling laws at one channel. Each `low` and `high` bounds a 95 % interval."""

    channel: str
    unit: Literal["m/s", "counts"]
    events: int
    clipped: int
    min_amplitude: float | None
    amplitude_events: int | None
    m_value: float | None
    m_value_low: float | None
    m_value_high: float | None
    power_law: bool | None
    power_law_p_value: float | None
    b_value: float | None
    b_value_low: float | None
    b_value_high: float | None
    b_value_from: Literal["magnitudes", "amplitudes"] | None
    corners: int
    corner_hz: float | None
    corner_low_hz: float | None
    corner_high_hz: float | None
    corner_exponent: float | None
    corner_exponent_low: float | None
    corner_exponent_high: float | None
    direct_slope: float | None
    direct_slope_low: float | None
    direct_slope_high: float | None
    inverse_slope: float | None
    inverse_slope_low: float | None
    inverse_slope_high: float | None
    slope: float | None
    slope_low: float | None
    slope_high: float | None
    supports: Support
    findings: list[str]
    warnings: list[str]
