"""How the variational fit's inner loops are compiled. Importing this loads numba."""

from numba import njit

# Sums may be reordered, which lets them use vector instructions. NaN and infinity keep their meaning.
compiled = njit(cache=True, fastmath={"reassoc", "contract"}, error_model="numpy")
