"""Forecasting and regression models, each a thin layer over the algebra."""
