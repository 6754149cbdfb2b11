"""The small numerical tools against scipy's."""

import io

import numpy as np
import pytest
from scipy import sparse
from scipy.linalg import cholesky_banded

from crs.compute.banded import factor_in_place
from crs.compute.products import sparse_product
from crs.compute.shelf import Shelf


@pytest.mark.parametrize("columns", [1, 32, 70])
def test_the_sparse_product_equals_scipys(columns):
    random = np.random.default_rng(columns)
    matrix = sparse.random_array((60, 45), density=0.03, format="csr", rng=random)
    dense = random.standard_normal((45, columns))
    assert not np.diff(matrix.indptr).all()  # some rows are empty
    np.testing.assert_allclose(sparse_product(matrix, dense), matrix @ dense, atol=1e-6)


@pytest.mark.parametrize("order", ["C", "F"])
def test_the_banded_factor_equals_scipys(order):
    bands = np.random.default_rng(0).uniform(-1, 1, (5, 40)).copy(order)
    bands[0] = 10
    expected = cholesky_banded(bands, lower=True)
    np.testing.assert_array_equal(factor_in_place(bands), expected)
    with pytest.raises(np.linalg.LinAlgError):
        factor_in_place(-expected)


def test_a_shelf_works_each_key_out_once():
    shelf, asked = Shelf(io.BytesIO()), []

    def arrays_of(key):
        def work_out():
            asked.append(key)
            return np.full((key, 2), key, np.float32), np.arange(key)

        return shelf.get(key, work_out)

    for key in (3, 5, 3, 4, 5, 4):
        table, counting = arrays_of(key)
        assert table.tolist() == [[key, key]] * key
        assert counting.tolist() == list(range(key))
    assert asked == [3, 5, 4]
