"""Making tours from waiting loads, pricing them and matching them to trucks. Compiled."""
