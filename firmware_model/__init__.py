"""The built-in estimators, one sub-package each."""
