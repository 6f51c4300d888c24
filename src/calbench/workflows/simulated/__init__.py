"""Work on simulated benches alone: the coverage study, and benches on sockets."""
