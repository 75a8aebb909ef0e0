"""Economic Demand Response in `explain`, in the day's report and in the summary of a run."""

from reports.demand_response.explanation import explain
from reports.demand_response.summary import headline, section

__all__ = ["explain", "headline", "section"]
