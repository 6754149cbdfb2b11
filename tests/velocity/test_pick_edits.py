"""A user's rejections outlast a new picking."""

import pandas as pd

from crs.core.messages import held_messages
from crs.velocity.picking.edits import edited_reasons

# A horizon that dips by 0.5 ms to the metre, and a pick of a level one that crosses it.
PICKS = pd.DataFrame(
    {
        "x": [100.0, 200.0, 140.0],
        "time": [0.5, 0.55, 0.55],
        "angle": [30.0, 30.0, 0.0],
        "reason": ["", "weak", ""],
    }
).assign(v0=2000.0, spacing=100.0)


def reasons(*edits):
    return edited_reasons(PICKS, pd.DataFrame(edits, columns=["x", "time", "action"]), 0.03).tolist()


def test_an_edit_follows_its_horizon_to_the_nearest_pick():
    assert reasons((140, 0.52, "reject"), (165, 0.5325, "restore")) == ["by_user", "", ""]


def test_an_edit_at_no_pick_is_reported():
    with held_messages() as held:
        assert reasons((900, 0.5, "reject")) == PICKS["reason"].tolist()
    assert "lie at no tomography pick" in held.warnings[0]
