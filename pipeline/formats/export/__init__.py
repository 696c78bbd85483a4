"""Hand a levelled plan back, in a form that the planner's own tool opens."""
