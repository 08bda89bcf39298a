"""The released columns, by kind of record. Scripts cut CSV by position, so these stay put."""

_SERIES = """source series column window n n_missing first_time last_time first_value last_value
    dt equal_steps time_unit log threshold threshold_source"""
_MODEL = "b_plus b_minus sigma_plus sigma_minus"
_REGIME = """regime recurrence mirrored consistent_plus consistent_minus rate_plus rate_minus
    share_plus escape_plus description"""
_EVIDENCE = "compatible b_plus_p_value b_minus_p_value"

QUANTILES = "quantile_"
"""Stands for all the quantiles that a forecast was asked for."""

_KINDS = {
    "estimate": f"""{_SERIES} method level interval b_plus b_plus_se b_plus_low b_plus_high
        b_minus b_minus_se b_minus_low b_minus_high sigma_plus sigma_plus_se sigma_plus_low
        sigma_plus_high sigma_minus sigma_minus_se sigma_minus_low sigma_minus_high threshold_low
        threshold_high threshold_p_value q_plus q_minus local_time crossings log_likelihood regime
        description {_EVIDENCE} normality_p_value autocorrelation_p_value clustering_p_value""",
    "test-drift": f"""{_SERIES} method level null_b_plus null_b_minus statistic_kind statistic df
        p_chi2 p_value calibration calibration_reason reject""",
    "regime of a series": f"""{_SERIES} method level {_REGIME} {_EVIDENCE} learnable_plus
        learnable_minus""",
    "regime of a model": f"{_MODEL} {_REGIME}",
    "forecast": f"{_SERIES} {_MODEL} x0 horizon mean {QUANTILES} p_above target p_target",
    "study": f"""figure regime {_MODEL} threshold dt steps paths seed scheme method level
        rejection_rate bias_plus rmse_plus coverage_plus ks_plus ks_abandoned_plus undefined_plus
        no_interval_plus bias_minus rmse_minus coverage_minus ks_minus ks_abandoned_minus
        undefined_minus no_interval_minus""",
}

_VERDICT = """n_spikes verdict reverts reversion_p_value reversion_borderline half_life
    half_life_low half_life_high long_run_mean long_run_mean_low long_run_mean_high z_score"""
_ANALYSIS = "method_reason p_values_at_floor removed trend_slope weight weight_source baseline"
_SHIFT = "shift_p_value shift_time"

# These follow `error`. A record has some of them only with a band, --rank or --backtest.
_LATER = {
    "estimate": f"""{_VERDICT} return_time linear_p_value band_lower band_upper band_lower_low
        band_lower_high band_upper_low band_upper_high band_p_value b_inside b_inside_se
        b_inside_low b_inside_high b_inside_p_value sigma_inside sigma_inside_se sigma_inside_low
        sigma_inside_high q_inside reversion_q_value {_ANALYSIS} {_SHIFT} threshold_needed
        simpler_model forecast_model forecast_drift forecast_drift_se forecast_pull forecast_pull_se
        forecast_centre forecast_lags forecast_last_steps forecast_skew forecast_sigma
        forecast_sigma_now forecast_alpha forecast_df forecast_n""",
    "test-drift": f"n_spikes band_lower band_upper null_b_inside {_ANALYSIS}",
    "regime of a series": f"""{_VERDICT} band_lower band_upper b_inside_p_value reversion_q_value
        {_ANALYSIS} {_SHIFT}""",
    "regime of a model": "b_inside sigma_inside threshold band_lower band_upper share_inside",
    "forecast": """b_inside sigma_inside horizon_time reverts reversion_p_value band_lower
        band_upper p_inside backtest_n backtest_coverage backtest_loss_ratio backtest_periods
        backtest_p_value backtest_verdict forecast_model volatility_ratio trend_slope weight
        weight_source baseline removed horizon_baseline forecast_drift p_target_at_row""",
    "study": "",
}

HEADERS = {
    ("schema", *names.split(), "notes", "warnings", "error"): _LATER[kind].split()
    for kind, names in _KINDS.items()
}
"""From the columns by which a kind of record is known, to the released ones that follow them."""
