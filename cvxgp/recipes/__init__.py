"""What a user calls: short recipes over the models, the search and the checker."""
