"""What a build trains, and the forward models made from it."""
