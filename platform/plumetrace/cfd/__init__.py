"""Airflow and tracer transport inside one room."""
