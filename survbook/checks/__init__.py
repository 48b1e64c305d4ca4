"""Tests of fit, of ageing and of the censoring."""
