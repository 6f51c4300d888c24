"""Works the bench through a sweep: its points, its plan, the tee, and each point's steps."""
