"""One file for each kind of page: which sections it has, in which order."""
