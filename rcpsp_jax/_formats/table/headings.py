"""The headings, and the labels of special rows, that a task table may have; all as `sheet.heading` gives them."""

ID = ("id", "task id", "activity id", "job id", "#", "no", "nr", "jobnr", "activity", "task", "job")
NAME = ("name", "task name", "activity name", "title", "activity", "task", "job", "description")
DURATION = ("duration", "durations", "dur", "duration days", "days", "hours", "minutes")
PREDECESSORS = (
    *("predecessors", "predecessor", "preds", "pred", "immediate predecessors"),
    *("depends on", "dependencies", "after"),
)
SUCCESSORS = ("successors", "successor", "succs", "succ")
MODE = ("mode",)
LAG = ("lag", "lags", "time lag", "time lags", "min lag")
LINK_TYPE = ("link type", "link types", "dependency type")
TERMS = {
    "releases": ("release", "release date", "release time"),
    "deadlines": ("deadline",),
    "due_dates": ("due date", "due"),
    "weights": ("weight",),
}
RESOURCE_IF_LIMITED = ("weight", "due", "release time")  # with a capacity or a budget, such a column is a resource
ZERO_IS_NONE = ("deadline", "due date")  # in a column that holds nothing else
REMARKS = ("note", "notes", "comment", "comments", "remarks", "description", "")

# Columns that are harmless only while each cell is empty or holds this; None stands for the first row's value.
UNMODELLED = {
    "several projects": (("project", "project id", "project name"), None),
    "counts of modes, without a row for each,": (("modes",), "1"),
    "maximum time lags": (("max lag",), "0"),
    "delays, unless headed 'lag',": (("delay",), "0"),
    "earliest starts, unless headed 'release',": (("earliest start",), "0"),
}

CAPACITY_ROW = ("capacity", "capacities", "available", "availability", "limit")
BUDGET_ROW = ("budget", "budgets")
TOTALS_ROW = ("total", "totals", "sum", "grand total")
