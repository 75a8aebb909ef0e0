"""Economic Demand Response for people: an explanation, a part of the day's report, and a run's headline."""

from reports.demand_response.explanation import explain
from reports.demand_response.summary import headline, section

__all__ = ["explain", "headline", "section"]
