"""Results: samples, the estimates made from them, and their forms for people and programs."""
