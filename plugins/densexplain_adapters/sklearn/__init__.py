"""scikit-learn's estimators and wrappers, and NGBoost."""
