"""Exports of daily sales."""

import csv
from datetime import date, timedelta
from pathlib import Path

import numpy as np

MONDAY = date(2025, 1, 6)
WEEK = [10, 11, 12, 13, 20, 30, 5]
EXACT = ("--model", "seasonal_naive:period=7")
"""Forecasts `weekly` sales without error."""


def day(number):
    return MONDAY + timedelta(int(number))


def export(name, rows, header="date,item,sold"):
    with Path(name).open("w", newline="") as file:
        csv.writer(file).writerows([header.split(","), *rows])
    return name


def weekly(days, items=("bread", "milk")):
    """The second item sells twice as much as the first, and so on."""
    return [(day(n), item, k * WEEK[n % 7]) for n in days for k, item in enumerate(items, 1)]


def slow(days=730, rate=5.7 / 14, items=4):
    """Poisson sales, with no row on a day without any. The last day has the first item alone."""
    sold = np.random.default_rng(3).poisson(rate, (days, items))
    sold[-1] = [1] + [0] * (items - 1)
    return [(day(n), f"sku-{k}", sold[n, k]) for n, k in zip(*sold.nonzero(), strict=True)]


def read(name):
    with Path(name).open(newline="") as file:
        return list(csv.DictReader(file))


def dates_by_series(records):
    found = {}
    for record in records:
        found.setdefault(record["series"], []).append(record["time"])
    return found


def dates(first, count):
    return [str(day(first + n)) for n in range(count)]
