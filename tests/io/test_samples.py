import numpy as np

from crs.io.store.samples import sample_file


def test_rows_are_written_in_runs_and_in_any_order(tmp_path):
    data = np.random.default_rng(0).standard_normal((9, 5), np.float32)
    with sample_file(tmp_path / "samples.npy") as samples:
        samples.allocate(data.shape)
        for rows in ([7, 8, 2, 3, 4], [], [6, 5, 0], [1]):
            samples[np.array(rows, int)] = data[rows]
    np.testing.assert_array_equal(np.load(tmp_path / "samples.npy"), data)
