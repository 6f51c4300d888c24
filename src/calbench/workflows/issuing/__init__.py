"""From a run's result to its draft, and from the draft to an issued certificate."""
