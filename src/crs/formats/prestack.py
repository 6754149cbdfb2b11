"""SEG-Y headers for prestack data that the workflow writes."""

import pandas as pd

from crs.survey import Survey


def prestack_headers(survey: Survey) -> pd.DataFrame:
    """What `crs.formats.segy_writer.write_segy` takes, for each of the survey's traces."""
    traces = survey.traces
    headers = traces[["shot", "channel"]].assign(cdp=traces["cmp"] + 1, offset=2 * traces["half_offset"])
    headers["cdp_easting"], headers["cdp_northing"] = survey.grid.to_map(survey.grid.x[traces["cmp"]])
    for end in ("source", "receiver"):
        for name in ("easting", "northing", "elevation"):
            headers[f"{end}_{name}"] = survey.stations[name].to_numpy()[traces[end]]
    return headers.assign(source_depth=survey.stations["depth"].to_numpy()[traces["source"]])
