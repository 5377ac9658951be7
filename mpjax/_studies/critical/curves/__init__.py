"""From runs to what each size gives near the transition: its ratios and their slopes."""
