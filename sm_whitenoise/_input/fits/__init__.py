"""One adapter for each kind of fit."""
