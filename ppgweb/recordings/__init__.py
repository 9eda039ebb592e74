"""From stored upload to recording to analysis: the models, and the jobs that move between them."""
