"""Known transitions, against which `critical_point` and its error bars are checked."""
