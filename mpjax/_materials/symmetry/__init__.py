"""Space groups, and what they ask of bonds and of tensors on atoms."""
