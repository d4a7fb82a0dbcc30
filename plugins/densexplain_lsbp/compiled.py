"""How the variational fit's loops are compiled where Python calls them. Importing this loads numba."""

from numba import njit

# Sums may be reordered, which lets them use vector instructions. NaN and infinity keep their meaning.
cached = njit(cache=True, fastmath={"reassoc", "contract"}, error_model="numpy", no_cfunc_wrapper=True)
