"""Price Responsive Demand for people: an explanation, a part of the day's report, and a run's headline."""

from reports.price_responsive.explanation import explain
from reports.price_responsive.summary import headline, section

__all__ = ["explain", "headline", "section"]
