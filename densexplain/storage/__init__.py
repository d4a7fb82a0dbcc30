"""`save` and `load`: results, forecasters, paths and outcomes as NetCDF files."""
